// The one place that says how a run ended. Stages only bring evidence.
import { clipped } from '../core/bounds.ts';
import { divided, norm } from '../core/vector.ts';
import { preciseAdjointNorm } from '../linalg/magnitudes.ts';
import { ROUNDING } from './findings.ts';
import type { Objective, Point } from './objective.ts';
import { type Proposal, ROUNDING_SLACK } from './proposal.ts';
import { costOf, pullAt } from './regulariser.ts';
import type { Limit, SolveResult, Status } from './result.ts';

/**
 * The fraction of x that may lie in A's null space while x still counts as least-norm. More is allowed if there is an
 * error estimate, since that includes the null part.
 */
const NULL_SHARE = { estimated: 1e-3, otherwise: 1e-6 };

export interface Verdict extends Pick<SolveResult, 'status' | 'converged' | 'leastNorm' | 'errorEstimate'> {
  readonly proposal: Proposal;
}

interface Evidence {
  readonly point: Point;
  readonly isOptimal: boolean;
  readonly errorEstimate: number | null;
}

/** Nothing if x has not converged. */
function convergence(
  objective: Objective,
  { point, isOptimal, errorEstimate }: Evidence,
): Status | undefined {
  if (objective.endsOnError)
    return isOptimal || (errorEstimate ?? 1) <= objective.tolerance ? 'least-squares' : undefined;
  if (objective.isWithinNoise(point)) return 'solved';
  // `fits` also tests the rows scaled to unit norm. An optimal x is excused that, as it is optimal for A as given.
  if (objective.fits(point) || (isOptimal && point.size <= objective.fitTolerance * objective.origin.size))
    return objective.leavesResidual(point) ? 'least-squares' : 'solved';
  // Where all that is left is rounding error, a tolerance under ε asks for what float64 cannot give.
  const asksTooMuch =
    objective.tolerance < Number.EPSILON && point.size <= ROUNDING_SLACK * objective.magnitudeAt(point);
  return isOptimal && !asksTooMuch ? 'least-squares' : undefined;
}

/**
 * A lower bound on the norm of the solution x*, which is 0 only if x* is. It comes from a short gradient step from
 * x = 0, whose length is at most 2‖x*‖.
 */
function leastSolutionNorm(objective: Objective): number {
  const { prepared, origin, regulariser, endsOnError } = objective;
  const curvature = norm(prepared.held.rowNorms) ** 2 + regulariser.damping ** 2;
  if (!endsOnError) return preciseAdjointNorm(prepared.matrix, origin.residual) / curvature;
  return norm(clipped(divided(pullAt(objective, origin), curvature || 1), regulariser.bounds)) / 2;
}

/** Turns a bound on ‖x − x*‖ into one on ‖x − x*‖/‖x*‖. The result is finite even if `bound` is not. */
function relativeError(objective: Objective, { x }: Point, bound: number): number {
  const size = norm(x);
  const error = bound + ROUNDING * size;
  if (error <= size / 2) return error && error / (size - error);
  // x says little of ‖x*‖ here.
  const floor = leastSolutionNorm(objective);
  if (floor === 0) return Math.min(error, size + norm(objective.start.x)) * objective.units.xScale;
  return Math.min(error / floor, 1 + size / floor, Number.MAX_VALUE);
}

export function certify(objective: Objective, proposal: Proposal, limit?: Limit): Verdict {
  const { point, suboptimality = Number.POSITIVE_INFINITY, error, nullPart } = proposal;
  const errorEstimate = error === undefined ? null : relativeError(objective, point, error + nullPart);
  // Rounding excuses any residual of an x that is large enough. So unless x is known to be right, it must beat x = 0.
  const rival = objective.regulariser.bounds ? objective.start : objective.origin;
  const isCredible =
    (errorEstimate ?? 1) < 1 || costOf(objective, point) <= costOf(objective, rival) * (1 + 1e-12);
  const ending = convergence(objective, {
    point,
    isOptimal: suboptimality <= 1 && isCredible,
    errorEstimate,
  });
  const converged = ending !== undefined;
  const share = NULL_SHARE[error === undefined ? 'otherwise' : 'estimated'];
  return {
    status: ending ?? limit ?? 'stalled',
    converged,
    leastNorm: converged && !proposal.mayHaveRivals && nullPart <= share * norm(point.x),
    errorEstimate,
    proposal,
  };
}

/** The verdict on the best that a run found, once no stage has more to offer or a limit has ended it. */
export function conclude(objective: Objective, proposal: Proposal, limit?: Limit): Verdict {
  const verdict = certify(objective, proposal, limit);
  // Where no stage could vouch for x, the estimate says that no digit of it is sure.
  const isOwed = verdict.converged && verdict.errorEstimate === null && objective.owesEstimate && !limit;
  return isOwed
    ? { ...verdict, errorEstimate: relativeError(objective, proposal.point, Number.POSITIVE_INFINITY) }
    : verdict;
}

/** Whether the verdict is good enough to end the run. */
export function isEnough(objective: Objective, verdict: Verdict): boolean {
  const { converged, leastNorm, errorEstimate, proposal } = verdict;
  const isAccurate =
    errorEstimate === null ? !objective.seeksEstimate : errorEstimate <= objective.errorAllowance;
  return (
    objective.isWithinNoise(proposal.point) || ((objective.endsOnError ? converged : leastNorm) && isAccurate)
  );
}

/**
 * Whether the first of two converged verdicts is at least as good. Having an error estimate counts most, then least
 * norm, then the smaller estimate. If both estimates are 1 or more, the smaller residual wins.
 */
export function isAsGood(first: Verdict, second: Verdict): boolean {
  const [mine, theirs] = [first.errorEstimate, second.errorEstimate];
  if ((mine === null) !== (theirs === null)) return theirs === null;
  const fit = first.proposal.point.size / second.proposal.point.size;
  if (Math.min(mine ?? 0, theirs ?? 0) >= 1 && Math.abs(fit - 1) > 1e-9) return fit < 1;
  return first.leastNorm === second.leastNorm ? (mine ?? 0) <= (theirs ?? 0) : first.leastNorm;
}
