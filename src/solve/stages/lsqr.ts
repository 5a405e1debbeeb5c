// LSQR with no factor: cheap where A is well-conditioned once scaled, and the only way where no factor fits.
import { inverses, multiplied, norm, plusScaled } from '../../core/vector.ts';
import type { LsqrState } from '../../linalg/lsqr.ts';
import { diagonal, identity } from '../../linalg/maps.ts';
import { probedError } from '../findings.ts';
import type { Point } from '../objective.ts';
import { gradientExcess, type Proposal, type Proposals, ROUNDING_SLACK } from '../proposal.ts';
import type { Run } from '../run.ts';
import { type Budget, type Correction, correct } from './correction.ts';
import { nearestTo, probeNullSpace } from './null-space.ts';

/**
 * LSQR stops when ‖Aᴴr‖ is under this times ‖A‖‖r‖. The caller's tolerance would be too loose: on an
 * ill-conditioned matrix a small gradient can hide a large removable residual. Much tighter, and LSQR would
 * take rounding error for rank.
 */
const OPTIMAL_GRADIENT = 1e-14;
const MAX_ROUNDS = 8;
/** A probe needs about the steps of a solve to working precision. One that takes far more has met a slow direction. */
const PROBE_STEPS = { perStep: 4, more: 100 };

const isOptimal = ({ gradient, matrixNorm, residual }: LsqrState): boolean =>
  gradient <= OPTIMAL_GRADIENT * matrixNorm * residual;

/** How far rounding may have taken a correction out of the row space. */
function driftOf({ z, last }: Correction): number {
  return last ? Number.EPSILON * last.matrixNorm * last.inverseNorm * norm(z) : 0;
}

/** Where a round ends: at the tolerance or the noise level if x does not fit yet, and else at rounding error. */
function targetFor({ objective }: Run, point: Point): number {
  const toFit = objective.fits(point) ? 0 : point.size / (2 * objective.excess(point));
  return Math.max(toFit, objective.noiseSize, Number.EPSILON * objective.origin.size);
}

/** The best x so far, unless it may have left the row space. */
function safeStart(run: Run): Pick<Proposal, 'point' | 'nullPart'> {
  const { latest, objective } = run;
  const isSafe =
    latest && latest.nullPart <= 1e-9 * norm(latest.point.x) && latest.point.size < objective.start.size;
  return isSafe ? latest : { point: objective.start, nullPart: 0 };
}

/**
 * Minimises the caller's own residual. Unit columns are often far faster, but lead to another of many solutions, so
 * they need the null space. `measures` asks for it in any case, for the error bound that comes with it.
 */
export async function* lsqr(
  run: Run,
  scaling: 'none' | 'columns',
  budget: Budget,
  measures: boolean,
): Proposals {
  const { objective } = run;
  const { held, findings } = objective.prepared;
  const isScaled = scaling === 'columns';
  const scales = isScaled ? inverses(held.columnNorms) : held.columnNorms.map(Math.sign);
  const preconditioner = isScaled ? diagonal(scales) : identity(scales.length);
  run.begin({ method: 'lsqr', scaling });
  let { point, nullPart } = safeStart(run);
  let [gradient, mayProbe] = [Number.POSITIVE_INFINITY, measures || isScaled];

  for (let round = 0; round < MAX_ROUNDS && budget.steps > 0 && !run.limit(); round++) {
    const [from, target, stepsBefore] = [point, targetFor(run, point), budget.steps];
    const correction = await correct(run, {
      rhs: from.residual,
      adjoint: from.gradient,
      preconditioner,
      isHard: true,
      budget,
      reportedSize: from.size,
      isDone: (state) => state.residual <= target || isOptimal(state),
    });
    const x = plusScaled(from.x, 1, preconditioner.times(correction.z));
    if (mayProbe && correction.isDone) {
      const steps = PROBE_STEPS.perStep * (stepsBefore - budget.steps) + PROBE_STEPS.more;
      findings.probes[scaling] ??= await probeNullSpace(run, scales, steps, budget);
      mayProbe = false;
    }
    const probed = findings.probes[scaling];
    point = run.check(probed ? nearestTo(objective.start.x, x, probed) : x);
    if (!Number.isFinite(point.size)) return;

    nullPart += isScaled ? Number.POSITIVE_INFINITY : driftOf(correction);
    if (probed) nullPart = probed.nullError * norm(plusScaled(x, -1, objective.start.x));
    // LSQR's own word is not enough, and an x so large that rounding would excuse any gradient proves nothing.
    const rounding = ROUNDING_SLACK * objective.magnitudeAt(point);
    const claimsOptimum = !correction.last || isOptimal(correction.last);
    const isCredible = rounding <= 0.1 * Math.max(point.size, 1e-6 * objective.origin.size);
    const excess = gradientExcess(objective, point);
    const suboptimality = Math.min(
      claimsOptimum ? excess : Number.POSITIVE_INFINITY,
      (16 * point.size) / rounding,
    );
    yield {
      point,
      nullPart,
      suboptimality: isCredible ? suboptimality : undefined,
      error: probed && probedError(objective, point, probed, multiplied(point.gradient, scales)),
      known: probed,
    };
    if (suboptimality <= 1 || !(point.size < 0.9 * from.size || excess < gradient / 2)) return;
    gradient = excess;
  }
}

/**
 * Solves a consistent system, whose rows may be scaled freely: unit rows undo any weights, and x stays in the row
 * space. The right-hand side is b, or what `fitted` makes of it, which turns any solution into that of least norm.
 */
export async function* lsqrOnUnitRows(run: Run, budget: Budget, fitted?: Proposal): Proposals {
  const { objective } = run;
  const { rowWeights, held } = objective.prepared;
  const gapAt = ({ residual }: Point): Float64Array =>
    fitted ? plusScaled(residual, -1, fitted.point.residual) : residual;
  run.begin({ method: 'lsqr', scaling: 'rows' });
  let { point, nullPart } = safeStart(run);

  for (let round = 0; round < MAX_ROUNDS && budget.steps > 0 && !run.limit(); round++) {
    const rhs = objective.balanced(gapAt(point));
    const isExact = objective.fits(point) || (fitted && !objective.fits(fitted.point));
    const reduction = isExact ? 0 : 1 / (2 * objective.excess(point));
    const target = Math.max(reduction * norm(rhs), Number.EPSILON * objective.origin.balancedSize);
    const correction = await correct(run, {
      rhs,
      weights: rowWeights,
      preconditioner: identity(held.columnNorms.length),
      isHard: true,
      budget,
      reportedSize: point.size,
      // A small gradient beside a large residual shows that the system is not consistent, or is too hard.
      isDone: ({ residual, gradient, matrixNorm }) =>
        residual <= target || gradient <= 1e-9 * matrixNorm * residual,
    });
    point = run.check(plusScaled(point.x, 1, correction.z));
    nullPart += driftOf(correction);
    const gap = gapAt(point);
    const excess = fitted && norm(gap) / (ROUNDING_SLACK * objective.magnitudeAt(fitted.point));
    const suboptimality =
      excess === undefined ? undefined : Math.max(excess, fitted?.suboptimality ?? Number.POSITIVE_INFINITY);
    yield { point, nullPart, suboptimality };
    const hasFallen = norm(objective.balanced(gap)) < norm(rhs) / 10;
    if (!hasFallen || !((correction.last?.residual ?? 0) <= target)) return;
  }
}
