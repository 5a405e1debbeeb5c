// Products with A. Several vectors share a pass, where the back end offers that.
import type { Objective, Point } from './objective.ts';
import type { Prepared } from './prepared.ts';

/** With fewer vectors, a pass for each is as fast. */
const MIN_VECTORS = 3;

/** Overwrites `image`. */
function subtractFrom(b: Float64Array, image: Float64Array): Float64Array {
  for (let i = 0; i < b.length; i++) image[i] = b[i] - image[i];
  return image;
}

/** WAx, where the diagonal W weights the rows, and AᴴW times that, in one pass. */
export function imageOf(
  { matrix, held }: Prepared,
  x: Float64Array,
  weights?: Float64Array,
): { rhs: Float64Array; adjoint: Float64Array } {
  const vector = held.rowVector(new Float64Array(matrix.rows * matrix.parts), weights);
  const { adjoint } = vector.sweep(x, 0);
  return { rhs: vector.read(), adjoint };
}

/** Aᴴ times each vector. */
export function adjointsOf({ held }: Prepared, vectors: readonly Float64Array[]): Float64Array[] {
  if (held.products && vectors.length >= MIN_VECTORS) return held.products(vectors, true);
  return vectors.map((y) => held.rowVector(y).sweep().adjoint);
}

/** The point at each x, for its own objective. Gradients that are not wanted now are put off. */
export function pointsAt(
  objectives: readonly Objective[],
  xs: readonly Float64Array[],
  wantsGradients: boolean,
): Point[] {
  const { products } = objectives[0].prepared.held;
  if (!products || xs.length < MIN_VECTORS) return xs.map((x, i) => objectives[i].pointAt(x));
  const residuals = products(xs, false).map((image, i) => subtractFrom(objectives[i].origin.residual, image));
  const gradients = wantsGradients ? products(residuals, true) : [];
  return xs.map((x, i) => objectives[i].pointWith(x, residuals[i], gradients[i]));
}
