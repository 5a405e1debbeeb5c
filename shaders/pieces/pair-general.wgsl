// The 2SRK step for rows of any kind.

fn pairStep(r: u32, s: u32) -> PairStep {
  let sigma = phase(scalar(teamSum(vec4f(partsOf(innerShare(r, s)), 0, 0)).xy));
  // ‖q‖² is summed from q itself, since 2 − 2|μ| cancels for close rows.
  let qq = teamSum(vec4f(gapShare(r, s, sigma), 0, 0, 0)).x;
  let dots = teamSum(vec4f(partsOf(dotShare(r, X)), partsOf(dotShare(s, X))));
  let er = rhs(r) - scalar(dots.xy);
  let es = times(sigma, rhs(s) - scalar(dots.zw));
  return stepFrom(sigma, er + es, er - es, vec2f(4 - qq, qq));
}

fn projectPair(r: u32, s: u32) {
  let step = pairStep(r, s);
  moveAlong(r, step.alongSum + step.alongDifference);
  moveAlong(s, times(conj(step.sigma), step.alongSum - step.alongDifference));
}
