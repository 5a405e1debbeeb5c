// Measures A without factoring it, by solving Ax = 0 with LSQR from random starts. A start that vanishes shows that
// no direction is left unseen, and bounds the least singular value. One that does not is a null vector.
import { randomStream } from '../../core/random.ts';
import { addScaled, divided, dot, maxAbs, multiplied, norm, plusScaled } from '../../core/vector.ts';
import { diagonal } from '../../linalg/maps.ts';
import { type Probed, ROUNDING } from '../findings.ts';
import type { Prepared } from '../prepared.ts';
import type { Run } from '../run.ts';
import { type Budget, correct } from './correction.ts';

/** A normal random number is smaller than this about once in 100,000: the chance that a probe misses a direction. */
export const VANISHED = 1e-5;
/** Each takes a solve of its own. */
const MAX_NULL_VECTORS = 16;

function removeParts(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  const rest = vector.slice();
  for (const earlier of [...basis, ...basis]) addScaled(rest, -dot(rest, earlier), earlier);
  return rest;
}

/** What follows from a bound on the least singular value of AD, with D the diagonal `scales`. */
export function probedWith(
  { matrix, held }: Prepared,
  scales: Float64Array,
  leastSingularValue: number,
  nullVectors: Float64Array[] = [],
  nullError = 0,
): Probed {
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

/** `scales` is D, and 0 at zero columns. Gives nothing if a probe needs over `maxSteps`, or the null space is large. */
export async function probeNullSpace(
  run: Run,
  scales: Float64Array,
  maxSteps: number,
  budget: Budget,
): Promise<Probed | undefined> {
  const { objective } = run;
  const { prepared } = objective;
  const { matrix, held } = prepared;
  if (matrix.rows < scales.filter(Boolean).length / matrix.parts - MAX_NULL_VECTORS) return undefined;
  const random = randomStream(0);
  const imageOf = (p: Float64Array): { rhs: Float64Array; adjoint: Float64Array } => {
    const vector = held.rowVector(new Float64Array(matrix.rows * matrix.parts));
    const { adjoint } = vector.sweep(multiplied(p, scales), 0);
    return { rhs: vector.read(), adjoint };
  };
  // Null vectors of AD and of A, each orthonormal, and for the latter the residual that goes with each.
  const [scaled, unscaled]: Float64Array[][] = [[], []];
  let residuals = 0;

  while (budget.steps > 0 && !run.limit()) {
    const start = removeParts(
      scales.map((scale) => scale && random.normal()),
      scaled,
    );
    const image = imageOf(start);
    const floor = Number.EPSILON * norm(multiplied(multiplied(start, scales), held.columnNorms));
    const own = { steps: Math.min(maxSteps, budget.steps) };
    budget.steps -= own.steps;
    const { z, last, isDone } = await correct(run, {
      ...image,
      preconditioner: diagonal(scales),
      isHard: true,
      budget: own,
      isDone: ({ z, residual }) => residual <= floor || norm(plusScaled(start, -1, z)) <= VANISHED,
    });
    budget.steps += own.steps;
    if (!isDone || !last) return undefined;
    const rest = removeParts(plusScaled(start, -1, z), scaled);
    if (norm(rest) <= VANISHED) {
      // LSQR shrinks a direction with singular value σ by no more than 1 − (σ·inverseNorm)².
      const least = 1 / (2 * last.inverseNorm);
      const isWhole = scaled.length % matrix.parts === 0;
      return isWhole
        ? probedWith(prepared, scales, least, unscaled, (residuals * maxAbs(scales)) / least)
        : undefined;
    }

    // ‖rest‖² is about the number of null vectors left. Unit rows tell one from a vector that only small rows see.
    const { rhs: left } = imageOf(rest);
    const isNull = norm(objective.balanced(left)) <= 1e-11 * norm(objective.balanced(image.rhs));
    if (!isNull || scaled.length + dot(rest, rest) / 2 > MAX_NULL_VECTORS) return undefined;
    const fresh = removeParts(multiplied(rest, scales), unscaled);
    residuals +=
      (norm(left) + floor + residuals * norm(plusScaled(multiplied(rest, scales), -1, fresh))) / norm(fresh);
    scaled.push(divided(rest, norm(rest)));
    unscaled.push(divided(fresh, norm(fresh)));
  }
  return undefined;
}
