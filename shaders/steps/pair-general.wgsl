// The 2SRK step for rows of any kind.

fn measurePair(r: u32, s: u32) -> Pair {
  let sigma = phase(scalar(teamSum(vec4f(partsOf(innerShare(r, s)), 0, 0)).xy));
  // ‖q‖² is summed from q itself, since 2 − 2|μ| cancels for close rows.
  let qq = teamSum(vec4f(gapShare(r, s, sigma), 0, 0, 0)).x;
  let dots = teamSum(vec4f(partsOf(dotShare(r, X)), partsOf(dotShare(s, X))));
  let er = rhs(r) - scalar(dots.xy);
  let es = times(sigma, rhs(s) - scalar(dots.zw));
  return Pair(r, s, sigma, er + es, er - es, inverseSquares(vec2f(4 - qq, qq)));
}

fn takePair(pair: Pair, share: f32) {
  let alongSum = share * pair.ofSum * pair.inverses.x;
  let alongDifference = share * pair.ofDifference * pair.inverses.y;
  moveAlong(pair.r, alongSum + alongDifference);
  moveAlong(pair.s, times(conj(pair.sigma), alongSum - alongDifference));
}
