import type { BackendInfo } from '../backends/backend.ts';
import { selectBackend, solveRepaysGpu } from '../backends/select.ts';
import { BackendError } from '../core/errors.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { checkOptions } from '../core/options.ts';
import { freshSeed } from '../core/random.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { makeSampler } from '../core/sampling.ts';
import type { Matrix, RealMatrix, RealVector, ResultVector, Vector } from '../core/types.ts';
import { partsOf, readVector, toResultVector } from '../core/vector.ts';
import {
  PREPARE_RULES,
  type PrepareOptions,
  RUN_RULES,
  type RunOptions,
  type SolveOptions,
} from './options.ts';
import { Problem } from './problem.ts';
import type { SolveResult } from './result.ts';
import { Run } from './run.ts';
import { runStages } from './stages.ts';
import { closeSystem, openSystem, type System } from './system.ts';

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

async function open(matrix: StoredMatrix, options: PrepareOptions): Promise<System> {
  return openSystem(matrix, await selectBackend(options, matrix, solveRepaysGpu(matrix)), options.pairs);
}

function readRequest(matrix: StoredMatrix, b: Vector, options: RunOptions, startedAt: number): Request {
  const rhs = readVector(b, 'b', matrix, 'rows');
  return { b: rhs, x0: options.x0 && readVector(options.x0, 'x0', matrix, 'cols'), options, startedAt };
}

async function solveRequest(system: System, { b, x0, options, startedAt }: Request): Promise<SolveResult> {
  const {
    tolerance = 1e-10,
    noiseLevel = 0,
    sampling = 'uniform',
    finish = 'lsqr',
    seed = freshSeed(),
  } = options;
  const problem = new Problem(system, b, tolerance, noiseLevel);
  const run = new Run(problem, problem.startAt(x0), options, startedAt);
  const sampler = makeSampler(sampling, seed, system.rows.norms, 2);
  const ending = await runStages(run, sampler, finish === 'lsqr');

  const residualNorm = problem.toCallerResidual(ending.point.size);
  // Solving every other row is the best that can be done beside a zero row with a non-zero b.
  const hasLeftover =
    problem.unreachable > 0 &&
    !problem.isWithinNoise(ending.point) &&
    residualNorm > tolerance * problem.rhsNorm;
  const status = ending.status === 'solved' && hasLeftover ? 'least-squares' : ending.status;
  const converged = status === 'solved' || status === 'least-squares';
  const result: SolveResult = {
    x: toResultVector(problem.toCallerX(ending.point), system.matrix.parts),
    converged,
    status,
    leastNorm: converged && run.keepsLeastNorm,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / problem.rhsNorm,
    iterations: run.iterations,
    rowsPerIteration: 2 * system.engine.pairs,
    stages: run.stages,
    history: run.history,
    seed,
    backend: { ...system.backend },
  };
  if (run.loss) throw Object.assign(run.loss, { partial: result });
  return result;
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
  const system = await open(matrix, options);
  try {
    return await solveRequest(system, request);
  } finally {
    closeSystem(system);
  }
}

/** Checks and uploads A once. Leave its arrays unchanged until the solver is closed. */
export function prepare(A: RealMatrix, options?: PrepareOptions): Promise<Solver<Float64Array>>;
export function prepare(A: Matrix, options?: PrepareOptions): Promise<Solver>;
export async function prepare(A: Matrix, options: PrepareOptions = {}): Promise<Solver> {
  checkOptions(options, PREPARE_RULES);
  const matrix = readMatrix(A);
  const system = await open(matrix, options);
  let queue: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  return {
    backend: { ...system.backend },

    async solve(b, runOptions = {}): Promise<SolveResult> {
      if (closing) throw new BackendError('This solver is closed.');
      checkOptions(runOptions, RUN_RULES);
      const request = readRequest(matrix, b, runOptions, performance.now());
      const result = queue.then(() => solveRequest(system, request));
      queue = result.catch(() => {});
      return result;
    },

    close(): Promise<void> {
      closing ??= queue.then(() => closeSystem(system));
      return closing;
    },
  };
}
