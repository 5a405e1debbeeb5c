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
  const inFace = sumRounding * (conditioning?.scaledInverseNorm ?? 0);
  const inRange = Math.max(GRADIENT_ROUNDINGS * A.epsilon, inFace);
  return gradientNoise(problem, point, sumRounding, inRange * point.misfit);
}

/**
 * Of the entries held at a bound: those whose gradient points away from it, and those where rounding hides its sign.
 */
export function releaseCandidates(
  problem: Problem,
  movable: Uint32Array,
  candidate: Candidate,
): Uint32Array[] {
  const [{ x, gradient }, { lower }] = [candidate.point, problem.bounds as Bounds];
  const [noise, isFree] = [noiseAt(problem, candidate), new Set(candidate.columns)];
  const held = movable.filter((j) => !isFree.has(j));
  const clear = held.filter((j) => (x[j] <= lower[j] ? gradient[j] : -gradient[j]) > noise[j]);
  return [clear, held.filter((j) => Math.abs(gradient[j]) <= noise[j])];
}

/**
 * `wide` solves a larger face than the candidate's, which also frees each entry that is not clearly pressed against
 * its bound. The true solution lies on that face too.
 */
export function proposalAt(
  problem: Problem,
  movable: Uint32Array,
  best: Candidate,
  wide: Candidate,
): Proposal {
  const { system, bounds, start, x0 } = problem;
  const { leastDamping, rounding, A } = system;
  const [{ point }, { conditioning, columns }] = [best, wide];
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

  const noise = noiseAt(problem, best);
  const slopes = projectedGradient(bounds, point.x, point.gradient);
  const isStationary = slopes.every((slope, j) => Math.abs(slope) <= 4 * noise[j]);
  const isUnbounded = best.columns.length === movable.length && movable.every((j) => start.x[j] === x0[j]);
  return {
    point,
    suboptimality: best.isOptimal && wide.isOptimal && isStationary ? 0 : Infinity,
    error: errors.length > 0 ? Math.min(...errors) : undefined,
    nullPart: 0,
    mayNotBeNearest: isDeficient && leastDamping === 0 && !(isUnbounded && best.leastNorm),
  };
}
