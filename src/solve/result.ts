import type { BackendInfo } from '../backends/backend.ts';
import type { DenseMatrix, ResultVector } from '../core/types.ts';

/** Why a run was cut short. */
export type Limit = 'max-iterations' | 'max-time' | 'aborted';
export type Status = 'solved' | 'least-squares' | 'stalled' | Limit;

export interface Stage {
  /** `'cholesky'` solves for many right-hand sides at once. `'active-set'` finds which bounds hold at the solution. */
  method: '2srk' | 'lsqr' | 'qr' | 'cholesky' | 'active-set';
  /** For LSQR, the factor that preconditioned it, if any. */
  preconditioner?: 'cholesky' | 'sketch' | 'qr';
  /** Where it ran. WebGPU has no float64, so only 2SRK runs there. */
  backend: BackendInfo['name'];
  /** What was scaled to unit norm in this stage. */
  scaling: 'none' | 'rows' | 'columns' | 'rows and columns';
  iterations: number;
  /** Rows of A read, checks included. */
  rows: number;
  milliseconds: number;
  /** ‖Ax − b‖ for the best x found by its end. */
  residualNorm: number;
}

export interface HistoryEntry {
  iteration: number;
  residualNorm: number;
  /** False where the residual comes from a full pass over A. */
  estimated: boolean;
}

export interface SolveResult<X extends ResultVector = ResultVector> {
  /** The solution, or else the best x found. After `maxPasses`, the current iterate. */
  x: X;
  /** True only for `'solved'` and `'least-squares'`. */
  converged: boolean;
  status: Status;
  /** Whether x has converged and is shown to be the solution nearest `x0`, should there be many. */
  leastNorm: boolean;
  /**
   * Of ‖x − x*‖/‖x*‖, erring on the high side, where x* is the exact answer at the reported rank. It is absolute where
   * x* is 0, and null if the run could not tell.
   */
  errorEstimate: number | null;
  /** The number of columns that are independent to working precision; null if not measured. */
  rank: number | null;
  /** An estimate of the largest singular value over the smallest within that rank; null if not measured. */
  condition: number | null;
  /** ‖Ax − b‖ in float64, on the caller's own A and b, without weights. */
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

export type ColumnResult = Omit<SolveResult, 'x' | 'history' | 'seed' | 'backend'>;

export interface SolveManyResult<X extends ResultVector = ResultVector> {
  /** A solution in each column. */
  x: DenseMatrix<X>;
  /** Whether every column has converged. */
  converged: boolean;
  /** How each right-hand side ended. */
  columns: ColumnResult[];
  seed: number;
  backend: BackendInfo;
}
