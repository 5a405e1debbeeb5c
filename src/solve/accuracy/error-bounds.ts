// Bounds on x − x* from what is known of A. docs/solving.md states the main ones.

import { clipped, projectedGradient } from '../../core/bounds.ts';
import { diagonal, frobeniusNormOf, product } from '../../core/maps.ts';
import {
  addScaled,
  divided,
  inverses,
  maxAbs,
  multiplied,
  norm,
  plusScaled,
  weightedBy,
} from '../../core/vector.ts';
import { preciseAdjoint } from '../../linalg/magnitudes.ts';
import type { Point } from '../problem/point.ts';
import type { Problem } from '../problem/problem.ts';
import type { System } from '../problem/system.ts';
import {
  type Conditioning,
  type Factored,
  isFactored,
  LEAST_SINGULAR_VALUE,
  type Probed,
} from './conditioning.ts';
import type { Proposal } from './proposal.ts';

/** Long sums lose more than a few roundings, so a gradient this many ε of the residual may be rounding error. */
export const GRADIENT_ROUNDINGS = 45_000;

/**
 * The residual's largest component along a unit column, over what rounding explains. It is under 1 at every optimum,
 * whatever the columns' scales. The converse needs more, since nearly dependent columns can hide a large error.
 */
export function gradientExcess(problem: Problem, point: Point, perturbation = 0): number {
  const { operator, sumRounding } = problem.system;
  const largest = maxAbs(multiplied(point.gradient, inverses(operator.columnNorms)));
  const share = Math.max(GRADIENT_ROUNDINGS * operator.epsilon, 2 * perturbation);
  return largest / (share * point.residualNorm + sumRounding * problem.termSize(point.x));
}

/** How far a relative change of 1 in each column can move the part of the residual that lies in A's range. */
export function sensitivity(problem: Problem, known: Conditioning, x: Float64Array, misfit: number): number {
  return problem.termSize(x) + known.scaledInverseNorm * misfit;
}

/** A bound on the part of the residual in A's range, which is all that another x could remove. */
export function rangeResidual({ factor }: Factored, { gradient }: Point): number {
  return norm(factor.inverse.transposeTimes(gradient)) / LEAST_SINGULAR_VALUE;
}

/** The usual perturbation bound within A's row space, for a change in each column by its own size. */
function rowSpaceError(problem: Problem, point: Point, known: Conditioning, inRange: number): number {
  const fromRounding = known.perturbation * sensitivity(problem, known, point.x, point.residualNorm);
  return known.inverseNorm * (Math.min(point.residualNorm, inRange) + fromRounding);
}

/** What a probe says of x, if anything. `slope` is ‖SAᴴ(b − Ax)‖, for the S of the probe. */
export function probedError(
  problem: Problem,
  point: Point,
  probed: Probed,
  slope: number,
): number | undefined {
  const error = rowSpaceError(problem, point, probed, slope / probed.leastSingularValue);
  // The bound is governed by the shortest rows. Where rows differ greatly in norm, a large one says nothing of x.
  const isVacuous = problem.system.hasUnevenRows && error > problem.goal.errorAllowance * norm(point.x);
  return isVacuous ? undefined : error;
}

/** What a factor says of x. */
export function proposalByFactor(problem: Problem, point: Point, known: Factored): Proposal {
  const { inverse, nullSpace } = known.factor;
  const inRange = rangeResidual(known, point);
  const floor = problem.system.sumRounding * sensitivity(problem, known, point.x, point.residualNorm);
  const move = plusScaled(point.x, -1, problem.start.x);
  // Rounding tilts the null space, which moves x in proportion to ‖y‖, where Aᴴy = x − x0.
  const { perturbed } = known.nullImage;
  const tilt = perturbed && perturbed * norm(inverse.transposeTimes(move)) + known.perturbation * norm(move);
  return {
    point,
    suboptimality: Math.max(inRange / floor, gradientExcess(problem, point, known.perturbation)),
    nullPart: norm(nullSpace.transposeTimes(move)) + tilt,
    error: rowSpaceError(problem, point, known, inRange),
    conditioning: known,
  };
}

/** A bound on all of ‖x − x*‖, from a proposal's evidence and from the damping. */
export function errorBound(problem: Problem, proposal: Proposal): number | undefined {
  const { point, error, nullPart, conditioning } = proposal;
  const own = error === undefined ? error : error + nullPart;
  // A bound that rests on no conditioning has made full use of the damping already.
  if (!problem.system.damping || (own !== undefined && !conditioning)) return own;
  const byStage = own !== undefined && conditioning && own + errorInNullSpace(problem, point, conditioning);
  const bounds = [byStage, errorByDamping(problem, point)].filter((bound) => typeof bound === 'number');
  return bounds.length > 0 ? Math.min(...bounds) : undefined;
}

/**
 * Damping makes the answer unique, even along columns that a lower rank takes to be dependent. If they are only nearly
 * so, the answer can lie far that way: as far as the gradient there, over d². Rounding would swamp that gradient, so
 * it is summed in twice the precision.
 */
function errorInNullSpace(problem: Problem, point: Point, known: Conditioning): number {
  const { system, x0 } = problem;
  const { A, damping, leastDamping } = system;
  if (!damping || known.rank === A.cols) return 0;
  if (!isFactored(known) || !A.entries) return Infinity;
  const { nullSpace } = known.factor;
  if (leastDamping === 0) {
    const isDamped = diagonal(weightedBy(new Float64Array(x0.length).fill(1), damping.map(Math.sign)));
    return frobeniusNormOf(product(isDamped, nullSpace)) <= system.sumRounding ? 0 : Infinity;
  }
  const gradient = preciseAdjoint(A.entries.materialize(), system.onRowsOfA(point.residual));
  addScaled(gradient, 1, weightedBy(plusScaled(x0, -1, point.x), multiplied(damping, damping)));
  // The null vectors Z miss by ‖AZ‖, so that share of the error within the row space shows in this gradient.
  const leak =
    known.nullImage.given * (rangeResidual(known, point) + (A.epsilon / 2) * problem.termSize(point.x));
  return (norm(nullSpace.transposeTimes(gradient)) + leak) / leastDamping / leastDamping;
}

/** The most that the solution moves for a unit change in b, with or without bounds: the largest σ/(σ² + d²). */
export function responseToRhs({ A, leastDamping }: System): number {
  return Math.min(0.5, norm(A.columnNorms) / leastDamping) / leastDamping;
}

/** Damping on every column makes the cost curve by at least d² in every direction, which bounds the error of any x. */
export function errorByDamping(problem: Problem, { x, gradient, misfit }: Point): number | undefined {
  const { system, bounds } = problem;
  const { A, leastDamping, rounding } = system;
  if (leastDamping === 0) return undefined;
  const slope = norm(projectedGradient(bounds, x, gradient)) + rounding * norm(A.columnNorms) * misfit;
  return slope / leastDamping / leastDamping + rounding * problem.misfitTermSize(x) * responseToRhs(system);
}

/** A lower bound on ‖x*‖, which is 0 only if x* is. It is half the length of a short gradient step from x = 0. */
function leastSolutionNorm({ system, origin, bounds }: Problem): number {
  const { operator, sumRounding } = system;
  const frobenius = norm(operator.columnNorms);
  const noise = sumRounding * Math.sqrt(operator.rows) * frobenius * origin.residualNorm;
  const entries = norm(origin.gradient) > noise ? undefined : operator.entries;
  const gradient = entries ? preciseAdjoint(entries.materialize(), origin.residual) : origin.gradient;
  return norm(clipped(divided(gradient, frobenius ** 2 || 1), bounds)) / 2;
}

/**
 * Turns a bound on ‖x − x*‖ into one on ‖x − x*‖/‖x*‖. If x* is 0, it stays absolute. It is finite even if `bound` is
 * not.
 */
export function relativeError(problem: Problem, { x }: Point, bound: number): number {
  const size = norm(x);
  const error = bound + problem.system.rounding * size;
  if (error <= size / 2) return error && error / (size - error);
  // x says little of ‖x*‖ here.
  const floor = leastSolutionNorm(problem);
  if (floor === 0) return Math.min(error, size + norm(problem.start.x)) * problem.xScale;
  return Math.min(error / floor, 1 + size / floor, Number.MAX_VALUE);
}
