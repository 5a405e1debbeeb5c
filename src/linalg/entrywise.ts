// Error bounds for a change in each entry of A and b by its own size. Unlike the usual bound, they do not grow when
// rows differ in size. Each term is measured by sending a few random changes through the factor.

import { columnsOf, diagonal, identity, type LinearMap, product, transpose } from '../core/maps.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { randomStream } from '../core/random.ts';
import { addScaled, divided, inverses, norm, plusScaled, scale } from '../core/vector.ts';
import type { Decomposition } from './decompose.ts';
import { magnitudes } from './magnitudes.ts';
import type { LeastSquares, Refined } from './refine.ts';

/**
 * With four samples, a term comes out ten times too small about once in 5000. The margin in the rounding that is
 * allowed for covers that.
 */
const SAMPLES = 4;
/** If rounding can change an x of typical entries by this share, the factor is itself too far off to measure with. */
const MAX_RESPONSE = 0.5;

const absolute = (v: Float64Array): Float64Array => v.map(Math.abs);

/** Random changes with the given standard deviations. */
function changes(sizes: Float64Array): Float64Array[] {
  const random = randomStream(0);
  return Array.from({ length: SAMPLES }, () =>
    sizes.map((size) => size * (random.uniform() - 0.5) * Math.sqrt(12)),
  );
}

function typicalNorm(vectors: Float64Array[]): number {
  return norm(Float64Array.from(vectors, norm)) / Math.sqrt(SAMPLES);
}

/**
 * How far `view`·x moves when A and b change by `perturbation`: through A⁺ by the change in b − Ax, of size `terms`,
 * and through (AᴴA)⁺ by the change in Aᴴr.
 */
function response(
  entries: LinearMap,
  q: LinearMap,
  inverse: LinearMap,
  view: LinearMap,
  perturbation: number,
  terms: Float64Array,
  residual: Float64Array,
): number {
  const rank = inverse.cols;
  const rotated = changes(divided(terms, 1 / perturbation)).map(q.transposeTimes);
  const residualSizes = absolute(residual);
  // What A⁺ does not absorb of a change becomes residual. That matters where very large rows depend on one another.
  for (const change of rank < q.rows ? rotated : [])
    addScaled(residualSizes, 1 / SAMPLES, absolute(q.times(change.slice().fill(0, 0, rank))));
  const gradientSizes = entries.transposeTimes(residualSizes);
  scale(gradientSizes, perturbation);
  const seen = product(view, inverse);
  return (
    typicalNorm(rotated.map((change) => seen.times(change.subarray(0, rank)))) +
    typicalNorm(changes(gradientSizes).map((change) => seen.times(inverse.transposeTimes(change))))
  );
}

/** `error` bounds x − x* within the row space, and `nullPart` the rest of it, for the x* nearest `start`. */
export function entrywiseBounds(
  matrix: StoredMatrix,
  { A, b, start }: LeastSquares,
  { q, inverse, basicInverse, nullSpace, scales }: Decomposition,
  perturbation: number,
  { x, optimalResidual: residual, correction }: Refined,
): { error: number; nullPart: number } {
  const entries = magnitudes(matrix);
  const none = new Float64Array(q.rows);
  const scaled = diagonal(divided(inverses(scales), Math.sqrt(inverse.cols)));
  const isReliable =
    response(entries, q, basicInverse ?? inverse, scaled, perturbation, entries.times(scales), none) <
    MAX_RESPONSE;
  const terms = plusScaled(absolute(b), 1, entries.times(absolute(x)));
  const error =
    2 * correction + response(entries, q, inverse, identity(inverse.rows), perturbation, terms, residual);

  let nullPart = 0;
  if (basicInverse) {
    // Aᴴy lies in the row space for any y, so what it leaves of x − x0 holds all of the null part.
    const move = plusScaled(x, -1, start);
    const y = product(columnsOf(q, 0, inverse.cols), transpose(inverse)).times(move);
    const left = plusScaled(move, -1, A.transposeTimes(y));
    const noise = changes(entries.transposeTimes(absolute(y))).map(nullSpace.transposeTimes);
    nullPart = 2 * norm(nullSpace.transposeTimes(left)) + perturbation * (typicalNorm(noise) + norm(move));
  }
  const bounded = (size: number): number => (size >= 0 ? size : Infinity);
  return { error: isReliable ? bounded(error) : Infinity, nullPart: bounded(nullPart) };
}
