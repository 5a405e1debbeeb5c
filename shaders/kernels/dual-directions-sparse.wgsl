// One team scatters one pair's part of u and v, for one group.

fn scatter(row: u32, group: u32, factor: Scalar, alongU: vec4f, alongV: vec4f) {
  for (var k = lane; k < entriesIn(row, shape.cols); k += LANES) {
    let a = entryIn(row, k);
    let turned = conj(times(factor, a.value));
    let u = vec4i(round(packetTimes(turned, alongU)));
    let v = vec4i(round(packetTimes(turned, alongV)));
    for (var i = 0u; i < WIDTH; i++) {
      atomicAdd(&fixedPoint[fixedPointAt(group, a.column) + i], u[i]);
      atomicAdd(&fixedPoint[fixedPointAt(group, a.column) + WIDTH + i], v[i]);
    }
  }
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let pair = joinTeam(invocation);
  let group = invocation.group.y;
  if pair >= PAIRS { return; }
  let term = terms[group * PAIRS + pair];
  let units = directionUnits(group);
  let alongU = term.alongSum / units.u;
  let alongV = term.alongDifference / units.v;
  scatter(term.rows.x, group, scalar(vec2f(term.shares.x, 0)), alongU, alongV);
  scatter(term.rows.y, group, term.shares.y * scalar(term.sigma), alongU, -alongV);
}
