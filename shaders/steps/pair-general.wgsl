// The 2SRK step for rows of any kind.

fn projectPair(r: u32, s: u32) {
  let sigma = phase(scalar(teamSum(vec4f(partsOf(innerShare(r, s)), 0, 0)).xy));
  // ‖q‖² is summed from q itself, since 2 − 2|μ| cancels for close rows.
  let qq = teamSum(vec4f(gapShare(r, s, sigma), 0, 0, 0)).x;
  let dots = teamSum(vec4f(partsOf(dotShare(r, X)), partsOf(dotShare(s, X))));
  let er = rhs(r) - scalar(dots.xy);
  let es = times(sigma, rhs(s) - scalar(dots.zw));
  let inverse = inverseSquares(vec2f(4 - qq, qq));
  let alongSum = (er + es) * inverse.x;
  let alongDifference = (er - es) * inverse.y;
  moveAlong(r, alongSum + alongDifference);
  moveAlong(s, times(conj(sigma), alongSum - alongDifference));
}
