/** The paper's D: the least gain that any pair with a correlation between δ and Δ is sure of. */
export function coherenceGain(delta: number, Delta: number): number {
  const gain = (mu: number): number => (mu * mu * (1 - mu)) / (1 + mu);
  return Math.min(gain(delta), gain(Delta));
}

/**
 * One minus the rate (1 − 1/R)² − D/R of Theorem 1.1. Rates are kept as this decrement, since a slow rate itself would
 * round to 1.
 */
export function theoremDecrement(R: number, D: number): number {
  return (2 + D - 1 / R) / R;
}

export function rateOf(decrement: number): number {
  return Math.max(0, 1 - decrement);
}

/** Remark 3: the steps after which the root mean square error has fallen by the factor `tolerance`. */
export function stepsFor(decrement: number, tolerance: number): number {
  if (decrement <= 0) return Infinity;
  return Math.max(1, Math.ceil((2 * Math.log(tolerance)) / Math.log1p(-Math.min(decrement, 1))));
}
