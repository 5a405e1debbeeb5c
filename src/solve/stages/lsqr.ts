// LSQR with no factor: cheap where A is well-conditioned once scaled, and the only way where no factor fits.
// Scaled rows pose another least-squares problem, so they serve only for a system that is consistent.
import { multiplied, norm, plusScaled } from '../../core/vector.ts';
import type { LsqrState } from '../../linalg/lsqr.ts';
import { probedError } from '../findings.ts';
import type { Objective, Point } from '../objective.ts';
import { gradientExcess, type Proposal, type Proposals, ROUNDING_SLACK } from '../proposal.ts';
import type { Run } from '../run.ts';
import { type Budget, type Correction, correct, isFlat } from './correction.ts';
import { nearestTo, probeNullSpace } from './null-space.ts';
import type { Scaling } from './scaling.ts';

const MAX_ROUNDS = 8;
/** A probe needs about the steps of a solve to working precision. One that takes far more has met a slow direction. */
const PROBE_STEPS = { perStep: 4, more: 100 };

/** Whether a run that ends on its error has got there, by a bound that is known already. */
function isAccurate(
  objective: Objective,
  scaling: Scaling,
  { x }: Point,
  { z, gradient }: LsqrState,
): boolean {
  const known = objective.prepared.findings.probes[scaling.name];
  if (!known || !objective.endsOnError) return false;
  const error = (known.inverseNorm * gradient) / known.leastSingularValue;
  return error <= 0.9 * objective.tolerance * norm(plusScaled(x, 1, scaling.preconditioner.times(z)));
}

/** The last x proposed, unless it may have left the row space or is no better than x0. */
function safeStart({ latest, objective }: Run): Pick<Proposal, 'point' | 'nullPart'> {
  const isSafe =
    latest && latest.nullPart <= 1e-9 * norm(latest.point.x) && latest.point.size < objective.start.size;
  return isSafe ? latest : { point: objective.start, nullPart: 0 };
}

/** How far rounding may have taken a correction out of the row space. */
function driftOf({ z, last }: Correction): number {
  return last ? Number.EPSILON * last.matrixNorm * last.inverseNorm * norm(z) : 0;
}

function gapTo(fitted: Proposal | undefined, { residual }: Point): Float64Array {
  return fitted ? plusScaled(residual, -1, fitted.point.residual) : residual;
}

/**
 * The residual at which a round ends: that of the tolerance or the noise if x can still come to fit, else rounding
 * error.
 */
function targetFor(
  objective: Objective,
  point: Point,
  size: number,
  { weights }: Scaling,
  fitted?: Proposal,
): number {
  const mayFit = !objective.fits(point) && (!fitted || objective.fits(fitted.point));
  const rounding = Number.EPSILON * objective.origin[weights ? 'balancedSize' : 'size'];
  return Math.max(mayFit ? size / (2 * objective.excess(point)) : 0, objective.noiseSize, rounding);
}

/** The size of the terms that cancel in the scaled residual. */
function magnitudeOf({ origin }: Objective, { x }: Point, { weights, columnNorms }: Scaling): number {
  return origin[weights ? 'balancedSize' : 'size'] + norm(multiplied(x, columnNorms));
}

/** `claimsOptimum` says that LSQR's own stopping test was met, which is necessary but not sufficient. */
function suboptimalityOf(
  objective: Objective,
  point: Point,
  claimsOptimum: boolean,
  fitted?: Proposal,
): number {
  const never = Number.POSITIVE_INFINITY;
  const rounding = ROUNDING_SLACK * objective.magnitudeAt(fitted?.point ?? point);
  if (fitted) return Math.max(fitted.suboptimality ?? never, norm(gapTo(fitted, point)) / rounding);
  // An x so large that rounding would excuse any gradient proves nothing.
  if (rounding > 0.1 * Math.max(point.size, 1e-6 * objective.origin.size)) return never;
  return claimsOptimum ? gradientExcess(objective, point) : never;
}

/**
 * Rounds of LSQR, each restarted from a true residual. Given an earlier solution `fitted`, it solves the consistent
 * system Ax = A·fitted in place of Ax = b.
 */
export async function* lsqr(run: Run, scaling: Scaling, budget: Budget, fitted?: Proposal): Proposals {
  const { objective } = run;
  const { probes } = objective.prepared.findings;
  const { name, weights, scales, preconditioner, keepsLeastNorm } = scaling;
  const rhsAt = (point: Point): Float64Array =>
    weights ? objective.balanced(gapTo(fitted, point)) : point.residual;
  run.begin({ method: 'lsqr', scaling: name });
  let { point, nullPart } = safeStart(run);
  let [gradient, mayProbe] = [
    Number.POSITIVE_INFINITY,
    !fitted && (objective.seeksEstimate || !keepsLeastNorm),
  ];

  for (let round = 0; round < MAX_ROUNDS && budget.steps > 0 && !run.limit(); round++) {
    const [rhs, stepsBefore] = [rhsAt(point), budget.steps];
    const target = targetFor(objective, point, norm(rhs), scaling, fitted);
    const correction = await correct(run, {
      rhs,
      adjoint: weights ? undefined : point.gradient,
      weights,
      preconditioner,
      isHard: true,
      budget,
      from: point,
      isDone: (state) =>
        state.residual <= target || isFlat(state, scaling) || isAccurate(objective, scaling, point, state),
    });
    const { last, isDone } = correction;
    const isInconsistent = weights && isDone && !(last && last.residual <= target);
    if (mayProbe && isDone && !isInconsistent) {
      const steps = PROBE_STEPS.perStep * (stepsBefore - budget.steps) + PROBE_STEPS.more;
      probes[name] ??= await probeNullSpace(run, scaling, steps, budget);
      mayProbe = false;
    }

    const [x, probed] = [plusScaled(point.x, 1, preconditioner.times(correction.z)), probes[name]];
    point = run.check(probed ? nearestTo(objective.start.x, x, probed) : x);
    if (!Number.isFinite(point.size)) return;
    nullPart += keepsLeastNorm ? driftOf(correction) : Number.POSITIVE_INFINITY;
    if (probed) nullPart = probed.nullError * norm(plusScaled(x, -1, objective.start.x));
    const isRounding = norm(rhsAt(point)) <= 4 * Number.EPSILON * magnitudeOf(objective, point, scaling);
    const claimsOptimum = isRounding || (!weights && (!last || isFlat(last, scaling)));
    const suboptimality = suboptimalityOf(objective, point, claimsOptimum, fitted);
    const error = probed && probedError(objective, point, probed, multiplied(point.gradient, scales));
    yield { point, nullPart, suboptimality, error, known: probed };

    const excess = weights ? Number.POSITIVE_INFINITY : gradientExcess(objective, point);
    const hasGained = norm(rhsAt(point)) < 0.9 * norm(rhs) || excess < gradient / 2;
    if (suboptimality <= 1 || isInconsistent || !hasGained) return;
    gradient = excess;
  }
}
