// One team sums x along one ray, and works out the change in its y. Neighbouring lanes take neighbouring lines, and
// neighbouring teams neighbouring rays, so a work group reads a patch of the image whichever way the rays run.

fn shareOfSum(normal: vec2f, t: f32) -> Cell {
  let isSteep = abs(normal.x) >= abs(normal.y);
  let turned = select(normal.yx, normal, isSteep);
  let strides = select(vec2u(scan.size, 1), vec2u(1, scan.size), isSteep);
  let start = t / turned.x;
  let slope = -turned.y / turned.x;
  var sum = Cell();
  for (var line = lane; line < scan.size; line += LANES) {
    let position = (start + slope * (f32(line) - centre())) + centre();
    if position <= -1 || position >= f32(scan.size) { continue; }
    let near = floor(position);
    let shares = select(vec2f(), vec2f(1 - (position - near), position - near), vec2(near >= 0, near + 1 < f32(scan.size)));
    let pixels = line * strides.y + strides.x * vec2u(clamp(near + vec2f(0, 1), vec2f(), vec2f(f32(scan.size - 1))));
    sum += shares.x * images[atPixel(X, pixels.x)] + shares.y * images[atPixel(X, pixels.y)];
  }
  return sum * length(normal) / abs(turned.x);
}

// A negative weight marks a ray with no datum, which has no residual either.
fn changeOf(ray: u32, slot: u32, product: Cell) -> Cell {
  let y = onRays[atRay(Y, ray)];
  if scan.phase == RENEW { return y; }
  let weight = max(onRays[atRay(WEIGHT, ray)], Cell());
  let residual = select(onRays[atRay(RHS, ray)] - product, Cell(), onRays[atRay(WEIGHT, ray)] < Cell());
  let gap = weight * residual - scan.squaredDamping * y;
  work.tallies[slot][0] += gap * gap / select(Cell(1), weight, weight > Cell());
  work.tallies[slot][1] += residual * residual;
  work.tallies[slot][2] += y * y;
  work.tallies[slot][3] += y * product;
  if scan.phase != STEP { return Cell(); }
  let curvature = weight * f32(ANGLES) * overlaps[ray] + scan.squaredDamping;
  let change = select(Cell(), gap / max(curvature, Cell(1e-30)), curvature > Cell());
  onRays[atRay(Y, ray)] = y + change;
  return change;
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let detector = joinTeam(invocation);
  let step = work.toProject;
  let view = views[step * ANGLES + invocation.group.y];
  let isRay = view.angle != NONE && detector < scan.detectors;
  var share = Cell();
  if isRay && scan.phase != RENEW { share = shareOfSum(normalOf(view.direction, offsetOf(detector)), offsetOf(detector)); }
  let product = cellOf(teamSum(vec4f(share)));
  if lane > 0 || !isRay { return; }
  let slot = invocation.group.y * scan.detectors + detector;
  onRays[atRay(CHANGE, slot)] = changeOf(view.angle * scan.detectors + detector, slot, product);
  if slot == 0 { work.toBackProject = step; }
}
