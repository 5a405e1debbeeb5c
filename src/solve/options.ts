import { BACKEND_RULES, type BackendOptions } from '../backends/select.ts';
import {
  BOOLEAN,
  CALLBACK,
  NON_NEGATIVE,
  numberWhere,
  oneOf,
  type Rule,
  type Rules,
  SEED,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { SAMPLINGS, type Sampling } from '../core/sampling.ts';
import type { Matrix, RealVector, ResultVector, Vector } from '../core/types.ts';
import type { Stage } from './result.ts';

export const FINISHES = ['auto', 'lsqr', 'none'] as const;

export interface SolveProgress<X extends ResultVector = ResultVector> {
  /** The stage that is running. */
  method: Stage['method'];
  /** Steps of all stages so far. */
  iteration: number;
  /** The rows that those steps read, over the rows of A, as `maxPasses` counts them. */
  passes: number;
  /** An estimate of ‖Ax − b‖. */
  residualNorm: number;
  /** How far the run has come towards the tolerance on a log scale, from 0 to 1. */
  fraction: number;
  /** In `solveMany`, the right-hand side that this is about; `fraction` is for all of them. Otherwise 0. */
  column: number;
  /** The current iterate, within the bounds. It is worked out only when asked for. */
  x(): X;
}

/** The options that say what is minimised. Given to `prepare`, they are the defaults of its solves. */
export interface TermOptions {
  /** d in the term d²·‖x − x0‖². Default 0. */
  damping?: number;
  /** One for each row, 0 or more: the factor on its squared residual. Default 1. */
  weights?: RealVector;
  /** Bounds on x: one number for all entries, or one for each. They may be infinite. */
  lower?: number | RealVector;
  upper?: number | RealVector;
  /** Whether x must be real although the system is complex. Bounds on such a system need it. */
  real?: boolean;
}

/** The options that belong to a matrix. */
export interface PrepareOptions extends BackendOptions, TermOptions {
  /** Row pairs in one step; 1 is plain 2SRK. Default: from the shape and the adapter. */
  pairs?: number;
  /** The most threads for passes over A and for factoring. Default: one for each core. It changes no bit of x. */
  threads?: number;
}

/** The options that belong to one right-hand side. */
export interface RunOptions<X extends ResultVector = ResultVector> extends TermOptions {
  /** The relative residual to reach; with damping or bounds, the relative error. Default 1e-10. */
  tolerance?: number;
  /** ‖w‖₂ for the noise w in b. The run is `'solved'` once ‖Ax − b‖ ≤ 1.02 times it: the discrepancy principle. */
  noiseLevel?: number;
  /** How the 2SRK stage draws its rows. Default `'uniform'`, or `'without-replacement'` with damping or bounds. */
  sampling?: Sampling;
  /** What follows when 2SRK stalls or is the slower way. Default `'auto'`: the cheapest of LSQR and QR. */
  finish?: (typeof FINISHES)[number];
  /** Steps of all stages together. Default: no limit. */
  maxIterations?: number;
  /** Rows read by steps, over the rows of A. The run then ends with its current iterate. Default: no limit. */
  maxPasses?: number;
  /** In milliseconds. Default: no limit. */
  maxTime?: number;
  /** Default zero. Damping pulls x towards it. Of many solutions, the one nearest `x0` is returned: see `leastNorm` in the result. */
  x0?: Vector;
  /** Default: a random one, reported in the result. */
  seed?: number;
  /** Ends the run early, with status `'aborted'` and the best x so far. */
  signal?: AbortSignal;
  onProgress?: (progress: SolveProgress<X>) => void;
}

export interface ManyRunOptions<X extends ResultVector = ResultVector> extends Omit<RunOptions<X>, 'x0'> {
  /** One vector for all right-hand sides, or a matrix with a column for each. */
  x0?: Vector | Matrix;
}

export interface SolveOptions<X extends ResultVector = ResultVector> extends PrepareOptions, RunOptions<X> {}
export interface SolveManyOptions<X extends ResultVector = ResultVector>
  extends PrepareOptions,
    ManyRunOptions<X> {}

/** For a real system. With options of this type, x is known to be a `Float64Array`. */
export interface RealSolveOptions extends SolveOptions<Float64Array> {
  x0?: RealVector;
}

/** Their entries are checked once the shape of A is known. */
const BOUND: Rule = {
  expected: 'a number or a vector',
  accepts: (value) => typeof value === 'number' || VECTOR.accepts(value),
};

const TERM_RULES: Rules<TermOptions> = {
  damping: NON_NEGATIVE,
  weights: VECTOR,
  lower: BOUND,
  upper: BOUND,
  real: BOOLEAN,
};

export const PREPARE_RULES: Rules<PrepareOptions> = {
  pairs: wholeNumber(1, 32_768),
  threads: wholeNumber(1, 1024),
  ...BACKEND_RULES,
  ...TERM_RULES,
};

export const RUN_RULES: Rules<RunOptions> = {
  tolerance: numberWhere('at least 0 and under 1', (value) => value >= 0 && value < 1),
  noiseLevel: NON_NEGATIVE,
  sampling: oneOf(SAMPLINGS),
  finish: oneOf(FINISHES),
  maxIterations: numberWhere(
    'a whole number, 0 or more',
    (value) => value >= 0 && Math.floor(value) === value,
  ),
  maxPasses: numberWhere('a number, 0 or more', (value) => value >= 0),
  maxTime: numberWhere('a number of milliseconds, 0 or more', (value) => value >= 0),
  x0: VECTOR,
  seed: SEED,
  signal: SIGNAL,
  onProgress: CALLBACK,
  ...TERM_RULES,
};
