import type { BackendInfo } from '../backends/backend.ts';
import type { DenseMatrix, ResultVector } from '../core/types.ts';

/** Why a run was cut short. */
export type Limit = 'max-iterations' | 'max-time' | 'aborted';
/**
 * How a run ended.
 * - `'solved'`: the residual is within `tolerance` or `noiseLevel`.
 * - `'least-squares'`: x is the minimiser, though a residual may remain. Damped and bounded runs converge to this.
 * - `'stalled'`: no method could improve x further, and it has not converged.
 * - Otherwise a limit cut it short. `maxPasses` is reported as `'max-iterations'`.
 */
export type Status = 'solved' | 'least-squares' | 'stalled' | Limit;

/** One method's part in a solve. A solve may try several in turn. */
export interface Stage {
  /** `'cholesky'` solves for many right-hand sides at once. `'active-set'` finds which bounds hold at the solution. */
  method: '2srk' | 'lsqr' | 'qr' | 'cholesky' | 'active-set';
  /** For LSQR, the factor that preconditioned it, if any. */
  preconditioner?: 'cholesky' | 'sketch' | 'qr';
  /** Where the stage ran. WebGPU has no float64, so only 2SRK runs there. */
  backend: BackendInfo['name'];
  /** What was scaled to unit norm in this stage. */
  scaling: 'none' | 'rows' | 'columns' | 'rows and columns';
  iterations: number;
  /** Rows of A read, checks included. */
  rows: number;
  milliseconds: number;
  /** ‖Ax − b‖ for the best x found by the end of this stage. */
  residualNorm: number;
}

export interface HistoryEntry {
  iteration: number;
  residualNorm: number;
  /** True if `residualNorm` is a method's running estimate, false if it was computed by a full pass over A. */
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
   * An estimate of the relative error ‖x − x*‖/‖x*‖ that errs on the high side. x* is the exact answer for A taken to
   * have the reported `rank`. If x* is 0, this is the absolute error. Null if the run could not tell.
   */
  errorEstimate: number | null;
  /** The number of columns that are independent to working precision; null if not measured. */
  rank: number | null;
  /**
   * An estimate of A's largest singular value over its smallest nonzero one, going by `rank`; null if not measured.
   */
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
