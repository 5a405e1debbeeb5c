import type { BackendInfo } from '../../backends/engine.ts';
import { BackendError } from '../../core/errors.ts';
import type { Float32Matrix, StoredMatrix } from '../../core/matrix.ts';
import { checkOptions } from '../../core/options.ts';
import type { Products } from '../../core/read-products.ts';
import { partsOf } from '../../core/read-vector.ts';
import type {
  AnyA,
  BufferMatrix,
  MatrixLike,
  RealA,
  RealMatrix,
  RealMatrixLike,
  RealVector,
  RealVectorLike,
  ResultVector,
  VectorLike,
} from '../../core/types.ts';
import { answerMany, answerOne } from './answers.ts';
import {
  type ManyRunOptions,
  PREPARE_RULES,
  type PrepareOptions,
  type RealSolveOptions,
  RUN_RULES,
  type RunOptions,
  SOLVE_RULES,
  type SolveManyOptions,
  type SolveOptions,
  type TermOptions,
} from './options.ts';
import {
  type Answerer,
  type GivenMatrix,
  precisionOf,
  readGivenMatrix,
  readMany,
  readRequest,
} from './request.ts';
import type { SolveManyResult, SolveResult } from './result.ts';
import { MatrixSolver } from './solver.ts';
import { readTerms } from './terms.ts';

/** A matrix that stays on its back end, for many right-hand sides. Calls made together run one after another. */
export interface Solver<X extends ResultVector = ResultVector> {
  readonly backend: BackendInfo;
  solve(b: VectorLike | GPUBuffer, options?: RunOptions<X>): Promise<SolveResult<X>>;
  solveMany(B: MatrixLike | BufferMatrix, options?: ManyRunOptions<X>): Promise<SolveManyResult<X>>;
  /** Frees the matrix once the solves already asked for have ended. */
  close(): Promise<void>;
  /** The same, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}

/** Where the runtime lacks `Symbol.asyncDispose`, compiled `await using` looks for this registered symbol. */
const ASYNC_DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

async function solverFor(A: GivenMatrix, options: Omit<SolveOptions, 'x0'>): Promise<Answerer> {
  if ('openSolver' in A) return A.openSolver(options);
  if (options.precision !== 'f32') return new MatrixSolver(A as StoredMatrix | Products, options);
  const { Float32Solver } = await import('./float32-solver.ts');
  return new Float32Solver(A as StoredMatrix | Float32Matrix, options);
}

/**
 * Minimises Σ weights[i]·|a_i·x − b_i|² + Σ damping[j]²·|x_j − x0_j|² over lower ≤ x ≤ upper: with no options, solves
 * Ax = b in the least-squares sense. Failing to converge is a status, not an error.
 */
export function solve(
  A: RealA,
  b: RealVectorLike | GPUBuffer,
  options?: RealSolveOptions,
): Promise<SolveResult<Float64Array>>;
export function solve(
  A: AnyA,
  b: VectorLike,
  options: SolveOptions<Float64Array> & { real: true },
): Promise<SolveResult<Float64Array>>;
export function solve(A: AnyA, b: VectorLike | GPUBuffer, options?: SolveOptions): Promise<SolveResult>;
export async function solve(
  A: AnyA,
  b: VectorLike | GPUBuffer,
  given: SolveOptions<never> = {},
): Promise<SolveResult> {
  const startedAt = performance.now();
  checkOptions(given as SolveOptions, SOLVE_RULES);
  const options = { ...given, precision: precisionOf(given as SolveOptions, { A, b }) } as SolveOptions;
  const matrix = readGivenMatrix(A, options, partsOf({ b, x0: options.x0 }));
  const request = readRequest(matrix, b, options, startedAt);
  const solver = await solverFor(matrix, options);
  return answerOne(solver, request).finally(() => solver.close());
}

/** Like `solve`, for each column of B. The columns share the loading of A's rows, or one factorisation of A. */
export function solveMany(
  A: RealA,
  B: RealMatrixLike | BufferMatrix,
  options?: SolveManyOptions<Float64Array> & { x0?: RealVector | RealMatrix },
): Promise<SolveManyResult<Float64Array>>;
export function solveMany(
  A: AnyA,
  B: MatrixLike,
  options: SolveManyOptions<Float64Array> & { real: true },
): Promise<SolveManyResult<Float64Array>>;
export function solveMany(
  A: AnyA,
  B: MatrixLike | BufferMatrix,
  options?: SolveManyOptions,
): Promise<SolveManyResult>;
export async function solveMany(
  A: AnyA,
  B: MatrixLike | BufferMatrix,
  given: SolveManyOptions<never> = {},
): Promise<SolveManyResult> {
  const startedAt = performance.now();
  checkOptions(given as SolveOptions, SOLVE_RULES);
  const options = { ...given, precision: precisionOf(given as SolveOptions, { A, B }) } as SolveManyOptions;
  const matrix = readGivenMatrix(A, options, partsOf({ B, x0: options.x0 }));
  const request = readMany(matrix, B, options, startedAt);
  const solver = await solverFor(matrix, options);
  return answerMany(solver, matrix, request).finally(() => solver.close());
}

/**
 * Checks and uploads A once. Leave its arrays, and those of the options, unchanged until the solver is closed. A
 * GPUBuffer is read anew in each solve.
 */
export function prepare(A: RealA, options?: PrepareOptions): Promise<Solver<Float64Array>>;
export function prepare(A: AnyA, options?: PrepareOptions): Promise<Solver>;
export async function prepare(A: AnyA, stated: PrepareOptions = {}): Promise<Solver> {
  checkOptions(stated, PREPARE_RULES);
  const options = { ...stated, precision: precisionOf(stated, { A }) };
  const { damping, weights, lower, upper, real } = options;
  const defaults: TermOptions = { damping, weights, lower, upper, real };
  const matrix = readGivenMatrix(A, options);
  const solver = await solverFor(matrix, options);
  let queue: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;

  function withDefaults<Options extends ManyRunOptions>(rhs: object, given: Options): Options {
    if (closing) throw new BackendError('This solver is closed.');
    checkOptions<ManyRunOptions>(given, RUN_RULES);
    precisionOf({ ...options, out: given.out }, { ...rhs });
    const own = Object.entries(given).filter(([, value]) => value !== undefined);
    return { ...defaults, ...Object.fromEntries(own) } as Options;
  }

  function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = queue.then(work);
    queue = result.catch(() => {});
    return result;
  }

  function close(): Promise<void> {
    closing ??= queue.then(() => solver.close());
    return closing;
  }

  const opening = solver.open(readTerms(defaults, matrix));
  return {
    backend: await opening.catch((error) => close().then(() => Promise.reject(error))),

    async solve(b, given = {}): Promise<SolveResult> {
      const request = readRequest(matrix, b, withDefaults({ b }, given), performance.now());
      return inTurn(() => answerOne(solver, request));
    },

    async solveMany(B, given = {}): Promise<SolveManyResult> {
      const request = readMany(matrix, B, withDefaults({ B }, given), performance.now());
      return inTurn(() => answerMany(solver, matrix, request));
    },

    close,
    [ASYNC_DISPOSE]: close,
  };
}
