// One run of LSQR, within the limits of a solve.

import { Pipeline } from '../../../backends/stepper.ts';
import type { LinearMap } from '../../../core/maps.ts';
import { once } from '../../../core/once.ts';
import { Pacer } from '../../../core/pacing.ts';
import { norm, plusScaled } from '../../../core/vector.ts';
import { type LsqrReport, type LsqrStart, openLsqr } from '../../../linalg/lsqr.ts';
import type { Operator } from '../../../operators/operator.ts';
import type { Run } from '../../control/run.ts';
import { windowPieces } from '../../control/windows.ts';
import type { Point } from '../../problem/point.ts';
import type { Equilibration } from './equilibration.ts';

/** A basis for reorthogonalising is kept up to this width, at which it takes 32 MiB. */
const MAX_BASIS_WIDTH = 2048;

/**
 * LSQR stops when ‖Aᴴr‖ is under this many ε of ‖A‖‖r‖. The caller's tolerance would be too loose: on an
 * ill-conditioned matrix a small gradient can hide a large error. Much tighter, and LSQR would take rounding error for
 * rank. With scaled rows, it need only show that the system is not consistent.
 */
export const STATIONARY_GRADIENT = { ownRows: 45, scaledRows: 4.5e6 };

export function isStationary(report: LsqrReport, { operator, weights }: Equilibration): boolean {
  const share = STATIONARY_GRADIENT[weights ? 'scaledRows' : 'ownRows'] * operator.epsilon;
  return report.gradient <= share * report.matrixNorm * report.residual;
}

/** Minimise ‖operator·N·z − rhs‖ over z, where N is the preconditioner. */
export interface CorrectionTask extends LsqrStart {
  readonly operator: Operator;
  readonly preconditioner: LinearMap;
  /** Whether AN may be ill-conditioned, so that a kept basis is worth having if it costs less than the passes. */
  readonly mayReorthogonalize: boolean;
  readonly maxSteps: number;
  /** The point that N·z corrects. Absent for a probe, whose steps are free. */
  readonly from?: Point;
  isDone(report: LsqrReport, z: Float64Array): boolean;
}

export interface Correction {
  readonly z: Float64Array;
  readonly steps: number;
  /** Absent if there was no step to take. */
  readonly last?: LsqrReport;
  /** False if it ran out of steps, or a limit ended it. */
  readonly isDone: boolean;
}

export async function correct(run: Run, task: CorrectionTask): Promise<Correction> {
  const { problem, budget } = run;
  const { A, damping } = problem.system;
  const { operator, preconditioner, from } = task;
  const width = preconditioner.cols;
  const floats = A.entries?.source.values.length ?? A.rows * A.parts * width;
  const reorthogonalize = task.mayReorthogonalize && width <= MAX_BASIS_WIDTH && width * width <= 2 * floats;
  // Once a kept basis is full, further steps would only add noise.
  const to = Math.min(Math.ceil(task.maxSteps), reorthogonalize ? width + 4 : Infinity);
  const isCut = (): boolean => budget.limit() !== undefined;
  const schedule = { from: 0, to, windowSteps: 1, pacer: new Pacer(1), mostInPiece: 1, isCut };
  const pieces = windowPieces(schedule, (stretch) => stretch);
  const shrink = from ? from.residualNorm / norm(task.rhs) : 1;

  let outcome: Correction = { z: new Float64Array(width), steps: 0, isDone: false };
  const pipeline = new Pipeline(openLsqr(operator, preconditioner, reorthogonalize));
  for await (const { report, state: z = outcome.z } of pipeline.run(task, pieces)) {
    if (report.steps === 0) return { ...outcome, isDone: true };
    await run.spend(from ? report.steps : 0, report.steps * A.rows);
    if (from) {
      const x = once(() => plusScaled(from.x, 1, preconditioner.times(z)));
      const whole = shrink * report.residual;
      const penalty = damping ? problem.penaltyAt(x()) : 0;
      run.report(Math.sqrt(Math.max(0, whole - penalty)) * Math.sqrt(whole + penalty), x);
    }
    const isDone = report.gradient === 0 || task.isDone(report, z);
    outcome = { z, steps: outcome.steps + report.steps, last: report, isDone };
    if (isDone) break;
  }
  return outcome;
}
