// One invocation adds to its pixel the changes of the rays that pass near it: the exact adjoint of project.wgsl, as a
// gather, so it needs no atomics.

fn changeFrom(direction: vec2f, firstSlot: u32, place: vec2f) -> Cell {
  // The ray at offset t misses the pixel by `along` − t·`depth`, over the larger part of its normal.
  let along = dot(place, direction);
  let depth = 1 - scan.curvature * dot(place, vec2f(direction.y, -direction.x));
  let middle = normalOf(direction, along / depth);
  let reach = max(abs(middle.x), abs(middle.y)) / (depth - scan.curvature);
  let shadow = (along / depth + vec2f(-reach, reach)) / scan.pitch + scan.axis;
  let end = u32(clamp(floor(shadow.y) + 1, 0, f32(scan.detectors)));
  var sum = Cell();
  for (var detector = u32(clamp(ceil(shadow.x), 0, f32(scan.detectors))); detector < end; detector++) {
    let normal = normalOf(direction, offsetOf(detector));
    let larger = max(abs(normal.x), abs(normal.y));
    let share = max(0, 1 - abs(along - offsetOf(detector) * depth) / larger);
    sum += share * length(normal) / larger * onRays[atRay(CHANGE, firstSlot + detector)];
  }
  return sum;
}

@compute @workgroup_size(GROUP_SIZE)
fn main(@builtin(global_invocation_id) id: vec3u) {
  let step = work.toBackProject;
  if all(id == vec3u()) { work.toProject = step + 1; }
  if id.x >= scan.size || (scan.phase != STEP && scan.phase != RENEW) { return; }
  var sum = Cell();
  for (var i = 0u; i < ANGLES; i++) {
    let view = views[step * ANGLES + i];
    if view.angle != NONE { sum += changeFrom(view.direction, i * scan.detectors, vec2f(id.xy) - centre()); }
  }
  let pixel = id.y * scan.size + id.x;
  setZ(pixel, images[atPixel(Z, pixel)] + sum);
}
