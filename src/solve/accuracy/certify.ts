// The one place that says how a run ended. Stages only bring evidence.

import { norm } from '../../core/vector.ts';
import type { Point } from '../problem/point.ts';
import type { Problem } from '../problem/problem.ts';
import { errorBound, relativeError } from './error-bounds.ts';
import type { Proposal } from './proposal.ts';

/** Why a run was cut short. */
export type Limit = 'max-iterations' | 'max-time' | 'aborted';
/**
 * How a run ended.
 * - `'solved'`: the residual is within `tolerance` or `noiseLevel`.
 * - `'least-squares'`: x is the minimiser, though a residual may remain. Damped and bounded runs converge to this.
 * - `'stalled'`: no method could improve x further, and it has not converged.
 * - `'ambiguous'`: with `outliers`, x fits the rows that were kept, but that choice of rows cannot be trusted.
 * - Otherwise a limit cut it short. `maxPasses` is reported as `'max-iterations'`.
 */
export type Status = 'solved' | 'least-squares' | 'stalled' | 'ambiguous' | Limit;

/**
 * The fraction of x that may lie in A's null space while x still counts as least-norm. More is allowed if there is an
 * error estimate, since that includes the null part.
 */
const NULL_SHARE = { estimated: 1e-3, otherwise: 1e-6 };

export interface Verdict {
  readonly status: Status;
  readonly converged: boolean;
  readonly leastNorm: boolean;
  readonly errorEstimate: number | null;
  readonly proposal: Proposal;
}

/** Nothing if x has not converged. */
function convergence(problem: Problem, point: Point, isOptimal: boolean, error: number): Status | undefined {
  const { goal, system, origin } = problem;
  if (goal.error !== undefined) return isOptimal || error <= goal.error ? 'least-squares' : undefined;
  if (problem.isWithinNoise(point)) return 'solved';
  // `fits` also tests the rows scaled to unit norm. An optimal x is excused that, as it is optimal for A as given.
  if (problem.fits(point) || (isOptimal && point.residualNorm <= goal.residual * origin.residualNorm))
    return goal.isSolvedAt?.(point) === false ? 'least-squares' : 'solved';
  // Where all that is left is rounding error, a tolerance under ε asks for what the arithmetic cannot give.
  const asksTooMuch =
    goal.residual < system.A.epsilon && point.residualNorm <= system.sumRounding * problem.termSize(point.x);
  return isOptimal && !asksTooMuch ? 'least-squares' : undefined;
}

export function certify(problem: Problem, proposal: Proposal, limit?: Limit): Verdict {
  const { point, suboptimality = Infinity, error, nullPart } = proposal;
  const bound = errorBound(problem, proposal);
  const errorEstimate = bound === undefined ? null : relativeError(problem, point, bound);
  // Rounding excuses any residual of an x that is large enough. So unless x is known to be right, it must beat x = 0.
  const rival = problem.bounds ? problem.start : problem.origin;
  const isCredible = (errorEstimate ?? 1) < 1 || point.residualNorm <= rival.residualNorm * (1 + 1e-12);
  const ending = convergence(problem, point, suboptimality <= 1 && isCredible, errorEstimate ?? 1);
  const converged = ending !== undefined;
  const share = NULL_SHARE[error === undefined ? 'otherwise' : 'estimated'];
  const leastNorm = converged && !proposal.mayNotBeNearest && nullPart <= share * norm(point.x);
  return { status: ending ?? limit ?? 'stalled', converged, leastNorm, errorEstimate, proposal };
}

/** The verdict on the best that a run found, once no stage has more to offer or a limit has ended it. */
export function conclude(problem: Problem, verdict: Verdict, limit?: Limit): Verdict {
  const { converged, leastNorm, errorEstimate, proposal } = verdict;
  // Where no stage could vouch for x, the estimate says that no digit of it is sure.
  const isRequired = converged && errorEstimate === null && problem.goal.estimate === 'required' && !limit;
  return {
    ...verdict,
    // With damping on every column there is only one solution.
    leastNorm: leastNorm || (converged && problem.system.leastDamping > 0),
    errorEstimate: isRequired ? relativeError(problem, proposal.point, Infinity) : errorEstimate,
  };
}

/** Whether the verdict is good enough to end the run. */
export function isEnough(problem: Problem, verdict: Verdict): boolean {
  const { converged, leastNorm, errorEstimate, proposal } = verdict;
  const { goal, bounds, system } = problem;
  const isAccurate =
    errorEstimate === null ? goal.estimate === 'optional' : errorEstimate <= goal.errorAllowance;
  // Under bounds no stage looks for the nearest of many solutions.
  const isTheSolution = bounds || system.leastDamping > 0 ? converged : leastNorm;
  // No stage can do better than an exact x.
  const isExact = converged && proposal.error === 0 && proposal.nullPart === 0;
  return isExact || problem.isWithinNoise(proposal.point) || (isTheSolution && isAccurate);
}

/**
 * Whether the first of two converged verdicts is at least as good. Having an error estimate counts most, then least
 * norm, then the smaller estimate. If both estimates are 1 or more, the smaller residual wins.
 */
export function isAsGood(first: Verdict, second: Verdict): boolean {
  const [mine, theirs] = [first.errorEstimate, second.errorEstimate];
  if ((mine === null) !== (theirs === null)) return theirs === null;
  const fit = first.proposal.point.residualNorm / second.proposal.point.residualNorm;
  if (Math.min(mine ?? 0, theirs ?? 0) >= 1 && Math.abs(fit - 1) > 1e-9) return fit < 1;
  return first.leastNorm === second.leastNorm ? (mine ?? 0) <= (theirs ?? 0) : first.leastNorm;
}
