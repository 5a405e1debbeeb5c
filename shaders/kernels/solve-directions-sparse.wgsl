// One team scatters one pair's part of u and v.

@compute @workgroup_size(TEAMS * LANES)
fn main(invocation: Invocation) {
  let pair = joinTeam(invocation);
  if pair >= PAIRS { return; }
  let term = terms[pair];
  let units = fixedPointUnits();
  let length = unionLength(term.rows.x, term.rows.y);
  for (var i = lane; i < length; i += LANES) {
    let both = overlap(term.rows.x, term.rows.y, i);
    let second = times(term.step.sigma, both.second);
    let u = vec2i(round(partsOf(times(term.step.alongSum, conj(both.first + second))) / units.x));
    let v = vec2i(round(partsOf(times(term.step.alongDifference, conj(both.first - second))) / units.y));
    addToDirections(select(1u, 2u, COMPLEX) * both.column, vec2i(u.x, v.x));
    if COMPLEX { addToDirections(2 * both.column + 1, vec2i(u.y, v.y)); }
  }
}
