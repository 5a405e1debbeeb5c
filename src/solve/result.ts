import type { BackendInfo } from '../backends/backend.ts';
import type { ResultVector } from '../core/types.ts';

/** Why a run was cut short. */
export type Limit = 'max-iterations' | 'max-time' | 'aborted';
export type Status = 'solved' | 'least-squares' | 'stalled' | Limit;

export interface Stage {
  method: '2srk' | 'lsqr';
  /** What was scaled to unit norm in this stage. */
  scaling: 'none' | 'rows' | 'columns' | 'rows and columns';
  iterations: number;
  /** Rows of A read, checks included. */
  rows: number;
  milliseconds: number;
  /** The least ‖Ax − b‖ found by its end. */
  residualNorm: number;
}

export interface HistoryEntry {
  iteration: number;
  residualNorm: number;
  /** False where the residual comes from a full pass over A. */
  estimated: boolean;
}

export interface SolveResult<X extends ResultVector = ResultVector> {
  /** The solution, or the x with the least residual found. */
  x: X;
  /** True only for `'solved'` and `'least-squares'`. */
  converged: boolean;
  status: Status;
  /**
   * Whether a converged x is sure to be the solution nearest `x0`, should there be many. It is not where columns of
   * very different size had to be scaled to reach one.
   */
  leastNorm: boolean;
  /** ‖Ax − b‖ in float64, on the caller's own A and b. */
  residualNorm: number;
  /** `residualNorm` over ‖b‖; 0 when both are 0. */
  relativeResidual: number;
  /** Steps of all stages together. */
  iterations: number;
  /** Rows in one step of the 2SRK stage: twice `pairs`. */
  rowsPerIteration: number;
  stages: Stage[];
  history: HistoryEntry[];
  seed: number;
  backend: BackendInfo;
}
