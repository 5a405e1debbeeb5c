import { BACKEND_RULES, type BackendOptions } from '../backends/choose.ts';
import { OptionError } from '../core/errors.ts';
import {
  BOOLEAN,
  CALLBACK,
  checkOptions,
  FALL,
  NON_NEGATIVE,
  numberWhere,
  oneOf,
  type Rules,
  SEED,
  SHARE,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { PRECISIONS, type Precision } from '../core/precision.ts';
import { freshSeed } from '../core/random.ts';
import { SAMPLINGS, type Sampling } from '../core/sampling.ts';
import type { RealVector, Vector } from '../core/types.ts';
import { METHOD_OPTIONS, METHODS, type MethodOptions, reads } from './methods.ts';
import type { TrialStatistics } from './statistics.ts';

export const ROW_GENERATORS = ['auto', 'host', 'device'] as const;

/** Steps and trials are counted in 32-bit words on a device. */
const MAX_COUNT = 2 ** 31 - 1;

export interface TrialProgress {
  /** The share of all steps of all trials that is done, from 0 to 1. */
  fraction: number;
  /** Summarises what has been recorded so far. */
  statistics(): TrialStatistics;
}

export interface TrialOptions extends BackendOptions, MethodOptions {
  /** How rows are drawn: evenly, by squared norm, or each once before any twice. Default `'uniform'`. */
  sampling?: Sampling;
  /** Multiplies every step; above 0 and under 2. Default 1. */
  relaxation?: number;
  /** Averages the iterates that come after this step. The histories and `x` then describe that running mean. */
  averageFrom?: number;
  /** The number of independent runs. Default 40. */
  trials?: number;
  /** Steps of the method in each trial. Default 5000. */
  iterations?: number;
  /** Steps between records of the error. The start and the end are always recorded. Default: `iterations`/100. */
  recordEvery?: number;
  /** Default: a random one, reported in the result. */
  seed?: number;
  /** The number of the first trial, for running a study in parts. Default 0. */
  firstTrial?: number;
  /** Where every trial starts. Default zero. */
  x0?: Vector;
  /** Each trial adds its own standard normal vector to `x0`. */
  randomStart?: boolean;
  /**
   * Each trial adds its own normal noise to b, with this standard deviation in each entry, and keeps it for all its
   * steps.
   */
  trialNoise?: number;
  /**
   * For `stepsToTolerance`: a trial counts as done once its error is this fraction of its starting error. The trial
   * still takes all its steps.
   */
  tolerance?: number;
  /**
   * The true solution, if known. The histories then hold ‖x − solution‖. Otherwise they hold ‖Ax − b‖, which costs a
   * pass over A for each record.
   */
  solution?: Vector;
  /** Probabilities of the quantiles to report. Default 0.05, 0.25, 0.5, 0.75 and 0.95. */
  quantiles?: readonly number[];
  /**
   * `'f64'` follows the error down to 1e-14, on the cpu back end. Default `'f32'`; the reference is always float64.
   */
  precision?: Precision;
  /** The most threads that the cpu back end may use. Default: one for each core. It changes no result. */
  threads?: number;
  /**
   * Where the webgpu back end draws its random rows; the results are the same. Default `'auto'`: on the device, except
   * that `'norm'` sampling is drawn on the host.
   */
  rowGenerator?: (typeof ROW_GENERATORS)[number];
  /** The most trials to run at once. It changes memory use and no result. */
  batchSize?: number;
  /** Ends the run early, with status `'aborted'` and what was finished. */
  signal?: AbortSignal;
  onProgress?: (progress: TrialProgress) => void;
}

/** For a real system. With options of this type, x is known to be a `Float64Array`. */
export interface RealTrialOptions extends TrialOptions {
  x0?: RealVector;
  solution?: RealVector;
}

const TRIAL_RULES: Rules<TrialOptions> = {
  method: oneOf(METHODS),
  sampling: oneOf(SAMPLINGS),
  blockSize: wholeNumber(2, 8),
  sampleSize: wholeNumber(2, 64),
  outliers: SHARE,
  switchAt: wholeNumber(0, MAX_COUNT),
  relaxation: numberWhere('above 0 and under 2', (value) => value > 0 && value < 2),
  averageFrom: wholeNumber(0, MAX_COUNT),
  trials: wholeNumber(1, MAX_COUNT),
  iterations: wholeNumber(0, MAX_COUNT),
  recordEvery: wholeNumber(1, MAX_COUNT),
  seed: SEED,
  firstTrial: wholeNumber(0, MAX_COUNT),
  x0: VECTOR,
  randomStart: BOOLEAN,
  trialNoise: NON_NEGATIVE,
  tolerance: FALL,
  solution: VECTOR,
  quantiles: {
    expected: 'an array of probabilities from 0 to 1',
    accepts: (value) => Array.isArray(value) && value.every((p) => typeof p === 'number' && p >= 0 && p <= 1),
  },
  precision: oneOf(PRECISIONS),
  threads: wholeNumber(1, 1024),
  rowGenerator: oneOf(ROW_GENERATORS),
  batchSize: wholeNumber(1, MAX_COUNT),
  signal: SIGNAL,
  onProgress: CALLBACK,
  ...BACKEND_RULES,
};

export function checkTrialOptions(options: TrialOptions): void {
  checkOptions(options, TRIAL_RULES);
  const { method = '2srk', sampling = 'uniform' } = options;
  for (const [name, owners] of Object.entries(METHOD_OPTIONS)) {
    const listed = `${owners.length > 1 ? 'methods' : 'method'} '${owners.join("', '")}'`;
    if (options[name as keyof TrialOptions] !== undefined && !reads(method, name))
      throw new OptionError(`Option '${name}' is for the ${listed}, not '${method}'.`);
  }
  if (sampling === 'uniform') return;
  if (method === 'cyclic') throw new OptionError("Option 'sampling' does not apply to the method 'cyclic'.");
  if (options.rowGenerator === 'device' && sampling === 'norm') {
    throw new OptionError(
      `Option 'rowGenerator' is 'device', but '${sampling}' sampling is drawn on the host only.`,
    );
  }
}

type Defaulted =
  | 'method'
  | 'sampling'
  | 'trials'
  | 'iterations'
  | 'recordEvery'
  | 'firstTrial'
  | 'seed'
  | 'relaxation'
  | 'quantiles'
  | 'precision';
export type TrialSettings = TrialOptions & Required<Pick<TrialOptions, Defaulted>>;

export function withDefaults(options: TrialOptions): TrialSettings {
  const {
    method = '2srk',
    sampling = 'uniform',
    trials = 40,
    iterations = 5000,
    firstTrial = 0,
    relaxation = 1,
    precision = 'f32',
  } = options;
  const {
    recordEvery = Math.max(1, Math.ceil(iterations / 100)),
    seed = freshSeed(),
    quantiles = [0.05, 0.25, 0.5, 0.75, 0.95],
  } = options;
  return {
    ...options,
    method,
    sampling,
    trials,
    iterations,
    recordEvery,
    firstTrial,
    seed,
    relaxation,
    quantiles,
    precision,
  };
}
