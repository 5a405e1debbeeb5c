// Björck's refinement of a least-squares solution and its residual together, through a QR of A.

import type { LinearMap } from '../core/maps.ts';
import { UNDERFLOW } from '../core/precision.ts';
import { addScaled, norm, plusScaled } from '../core/vector.ts';
import type { Decomposition } from './decompose.ts';

/** Of the x that minimise ‖Ax − b‖, the one nearest `start` is wanted. */
export interface LeastSquares {
  readonly A: LinearMap;
  readonly b: Float64Array;
  readonly start: Float64Array;
}

export interface Refined {
  readonly x: Float64Array;
  /** b − Ax */
  readonly residual: Float64Array;
  /** Unlike b − Ax, it is not swamped by rounding in rows that are very large. */
  readonly optimalResidual: Float64Array;
  /** The size of the correction that would come next. */
  readonly correction: number;
}

const MAX_REFINEMENTS = 4;

/** Solves δr + A·δx = f and Aᴴδr = −g. */
function correctionFor(q: LinearMap, inverse: LinearMap, f: Float64Array, g: Float64Array): Float64Array[] {
  const rotated = q.transposeTimes(f);
  const along = inverse.transposeTimes(g);
  const dx = inverse.times(plusScaled(along, 1, rotated));
  for (let k = 0; k < along.length; k++) rotated[k] = -along[k];
  return [dx, q.times(rotated)];
}

/** Goes on for as long as the corrections shrink. `inverse` is one of those of the decomposition. */
export function refine(
  { A, b, start }: LeastSquares,
  { q, nullSpace }: Decomposition,
  inverse: LinearMap,
): Refined {
  const [first, optimalResidual] = correctionFor(q, inverse, b, new Float64Array(start.length));
  let x = plusScaled(nullSpace.times(nullSpace.transposeTimes(start)), 1, first);
  for (let step = 0, last = norm(first); ; step++) {
    const residual = plusScaled(b, -1, A.times(x));
    // The gradient underflows on rows that are 1e150 times lighter than the rest.
    const gradient = A.transposeTimes(optimalResidual).map((value) =>
      Math.abs(value) < UNDERFLOW ? 0 : value,
    );
    const [dx, dr] = correctionFor(q, inverse, plusScaled(residual, -1, optimalResidual), gradient);
    const correction = norm(dx);
    const hasSettled = step > 0 && correction < 1e-10 * norm(x);
    if (hasSettled || !(correction < last / 8) || step === MAX_REFINEMENTS)
      return { x, residual, optimalResidual, correction };
    addScaled(optimalResidual, 1, dr);
    [x, last] = [plusScaled(x, 1, dx), correction];
  }
}
