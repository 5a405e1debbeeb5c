/** An entry for each column of A; infinite where there is no bound. */
export interface Bounds {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** The nearest point within the bounds. With none, it is `x` itself. */
export function clipped(x: Float64Array, bounds: Bounds | undefined): Float64Array {
  if (!bounds) return x;
  const { lower, upper } = bounds;
  const out = new Float64Array(x.length);
  for (let j = 0; j < x.length; j++) out[j] = Math.min(Math.max(x[j], lower[j]), upper[j]);
  return out;
}

/** Whether entry j is at a bound, and a move the way of `direction` would take it past. */
export function isBlocked({ lower, upper }: Bounds, x: Float64Array, j: number, direction: number): boolean {
  return (x[j] <= lower[j] && direction <= 0) || (x[j] >= upper[j] && direction >= 0);
}

/** The way down, less what the bounds hold back. It is zero at the solution, and only there. */
export function projectedGradient(
  bounds: Bounds | undefined,
  x: Float64Array,
  gradient: Float64Array,
): Float64Array {
  return bounds ? gradient.map((value, j) => (isBlocked(bounds, x, j, value) ? 0 : value)) : gradient;
}

export function isInside({ lower, upper }: Bounds, x: Float64Array, j: number): boolean {
  return x[j] > lower[j] && x[j] < upper[j];
}
