// One team scatters one pair's part of u and v, for one group.

fn scatter(row: u32, factor: Scalar, alongU: vec4f, alongV: vec4f) {
  let end = rowStart(row + 1);
  for (var k = rowStart(row) + lane; k < end; k += LANES) {
    let a = entry(row, k);
    let turned = conj(times(factor, a.value));
    let u = vec4i(round(packetTimes(turned, alongU)));
    let v = vec4i(round(packetTimes(turned, alongV)));
    for (var i = 0u; i < WIDTH; i++) {
      atomicAdd(&fixedPoint[sumsAt(a.column) + i], u[i]);
      atomicAdd(&fixedPoint[sumsAt(a.column) + WIDTH + i], v[i]);
    }
  }
}

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation, grid: Grid) {
  if onlyChecksTeams(invocation, grid) { return; }
  let pair = joinTeam(invocation);
  group = invocation.group.y;
  if pair >= PAIRS { return; }
  let term = terms[group * PAIRS + pair];
  let units = directionUnits();
  let alongU = term.alongSum / units.u;
  let alongV = term.alongDifference / units.v;
  scatter(term.rows.x, scalar(vec2f(term.shares.x, 0)), alongU, alongV);
  scatter(term.rows.y, term.shares.y * scalar(term.sigma), alongU, -alongV);
}
