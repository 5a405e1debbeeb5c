// Measures A without factoring it, by solving Ax = 0 with LSQR from random starts. A start that vanishes shows that
// no direction is left unseen, and bounds the least singular value. One that does not is a null vector.
import { randomStream } from '../../core/random.ts';
import {
  addScaled,
  distance,
  divided,
  dot,
  maxAbs,
  multiplied,
  norm,
  plusScaled,
} from '../../core/vector.ts';
import type { LsqrState } from '../../linalg/lsqr.ts';
import { type Probed, ROUNDING } from '../findings.ts';
import type { Prepared } from '../prepared.ts';
import { imageOf } from '../products.ts';
import type { Run } from '../run.ts';
import { type Budget, correct } from './correction.ts';
import type { Scaling } from './scaling.ts';

/** A normal random number is smaller than this about once in 100,000: the chance that a probe misses a direction. */
export const VANISHED = 1e-5;
/** The most null vectors to look for, since each takes a solve of its own. */
const MAX_NULL_VECTORS = 16;

function removeParts(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  const rest = vector.slice();
  for (const earlier of [...basis, ...basis]) addScaled(rest, -dot(rest, earlier), earlier);
  return rest;
}

/** What follows from a lower bound, `least`, on the singular values of the scaled matrix WAD (see scaling.ts). */
export function probedWith(
  { matrix, held }: Prepared,
  { weights, scales }: Pick<Scaling, 'weights' | 'scales'>,
  least: number,
  nullVectors: Float64Array[] = [],
  nullError = 0,
): Probed {
  const leastSingularValue = least / (weights ? maxAbs(weights) : 1);
  return {
    rank: (held.columnNorms.filter(Boolean).length - nullVectors.length) / matrix.parts,
    inverseNorm: maxAbs(scales) / leastSingularValue,
    scaledInverseNorm: maxAbs(multiplied(scales, held.columnNorms)) / leastSingularValue,
    doubt: ROUNDING,
    leastSingularValue,
    nullVectors,
    nullError,
  };
}

/** The solution nearest x0, from any solution x. */
export function nearestTo(x0: Float64Array, x: Float64Array, { nullVectors }: Probed): Float64Array {
  return nullVectors.length > 0 ? plusScaled(x0, 1, removeParts(plusScaled(x, -1, x0), nullVectors)) : x;
}

/** Gives nothing if a probe needs over `maxSteps`, or if the null space is large. */
export async function probeNullSpace(
  run: Run,
  scaling: Scaling,
  maxSteps: number,
  budget: Budget,
): Promise<Probed | undefined> {
  const { objective } = run;
  const { prepared } = objective;
  const { matrix } = prepared;
  const { weights, scales, preconditioner, columnNorms } = scaling;
  if (matrix.rows < scales.filter(Boolean).length / matrix.parts - MAX_NULL_VECTORS) return undefined;
  const random = randomStream(0);
  const onUnitRows = (image: Float64Array): number => norm(weights ? image : objective.balanced(image));
  // Null vectors of WAD and of A, each orthonormal, and a bound on what WA leaves of the latter.
  const [scaled, unscaled]: Float64Array[][] = [[], []];
  let leftover = 0;

  while (budget.steps > 0 && !run.limit()) {
    const start = removeParts(
      scales.map((scale) => scale && random.normal()),
      scaled,
    );
    const image = imageOf(prepared, multiplied(start, scales), weights);
    const floor = Number.EPSILON * norm(multiplied(multiplied(start, scales), columnNorms));
    const lastStep = budget.steps - maxSteps;
    const isOver = ({ z, residual }: LsqrState): boolean =>
      residual <= floor || distance(start, z) <= VANISHED;
    const { z, last } = await correct(run, {
      ...image,
      weights,
      preconditioner,
      isHard: true,
      budget,
      isDone: (state) => budget.steps <= lastStep || isOver(state),
    });
    if (!last || !isOver(last)) return undefined;
    const rest = removeParts(plusScaled(start, -1, z), scaled);
    if (norm(rest) <= VANISHED) {
      if (scaled.length % matrix.parts) return undefined;
      // LSQR leaves at least 1 − (σ·inverseNorm)² of a direction with singular value σ.
      const least = 1 / (2 * last.inverseNorm);
      return probedWith(prepared, scaling, least, unscaled, (leftover * maxAbs(scales)) / least);
    }

    // Unit rows tell a null vector from one that only small rows see. ‖rest‖² is about the number still to be found.
    const whole = multiplied(rest, scales);
    const left = imageOf(prepared, whole, weights).rhs;
    if (!(onUnitRows(left) <= 1e-11 * onUnitRows(image.rhs))) return undefined;
    if (scaled.length + dot(rest, rest) / 2 > MAX_NULL_VECTORS) return undefined;
    const fresh = removeParts(whole, unscaled);
    leftover += (norm(left) + floor + leftover * norm(plusScaled(whole, -1, fresh))) / norm(fresh);
    scaled.push(divided(rest, norm(rest)));
    unscaled.push(divided(fresh, norm(fresh)));
  }
  return undefined;
}
