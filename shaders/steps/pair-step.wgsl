// The projection onto unit rows a_r and a_s is a step along p = a_r + σa_s and another along q = a_r − σa_s. σ is the
// phase of the rows' inner product, which makes p and q orthogonal, and p the longer.

struct Pair {
  r: u32,
  s: u32,
  sigma: Scalar,
  // The residuals of p and q, and 1/‖·‖² of each.
  ofSum: Scalar,
  ofDifference: Scalar,
  inverses: vec2f,
}

// The squared length of its step.
fn pairGain(pair: Pair) -> f32 { return dot(vec2f(abs2(pair.ofSum), abs2(pair.ofDifference)), pair.inverses); }

// 1/‖·‖² for p and q, or 0 for one that is only rounding error.
fn inverseSquares(squares: vec2f) -> vec2f {
  return select(vec2f(), 1 / max(squares, vec2f(PARALLEL_SEPARATION)), squares > vec2f(PARALLEL_SEPARATION));
}
