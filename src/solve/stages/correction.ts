import { norm } from '../../core/vector.ts';
import { type LsqrState, lsqrSteps } from '../../linalg/lsqr.ts';
import type { LinearMap } from '../../linalg/maps.ts';
import type { Run } from '../run.ts';

/** A basis for reorthogonalising is kept up to this width, at which it takes 32 MiB. */
const MAX_BASIS_WIDTH = 2048;

/** The steps that are left, for runs of LSQR to share. */
export interface Budget {
  steps: number;
}

/** Minimise ‖W(AN·z) − rhs‖ over z. */
export interface CorrectionTask {
  readonly rhs: Float64Array;
  /** AᴴW times `rhs`, if a pass has found it already. */
  readonly adjoint?: Float64Array;
  /** The diagonal of W. */
  readonly weights?: Float64Array;
  readonly preconditioner: LinearMap;
  /** Whether AN may be ill-conditioned, so that a kept basis is worth having if it costs less than the passes. */
  readonly isHard: boolean;
  readonly budget: Budget;
  /** The size of the caller's residual that `rhs` stands for. Absent for steps that are not part of the solve proper. */
  readonly reportedSize?: number;
  isDone(state: LsqrState): boolean;
}

export interface Correction {
  readonly z: Float64Array;
  /** Absent if there was no step to take. */
  readonly last?: LsqrState;
  /** False if the budget or a limit ended it. */
  readonly isDone: boolean;
}

/** One run of LSQR, entered in the run's account. */
export async function correct(run: Run, task: CorrectionTask): Promise<Correction> {
  const { held, matrix } = run.objective.prepared;
  const { preconditioner, budget, reportedSize } = task;
  const width = preconditioner.cols;
  const vector = held.rowVector(task.rhs, task.weights);
  const start = task.adjoint
    ? { size: norm(task.rhs), adjoint: task.adjoint }
    : vector.sweep(new Float64Array(preconditioner.rows), 1);
  const reorthogonalize =
    task.isHard && width <= MAX_BASIS_WIDTH && width * width <= 2 * matrix.values.length;

  let [last, steps]: [LsqrState | undefined, number] = [undefined, 0];
  for (last of lsqrSteps({ vector, ...start, preconditioner, reorthogonalize })) {
    budget.steps--;
    await run.spend(reportedSize === undefined ? 0 : 1, matrix.rows);
    if (reportedSize !== undefined) run.report((last.residual / start.size) * reportedSize);
    if (task.isDone(last)) return { z: last.z, last, isDone: true };
    // Once a kept basis is full, further steps would only add noise.
    if (budget.steps <= 0 || run.limit() || (reorthogonalize && ++steps >= width + 4))
      return { z: last.z, last, isDone: false };
  }
  return { z: last?.z ?? new Float64Array(width), last, isDone: true };
}
