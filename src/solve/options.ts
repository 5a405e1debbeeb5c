import { BACKEND_RULES, type BackendOptions } from '../backends/select.ts';
import {
  CALLBACK,
  NON_NEGATIVE,
  numberWhere,
  oneOf,
  type Rules,
  SEED,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { SAMPLINGS, type Sampling } from '../core/sampling.ts';
import type { Vector } from '../core/types.ts';
import type { Stage } from './result.ts';

export const FINISHES = ['auto', 'lsqr', 'none'] as const;

export interface SolveProgress {
  /** The stage that is running. */
  method: Stage['method'];
  /** Steps of all stages so far. */
  iteration: number;
  /** An estimate of ‖Ax − b‖. */
  residualNorm: number;
  /** How far that has come towards the tolerance on a log scale, from 0 to 1. */
  fraction: number;
}

/** The options that belong to a matrix. */
export interface PrepareOptions extends BackendOptions {
  /** Row pairs in one step; 1 is plain 2SRK. Default: from the shape and the adapter. */
  pairs?: number;
  /** The most threads for passes over A and for factoring. Default: one for each core. It changes no bit of x. */
  threads?: number;
}

/** The options that belong to one right-hand side. */
export interface RunOptions {
  /** The relative residual to reach. Default 1e-10. */
  tolerance?: number;
  /** ‖w‖₂ for the noise w in b. The run is `'solved'` once ‖Ax − b‖ ≤ 1.02 times it: the discrepancy principle. */
  noiseLevel?: number;
  /** How the 2SRK stage draws its rows. Default `'uniform'`. */
  sampling?: Sampling;
  /** What follows when 2SRK stalls or is the slower way. Default `'auto'`: the cheapest of LSQR and QR. */
  finish?: (typeof FINISHES)[number];
  /** Steps of all stages together. Default: no limit. */
  maxIterations?: number;
  /** In milliseconds. Default: no limit. */
  maxTime?: number;
  /** Default zero. Of many solutions, the one nearest `x0` is returned: see `leastNorm` in the result. */
  x0?: Vector;
  /** Default: a random one, reported in the result. */
  seed?: number;
  /** Ends the run early, with status `'aborted'` and the best x so far. */
  signal?: AbortSignal;
  onProgress?: (progress: SolveProgress) => void;
}

export interface SolveOptions extends PrepareOptions, RunOptions {}

export const PREPARE_RULES: Rules<PrepareOptions> = {
  pairs: wholeNumber(1, 32_768),
  threads: wholeNumber(1, 1024),
  ...BACKEND_RULES,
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
  maxTime: numberWhere('a number of milliseconds, 0 or more', (value) => value >= 0),
  x0: VECTOR,
  seed: SEED,
  signal: SIGNAL,
  onProgress: CALLBACK,
};
