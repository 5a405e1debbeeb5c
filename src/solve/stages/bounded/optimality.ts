// What the solution of a face says of the bounded problem.
import { type Bounds, projectedGradient } from '../../../core/bounds.ts';
import { multiplied, norm, plusScaled } from '../../../core/vector.ts';
import { errorByDamping, GRADIENT_ROUNDINGS } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';
import { gradientNoise } from './descent.ts';
import type { FaceSolution } from './face.ts';

/** A face's solution that is within the bounds. */
export interface Candidate extends FaceSolution {
  readonly point: Point;
}

/** A gradient under this may be rounding error, in the sums or in the face's solution. */
function noiseAt(problem: Problem, { point, conditioning }: Candidate): Float64Array {
  const { sumRounding, A } = problem.system;
  const inRange = Math.max(
    GRADIENT_ROUNDINGS * A.epsilon,
    sumRounding * (conditioning?.scaledInverseNorm ?? 0),
  );
  return gradientNoise(problem, point, sumRounding, inRange * point.misfit);
}

/** Of the entries held at a bound: those whose gradient points away from it, and those where rounding hides its sign. */
export function loosenable(
  problem: Problem,
  movable: Uint32Array,
  candidate: Candidate,
): { clear: Uint32Array; doubtful: Uint32Array } {
  const [{ x, gradient }, { lower }] = [candidate.point, problem.bounds as Bounds];
  const [noise, isFree] = [noiseAt(problem, candidate), new Set(candidate.columns)];
  const held = movable.filter((j) => !isFree.has(j));
  return {
    clear: held.filter((j) => (x[j] <= lower[j] ? gradient[j] : -gradient[j]) > noise[j]),
    doubtful: held.filter((j) => Math.abs(gradient[j]) <= noise[j]),
  };
}

/**
 * `wide` solves a larger face than the candidate's, which also frees each entry that is not clearly pressed against
 * its bound. The true solution lies on that face too.
 */
export function proposalAt(
  problem: Problem,
  movable: Uint32Array,
  candidate: Candidate,
  wide: Candidate,
): Proposal {
  const { system, bounds, start, x0 } = problem;
  const { leastDamping, rounding, A } = system;
  const [{ point }, { conditioning, columns }] = [candidate, wide];
  // In the norm ‖[A; D]·v‖, the true solution is no further from x than `wide` is.
  const apart = norm(plusScaled(point.residual, -1, wide.point.residual));
  // Taking the held entries out of b has rounded it.
  const held = point.x.slice();
  for (const j of columns) held[j] = 0;
  const shift = apart + rounding * norm(multiplied(held, A.columnNorms));
  const isDeficient = columns.length > (conditioning?.rank ?? 0);
  // A factor says nothing of A's null space, where only the damping tells two solutions apart.
  const inNullSpace = isDeficient && leastDamping > 0 ? apart / leastDamping : 0;
  const inverseNorm = columns.length > 0 ? (conditioning?.inverseNorm ?? 1 / leastDamping) : 0;
  const byFace =
    wide.error === undefined ? undefined : wide.error + inNullSpace + (shift && shift * inverseNorm);
  const errors = [byFace, errorByDamping(problem, point)].filter((error) => error !== undefined);

  const noise = noiseAt(problem, candidate);
  const isStationary = projectedGradient(bounds, point.x, point.gradient).every(
    (value, j) => Math.abs(value) <= 4 * noise[j],
  );
  const isUnbounded =
    candidate.columns.length === movable.length && movable.every((j) => start.x[j] === x0[j]);
  return {
    point,
    suboptimality: candidate.isOptimal && wide.isOptimal && isStationary ? 0 : Number.POSITIVE_INFINITY,
    error: errors.length > 0 ? Math.min(...errors) : undefined,
    nullPart: 0,
    mayNotBeNearest: isDeficient && leastDamping === 0 && !(isUnbounded && candidate.leastNorm),
  };
}
