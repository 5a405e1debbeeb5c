import type { BackendInfo } from '../../backends/engine.ts';
import type { Precision } from '../../core/precision.ts';
import type { DenseMatrix, ResultVector } from '../../core/types.ts';
import type { Status } from '../accuracy/certify.ts';
import type { HistoryEntry, Stage } from '../control/log.ts';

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
  /** ‖Ax − b‖ on the caller's own A and b, without weights, and without the rows that were left out. */
  residualNorm: number;
  /** `residualNorm` over ‖b‖; 0 when both are 0. */
  relativeResidual: number;
  /** With the option `outliers`, the rows that were left out, counted from 0 and in rising order. Otherwise none. */
  outliers: number[];
  /** Signs that those are the wrong rows, as sentences. */
  warnings: string[];
  /** Steps of all stages together. */
  iterations: number;
  /** Rows in one step of the 2SRK stage: twice `pairs`. */
  rowsPerIteration: number;
  stages: Stage[];
  history: HistoryEntry[];
  seed: number;
  /** `'f32'` if A and b were taken as float32. */
  precision: Precision;
  backend: BackendInfo;
}

export type ColumnResult = Omit<SolveResult, 'x' | 'history' | 'seed' | 'precision' | 'backend'>;

export interface SolveManyResult<X extends ResultVector = ResultVector> {
  /** A solution in each column. */
  x: DenseMatrix<X>;
  /** Whether every column has converged. */
  converged: boolean;
  /** How each right-hand side ended. */
  columns: ColumnResult[];
  seed: number;
  precision: Precision;
  backend: BackendInfo;
}
