import { BACKEND_RULES, type BackendOptions } from '../../backends/choose.ts';
import {
  BOOLEAN,
  CALLBACK,
  NON_NEGATIVE,
  numberWhere,
  objectWith,
  oneOf,
  type Rule,
  type Rules,
  SEED,
  SHARE,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../../core/options.ts';
import { PRECISIONS, type Precision } from '../../core/precision.ts';
import { SAMPLINGS, type Sampling } from '../../core/sampling.ts';
import type { Matrix, RealVector, ResultVector, Vector } from '../../core/types.ts';
import type { Limits } from '../control/budget.ts';
import type { SolveProgress } from '../control/log.ts';
import { FINISHES } from '../control/run.ts';

/** The options that say what is minimised. Given to `prepare`, they are the defaults of its solves. */
export interface TermOptions {
  /**
   * Adds Σ damping[j]²·(x_j − x0_j)² to what is minimised (Tikhonov, or ridge, regularisation). One number for all
   * columns, or one for each. Default 0.
   */
  damping?: number | RealVector;
  /**
   * A weight of 0 or more for each row, which multiplies that row's squared residual. A row of weight 0 may hold NaN.
   * Default: all 1.
   */
  weights?: RealVector;
  /** Bounds on x: one number for all entries, or one for each. They may be infinite. */
  lower?: number | RealVector;
  upper?: number | RealVector;
  /** Restricts x to real values when A or b is complex. Required for bounds on a complex system. */
  real?: boolean;
}

/** The options that belong to a matrix. */
export interface PrepareOptions extends BackendOptions, TermOptions {
  /**
   * Row pairs in one step of 2SRK, the two-subspace randomized Kaczmarz method; 1 is the plain method. Default: 1 on
   * the cpu, and on WebGPU a number that suits the adapter and the shape of A.
   */
  pairs?: number;
  /**
   * The most threads for passes over A and for factoring. Default: one for each core, up to 16. The result is the
   * same, bit for bit, with any number.
   */
  threads?: number;
  /**
   * `'f32'` takes A and b as float32, and on WebGPU keeps the whole solve on the device. Default `'f64'`, unless A, b
   * or `out` is a GPUBuffer.
   */
  precision?: Precision;
}

/** The options that belong to one right-hand side. */
export interface RunOptions<X extends ResultVector = ResultVector> extends TermOptions, Limits {
  /**
   * The ‖Ax − b‖/‖b‖ to reach. With damping or bounds, the relative error in x instead. Default 1e-10, or 1e-5 in
   * float32.
   */
  tolerance?: number;
  /**
   * The 2-norm of the noise in b, if known. The run ends as `'solved'` once ‖Ax − b‖ ≤ 1.02·noiseLevel, since a closer
   * fit would only fit the noise (the discrepancy principle).
   */
  noiseLevel?: number;
  /**
   * The largest share of rows whose b may be garbage, under 0.5. x is then the least-squares fit of the others, which
   * are found by a search. Default 0.
   */
  outliers?: number;
  /**
   * How the 2SRK stage draws its rows. Default `'uniform'`, but `'without-replacement'` with damping or bounds, and
   * where the columns of `solveMany` share their steps.
   */
  sampling?: Sampling;
  /** What follows when 2SRK stalls or is the slower way. Default `'auto'`: the cheapest of LSQR and QR. */
  finish?: (typeof FINISHES)[number];
  /**
   * The starting guess, and the point that damping pulls x towards. Default zero. If there are many solutions, the
   * solver aims for the one nearest `x0`; `leastNorm` in the result says whether that was confirmed.
   */
  x0?: Vector;
  /** A storage buffer of `device` to write x to, as float32. For `solveMany`, by rows. */
  out?: GPUBuffer;
  /** Default: a random one, reported in the result. */
  seed?: number;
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

/** The entries are checked later, once the shape of A is known. */
const FOR_COLUMNS: Rule = {
  expected: 'a number or a vector',
  accepts: (value) => typeof value === 'number' || VECTOR.accepts(value),
};

const TERM_RULES: Rules<TermOptions> = {
  damping: FOR_COLUMNS,
  weights: VECTOR,
  lower: FOR_COLUMNS,
  upper: FOR_COLUMNS,
  real: BOOLEAN,
};

export const PREPARE_RULES: Rules<PrepareOptions> = {
  pairs: wholeNumber(1, 32_768),
  threads: wholeNumber(1, 1024),
  precision: oneOf(PRECISIONS),
  ...BACKEND_RULES,
  ...TERM_RULES,
};

export const RUN_RULES: Rules<RunOptions> = {
  tolerance: numberWhere('at least 0 and under 1', (value) => value >= 0 && value < 1),
  noiseLevel: NON_NEGATIVE,
  outliers: SHARE,
  sampling: oneOf(SAMPLINGS),
  finish: oneOf(FINISHES),
  maxIterations: numberWhere('a whole number, 0 or more', (steps) => steps >= 0 && !(steps % 1)),
  maxPasses: numberWhere('a number, 0 or more', (value) => value >= 0),
  maxTime: numberWhere('a number of milliseconds, 0 or more', (value) => value >= 0),
  x0: VECTOR,
  out: objectWith('mapAsync', 'a GPUBuffer'),
  seed: SEED,
  signal: SIGNAL,
  onProgress: CALLBACK,
  ...TERM_RULES,
};

export const SOLVE_RULES: Rules<SolveOptions> = { ...RUN_RULES, ...PREPARE_RULES };
