import type { BackendInfo } from '../backends/backend.ts';
import { selectBackend, solveRepaysGpu } from '../backends/select.ts';
import { BackendError } from '../core/errors.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { checkOptions } from '../core/options.ts';
import { readMatrix } from '../core/read-matrix.ts';
import type { Matrix, RealMatrix, RealVector, ResultVector, Vector } from '../core/types.ts';
import { partsOf, readVector } from '../core/vector.ts';
import { drive } from './drive.ts';
import { Objective } from './objective.ts';
import {
  PREPARE_RULES,
  type PrepareOptions,
  RUN_RULES,
  type RunOptions,
  type SolveOptions,
} from './options.ts';
import { backendOf, closePrepared, type Prepared, prepareMatrix } from './prepared.ts';
import type { SolveResult } from './result.ts';
import { Run } from './run.ts';

/** A matrix that stays on its back end, for many right-hand sides. */
export interface Solver<X extends ResultVector = ResultVector> {
  readonly backend: BackendInfo;
  /** Calls made together run one after another. */
  solve(b: Vector, options?: RunOptions): Promise<SolveResult<X>>;
  /** Frees the matrix once the solves already asked for have ended. */
  close(): Promise<void>;
}

interface Request {
  readonly b: Float64Array;
  readonly x0?: Float64Array;
  readonly options: RunOptions;
  readonly startedAt: number;
}

async function open(matrix: StoredMatrix, options: SolveOptions): Promise<Prepared> {
  // Under a noise level only LSQR runs, and it has no use for a GPU.
  const repaysGpu = solveRepaysGpu(matrix) && (!options.noiseLevel || options.finish === 'none');
  return prepareMatrix(matrix, await selectBackend(options, matrix, repaysGpu), options.pairs);
}

function readRequest(matrix: StoredMatrix, b: Vector, options: RunOptions, startedAt: number): Request {
  const rhs = readVector(b, 'b', matrix, 'rows');
  return { b: rhs, x0: options.x0 && readVector(options.x0, 'x0', matrix, 'cols'), options, startedAt };
}

function solveRequest(prepared: Prepared, { b, x0, options, startedAt }: Request): Promise<SolveResult> {
  return drive(new Run(new Objective(prepared, b, x0, options), options, startedAt));
}

/** Solves Ax = b, in the least-squares sense if it must. Failing to converge is a status, not an error. */
export function solve(
  A: RealMatrix,
  b: RealVector,
  options?: SolveOptions & { x0?: RealVector },
): Promise<SolveResult<Float64Array>>;
export function solve(A: Matrix, b: Vector, options?: SolveOptions): Promise<SolveResult>;
export async function solve(A: Matrix, b: Vector, options: SolveOptions = {}): Promise<SolveResult> {
  const startedAt = performance.now();
  checkOptions(options, { ...RUN_RULES, ...PREPARE_RULES });
  const matrix = readMatrix(A, partsOf(b, options.x0));
  const request = readRequest(matrix, b, options, startedAt);
  const prepared = await open(matrix, options);
  try {
    return await solveRequest(prepared, request);
  } finally {
    closePrepared(prepared);
  }
}

/** Checks and uploads A once. Leave its arrays unchanged until the solver is closed. */
export function prepare(A: RealMatrix, options?: PrepareOptions): Promise<Solver<Float64Array>>;
export function prepare(A: Matrix, options?: PrepareOptions): Promise<Solver>;
export async function prepare(A: Matrix, options: PrepareOptions = {}): Promise<Solver> {
  checkOptions(options, PREPARE_RULES);
  const matrix = readMatrix(A);
  const prepared = await open(matrix, options);
  let queue: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  return {
    backend: backendOf(prepared),

    async solve(b, runOptions = {}): Promise<SolveResult> {
      if (closing) throw new BackendError('This solver is closed.');
      checkOptions(runOptions, RUN_RULES);
      const request = readRequest(matrix, b, runOptions, performance.now());
      const result = queue.then(() => solveRequest(prepared, request));
      queue = result.catch(() => {});
      return result;
    },

    close(): Promise<void> {
      closing ??= queue.then(() => closePrepared(prepared));
      return closing;
    },
  };
}
