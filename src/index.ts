export type { BackendInfo } from './backends/engine.ts';
export type { BatchBuffers, PreparedBatch } from './batch/encoder.ts';
export type { BatchMatrices } from './batch/input.ts';
export { type PrepareBatchOptions, prepareBatch } from './batch/prepare-batch.ts';
export { type BatchOptions, type BatchResult, solveBatch } from './batch/solve-batch.ts';
export {
  BackendError,
  DeviceLostError,
  InputError,
  KaczmarzError,
  MemoryError,
  OptionError,
} from './core/errors.ts';
export type { Sampling } from './core/sampling.ts';
export type {
  Complex,
  CsrMatrix,
  DenseMatrix,
  LinearOperator,
  Matrix,
  MatrixLike,
  RealMatrix,
  RealVector,
  Vector,
  VectorLike,
} from './core/types.ts';
export { type Problem, type ProblemOptions, problems } from './problems/index.ts';
export type { Status } from './solve/accuracy/certify.ts';
export type {
  PrepareOptions,
  RealSolveOptions,
  RunOptions,
  SolveManyOptions,
  SolveOptions,
} from './solve/api/options.ts';
export type { SolveManyResult, SolveResult } from './solve/api/result.ts';
export { prepare, type Solver, solve, solveMany } from './solve/api/solve.ts';
export type { SolveProgress, Stage } from './solve/control/log.ts';
export type { Analysis, AnalyzeOptions } from './theory/analysis.ts';
export { analyze } from './theory/analyze.ts';
export type { FreshProblemOptions } from './trials/fresh-study.ts';
export type { Method } from './trials/methods.ts';
export type { RealTrialOptions, TrialOptions, TrialProgress } from './trials/options.ts';
export { runTrials, type TrialResult } from './trials/run-trials.ts';
export type { TrialStatistics } from './trials/statistics.ts';
