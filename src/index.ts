export type { BackendInfo } from './backends/backend.ts';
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
  Matrix,
  MatrixLike,
  RealMatrix,
  RealVector,
  Vector,
  VectorLike,
} from './core/types.ts';
export { type Problem, type ProblemOptions, problems } from './problems/index.ts';
export type {
  PrepareOptions,
  RealSolveOptions,
  RunOptions,
  SolveManyOptions,
  SolveOptions,
  SolveProgress,
} from './solve/options.ts';
export type { SolveManyResult, SolveResult, Stage, Status } from './solve/result.ts';
export { prepare, type Solver, solve, solveMany } from './solve/solve.ts';
export type { Analysis, AnalyzeOptions } from './theory/analysis.ts';
export { analyze } from './theory/analyze.ts';
export type { Method, RealTrialOptions, TrialOptions, TrialProgress } from './trials/options.ts';
export { runTrials, type TrialResult } from './trials/run-trials.ts';
export type { TrialStatistics } from './trials/statistics.ts';
