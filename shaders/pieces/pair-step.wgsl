// The projection onto unit rows a_r and a_s is x + alongSum · conj(p) + alongDifference · conj(q), with p = a_r + σa_s
// and q = a_r − σa_s. σ is the phase of the rows' inner product, which makes p and q orthogonal, and p the longer.

struct PairStep {
  sigma: Scalar,
  alongSum: Scalar,
  alongDifference: Scalar,
  // The squared lengths of the two parts of the step.
  gains: vec2f,
  // The sum of the two rows' squared residuals.
  residuals: f32,
  // 1/‖q‖², or 0 if no step is taken along q.
  inverseGap: f32,
}

// 1/‖·‖² for p and q, or 0 for one that is only rounding error.
fn inverseSquares(squares: vec2f) -> vec2f {
  return select(vec2f(), 1 / max(squares, vec2f(PARALLEL_GAP)), squares > vec2f(PARALLEL_GAP));
}

// From the residuals and squared norms of p and q.
fn stepFrom(sigma: Scalar, ep: Scalar, eq: Scalar, squares: vec2f) -> PairStep {
  let inverse = inverseSquares(squares);
  let residuals = vec2f(abs2(ep), abs2(eq));
  let sum = (residuals.x + residuals.y) / 2;
  return PairStep(sigma, ep * inverse.x, eq * inverse.y, residuals * inverse, sum, inverse.y);
}
