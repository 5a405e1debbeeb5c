import { norm, plusScaled } from '../../core/vector.ts';
import { type LsqrState, lsqrSteps } from '../../linalg/lsqr.ts';
import type { LinearMap } from '../../linalg/maps.ts';
import type { Point } from '../objective.ts';
import { storedOf } from '../prepared.ts';
import type { Run } from '../run.ts';
import type { Scaling } from './scaling.ts';

/** A basis for reorthogonalising is kept up to this width, at which it takes 32 MiB. */
const MAX_BASIS_WIDTH = 2048;

/** The steps that are left, for runs of LSQR to share. */
export interface Budget {
  steps: number;
}

/** Minimise ‖WAN·z − rhs‖ over z, where the diagonal W weights the rows and N is the preconditioner. */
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
  /** The point that N·z corrects. Absent for steps that are not part of the solve proper. */
  readonly from?: Point;
  isDone(state: LsqrState): boolean;
}

/**
 * LSQR stops when ‖Aᴴr‖ is under this times ‖A‖‖r‖. The caller's tolerance would be too loose: on an
 * ill-conditioned matrix a small gradient can hide a large removable residual. Much tighter, and LSQR would
 * take rounding error for rank. With scaled rows, it need only show that the system is not consistent.
 */
const FLAT_GRADIENT = { ownRows: 1e-14, scaledRows: 1e-9 };

export function isFlat({ gradient, matrixNorm, residual }: LsqrState, { weights }: Scaling): boolean {
  return gradient <= FLAT_GRADIENT[weights ? 'scaledRows' : 'ownRows'] * matrixNorm * residual;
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
  const { prepared } = run.objective;
  const [{ held }, matrix] = [prepared, storedOf(prepared)];
  const { preconditioner, budget, from } = task;
  const width = preconditioner.cols;
  const vector = held.rowVector(task.rhs, task.weights);
  const start = task.adjoint ? { size: norm(task.rhs), adjoint: task.adjoint } : vector.sweep();
  const reorthogonalize =
    task.isHard && width <= MAX_BASIS_WIDTH && width * width <= 2 * matrix.values.length;

  let [last, steps]: [LsqrState | undefined, number] = [undefined, 0];
  for (last of lsqrSteps({ vector, ...start, preconditioner, reorthogonalize })) {
    budget.steps--;
    const { z, residual } = last;
    await run.spend(from ? 1 : 0, matrix.rows);
    if (from)
      run.report((residual / start.size) * from.size, () => plusScaled(from.x, 1, preconditioner.times(z)));
    if (task.isDone(last)) return { z, last, isDone: true };
    // Once a kept basis is full, further steps would only add noise.
    if (budget.steps <= 0 || run.limit() || (reorthogonalize && ++steps >= width + 4))
      return { z, last, isDone: false };
  }
  return { z: last?.z ?? new Float64Array(width), last, isDone: true };
}
