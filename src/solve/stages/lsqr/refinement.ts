// Float64 answers from float32 passes. The device solves for a correction, and the host takes only the true residual
// and gradient at each new x. Each round gains about as many digits as float32 has, less those of the condition number.

import { HARDWARE_SPEEDUP } from '../../../backends/costs.ts';
import type { DeviceLsqr, LsqrJob } from '../../../backends/lsqr.ts';
import { DeviceLostError, MemoryError } from '../../../core/errors.ts';
import { unlessInterrupted } from '../../../core/pacing.ts';
import { EPSILON } from '../../../core/precision.ts';
import { divided, multiplied, norm, plusScaled, spread, weightedBy } from '../../../core/vector.ts';
import type { Entries } from '../../../operators/operator.ts';
import { probedWith } from '../../accuracy/conditioning.ts';
import { gradientExcess, probedError } from '../../accuracy/error-bounds.ts';
import { pauseOf } from '../../control/budget.ts';
import type { Run } from '../../control/run.ts';
import type { System } from '../../problem/system.ts';
import { STATIONARY_GRADIENT } from './correction.ts';
import { type Equilibration, equilibrate } from './equilibration.ts';
import { lsqrOnDevice, mostStepsInFloat32 } from './on-device.ts';

/**
 * How far a round cuts the gradient. Float32 makes little of the last digits, but those are cheaper than a new round.
 */
const REDUCTION = 1e-7;
/** A round has failed unless its correction is this many times smaller than the last. */
const LEAST_GAIN = 16;
/** Rounded to float32, columns that differ by more than this could overflow once they are scaled. */
const MAX_COLUMN_SPREAD = 1e12;

export function suitsFloat32({ operator, hasUnevenRows }: System): boolean {
  return !hasUnevenRows && operator.rows >= operator.cols && spread(operator.columnNorms) < MAX_COLUMN_SPREAD;
}

/** What all rounds share. The device wants [A; D]S at a norm of about 1: `size` times less than it is. */
function jobFor(
  { operator, damping }: System,
  { scales }: Equilibration,
): { job: Omit<LsqrJob, 'rhsScale'>; size: number } {
  const [whole, size] = [norm(operator.columnNorms), norm(multiplied(operator.columnNorms, scales))];
  const job = {
    matrixScale: 1 / whole,
    scales: divided(scales, size / whole),
    damping: damping && weightedBy(new Float64Array(scales.length).fill(1 / whole), damping),
  };
  return { job, size };
}

async function refine(run: Run, lsqr: DeviceLsqr, mostSteps: number): Promise<void> {
  const { problem, measurements, budget } = run;
  const { system, origin } = problem;
  const { A } = system;
  const scaled = equilibrate(system, { columns: true });
  const [{ name, scales }, { job, size }] = [scaled, jobFor(system, scaled)];
  const structure = (A.entries as Entries).source;
  run.begin({ method: 'lsqr', scaling: name }, A.rows, A.kaczmarz?.describe());

  for (let [point, last] = [run.best, Infinity]; !run.isOver && point.residualNorm > 0; ) {
    const [from, known, rhsScale] = [point, measurements.probes[name], 1 / point.residualNorm];
    const xAt = (z: Float64Array): Float64Array =>
      plusScaled(from.x, 1 / rhsScale / size, multiplied(z, scales));
    const mayFit = problem.fits(from) ? 0 : from.residualNorm / (2 * problem.excess(from));
    const stop = {
      mostSteps,
      residual: Math.max(rhsScale * Math.max(mayFit, A.epsilon * origin.residualNorm), EPSILON.f32),
      gradientPerX: 0,
      reduction: REDUCTION,
      stationary: STATIONARY_GRADIENT.ownRows * A.epsilon,
    };
    const outcome = await lsqrOnDevice(run, {
      ...{ lsqr, structure, isWatched: budget.countsPasses || run.log.isWatched },
      job: {
        ...{ ...job, rhsScale, stop, riders: known ? undefined : 'probes' },
        pull: system.damping && divided(from.residual.subarray(A.rows * A.parts), from.residualNorm),
        refines: {
          residual: from.residual,
          gradient: divided(from.gradient, from.residualNorm / job.matrixScale),
        },
      },
      onWindow: ({ residual }, z) => run.report(residual * from.misfit, () => xAt(z)),
    });
    if (!outcome) return;
    const { z, report, isDone } = outcome;
    // The probes saw A rounded to float32.
    const least = size * ((report.least ?? 0) - EPSILON.f32);
    if (least > 0) measurements.probes[name] = probedWith(system, scaled, least);
    const probed = measurements.probes[name];
    if (!Number.isFinite(norm(z))) return;
    run.report(report.residual * from.misfit, () => xAt(z));
    // With no probe, rounding may have moved x into a null space, and later stages would not start from it.
    if (!probed && !run.isOver) return;
    point = run.check(xAt(z));
    const terms = problem.termSize(point.x);
    const isNear =
      report.gradient <= stop.stationary * report.matrixNorm * report.residual ||
      point.residualNorm <= system.rounding * terms;
    const suboptimality = isNear && isDone ? gradientExcess(problem, point) : Infinity;
    const nullPart = probed?.nullVectors.length === 0 ? 0 : Infinity;
    const error = probed && probedError(problem, point, probed, norm(multiplied(point.gradient, scales)));
    run.offer({ point, nullPart, suboptimality, error, conditioning: probed });
    const moved = norm(z) / rhsScale;
    if (suboptimality <= 1 || !isDone || !(moved < last / LEAST_GAIN)) return;
    last = moved;
  }
}

export async function refineOnDevice(run: Run, { lsqrSteps }: { lsqrSteps: number }): Promise<void> {
  const { A } = run.problem.system;
  const speedup = A.kaczmarz?.describe().software ? 1 : HARDWARE_SPEEDUP;
  try {
    // It stays open with the matrix.
    const lsqr = await A.openLsqr?.(pauseOf(run.budget.call));
    if (lsqr) await refine(run, lsqr, Math.ceil(Math.min(speedup * lsqrSteps, mostStepsInFloat32(A))));
  } catch (error) {
    // The stages that follow need no device.
    if (!(error instanceof DeviceLostError || error instanceof MemoryError)) unlessInterrupted(error);
  }
}
