// LSQR with no factor: cheap where A is well-conditioned once scaled, and the only way where no factor can be had.
import { NEGLIGIBLE } from '../../../backends/costs.ts';
import { type Shape, widthOf } from '../../../core/matrix.ts';
import { multiplied, norm, plusScaled } from '../../../core/vector.ts';
import type { LsqrReport } from '../../../linalg/lsqr.ts';
import { gradientExcess, probedError } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';
import { correct, isStationary } from './correction.ts';
import { type Equilibration, equilibrate } from './equilibration.ts';
import { nearestTo, probeNullSpace } from './null-space.ts';

const MAX_ROUNDS = 8;
/**
 * A probe needs about the steps of a solve to working precision. One that takes far more has met a slow direction.
 */
const PROBE_STEPS = { perStep: 4, more: 100 };
/** After a solve of this little work, a probe is made even if no estimate is sought. */
const CHEAP_PROBE = 20 * NEGLIGIBLE;

/** Rounds of LSQR on one scaling of the system, each restarted from a true residual. */
class Restarts {
  private readonly problem: Problem;

  /** Given an earlier solution `fitted`, it solves the consistent system Ax = A·fitted in place of Ax = b. */
  constructor(
    private readonly run: Run,
    private readonly scaled: Equilibration,
    private readonly fitted?: Proposal,
  ) {
    this.problem = run.problem;
  }

  /** Takes its steps from those that are `left`. */
  async solve(left: { steps: number }): Promise<void> {
    const { run, problem, scaled, fitted } = this;
    const { probes } = run.measurements;
    const { name, operator, weights, scales, preconditioner, keepsLeastNorm } = scaled;
    run.begin({ method: 'lsqr', scaling: name });
    let { point, nullPart } = this.safeStart();
    let mayProbe = !fitted && problem.goal.noise === 0;

    for (let round = 0, lastExcess = Infinity; round < MAX_ROUNDS && left.steps > 0 && !run.isOver; round++) {
      const [from, rhs] = [point, this.rhsAt(point)];
      const target = this.targetFor(point, norm(rhs));
      const { z, steps, last, isDone } = await correct(run, {
        operator,
        rhs,
        adjoint: weights ? undefined : point.gradient,
        preconditioner,
        mayReorthogonalize: true,
        maxSteps: left.steps,
        from,
        isDone: (report, z) =>
          report.residual <= target || isStationary(report, scaled) || this.isAccurate(from, report, z),
      });
      left.steps -= steps;
      const isInconsistent = weights && isDone && !(last && last.residual <= target);
      const needsProbe =
        problem.goal.estimate !== 'optional' || !keepsLeastNorm || steps * operator.passWork <= CHEAP_PROBE;
      if (mayProbe && needsProbe && isDone && !isInconsistent) {
        const mostSteps = PROBE_STEPS.perStep * steps + PROBE_STEPS.more;
        probes[name] ??= await probeNullSpace(run, scaled, mostSteps, left);
        mayProbe = false;
      }

      const [x, probed] = [plusScaled(point.x, 1, preconditioner.times(z)), probes[name]];
      point = run.check(probed ? nearestTo(problem.start.x, x, probed) : x);
      if (!Number.isFinite(point.residualNorm)) return;
      // Rounding may take a correction out of the row space.
      const drift = last ? operator.epsilon * last.matrixNorm * last.inverseNorm * norm(z) : 0;
      nullPart += keepsLeastNorm ? drift : Infinity;
      if (probed) nullPart = probed.nullError * norm(plusScaled(x, -1, problem.start.x));
      const suboptimality = this.suboptimalityAt(point, !weights && (!last || isStationary(last, scaled)));
      const error = probed && probedError(problem, point, probed, norm(multiplied(point.gradient, scales)));
      run.offer({ point, nullPart, suboptimality, error, conditioning: probed });

      const excess = weights ? Infinity : gradientExcess(problem, point);
      const hasGained = norm(this.rhsAt(point)) < 0.9 * norm(rhs) || excess < lastExcess / 2;
      if (suboptimality <= 1 || isInconsistent || !hasGained) return;
      lastExcess = excess;
    }
  }

  /** The last x proposed, unless it may have left the row space or is no better than the start. */
  private safeStart(): Pick<Proposal, 'point' | 'nullPart'> {
    const [{ latest }, { start }] = [this.run, this.problem];
    const isSafe = latest && latest.nullPart <= 1e-9 * norm(latest.point.x);
    return isSafe && latest.point.residualNorm < start.residualNorm ? latest : { point: start, nullPart: 0 };
  }

  private gapAt({ residual }: Point): Float64Array {
    return this.fitted ? plusScaled(residual, -1, this.fitted.point.residual) : residual;
  }

  private rhsAt(point: Point): Float64Array {
    return this.scaled.weights ? this.problem.system.onUnitRows(this.gapAt(point)) : point.residual;
  }

  private get rhsNorm(): number {
    return this.problem.origin[this.scaled.weights ? 'unitRowResidualNorm' : 'residualNorm'];
  }

  /**
   * The residual at which a round ends: that of the tolerance or the noise if x can still come to fit, else rounding
   * error.
   */
  private targetFor(point: Point, residualNorm: number): number {
    const { problem, fitted } = this;
    const mayFit = !problem.fits(point) && (!fitted || problem.fits(fitted.point));
    const rounding = this.scaled.operator.epsilon * this.rhsNorm;
    return Math.max(mayFit ? residualNorm / (2 * problem.excess(point)) : 0, problem.goal.noise, rounding);
  }

  /** Whether a run that ends on its error has got there, by a bound that is known already. */
  private isAccurate({ x }: Point, { gradient }: LsqrReport, z: Float64Array): boolean {
    const [probed, { error }] = [this.run.measurements.probes[this.scaled.name], this.problem.goal];
    if (!probed || !error) return false;
    const bound = (probed.inverseNorm * gradient) / probed.leastSingularValue;
    return bound <= 0.9 * error * norm(plusScaled(x, 1, this.scaled.preconditioner.times(z)));
  }

  /** `isStationary` says that LSQR's own stopping test was met, which is necessary but not sufficient. */
  private suboptimalityAt(point: Point, isStationary: boolean): number {
    const { problem, fitted, scaled } = this;
    const { system, origin } = problem;
    const rounding = system.sumRounding * problem.termSize((fitted?.point ?? point).x);
    if (fitted) return Math.max(fitted.suboptimality ?? Infinity, norm(this.gapAt(point)) / rounding);
    // An x so large that rounding would excuse any gradient proves nothing.
    if (rounding > 0.1 * Math.max(point.residualNorm, 1e-6 * origin.residualNorm)) return Infinity;
    const terms = this.rhsNorm + norm(multiplied(point.x, scaled.operator.columnNorms));
    const isNear = isStationary || norm(this.rhsAt(point)) <= system.rounding * terms;
    return isNear ? gradientExcess(problem, point) : Infinity;
  }
}

export async function lsqrAlone(
  run: Run,
  { lsqrSteps }: { lsqrSteps: number },
): Promise<'out of steps' | undefined> {
  const { system, goal } = run.problem;
  const left = { steps: lsqrSteps };
  // Uneven rows ruin LSQR's rate, and scaling them is harmless if the system is consistent. With damping or bounds it
  // seldom is.
  const mayScaleRows = system.rowWeights !== undefined && goal.error === undefined;
  const scalesRows = mayScaleRows && system.hasUnevenRows;
  // That try has half as many steps again.
  const half = { steps: lsqrSteps / 2 };
  if (scalesRows && !run.verdict?.leastNorm)
    await new Restarts(run, equilibrate(system, { rows: true, columns: true })).solve(half);
  if (!run.isOver && !(scalesRows && run.verdict))
    await new Restarts(run, equilibrate(system, { columns: true })).solve(left);
  // Scaled columns found a solution x₁, but perhaps not the one of least norm. Ax = Ax₁ is consistent and has the same
  // solutions, so solving it with unscaled columns finds that one.
  if (!run.isOver && mayScaleRows && run.verdict?.leastNorm === false)
    await new Restarts(run, equilibrate(system, { rows: true }), run.verdict.proposal).solve(left);
  return left.steps > 0 ? undefined : 'out of steps';
}

/** Stopping early regularises only if the large singular directions come first, as they do in plain LSQR from x0. */
export function plainLsqr(run: Run): Promise<void> {
  const { system } = run.problem;
  return new Restarts(run, equilibrate(system, {})).solve({ steps: mostLsqrSteps(system.A) });
}

/** With nothing to follow it, LSQR gets a hundred steps for each column. */
export function mostLsqrSteps(A: Shape): number {
  return 100 * widthOf(A);
}
