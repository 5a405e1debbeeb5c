import { orElsewhere } from '../backends/choose.ts';
import { trialTimes } from '../backends/costs.ts';
import type { BackendInfo } from '../backends/engine.ts';
import { type BackendChoice, selectBackend } from '../backends/select.ts';
import { OptionError } from '../core/errors.ts';
import { breather } from '../core/pacing.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { partsOf } from '../core/read-vector.ts';
import type { MatrixLike, RealMatrixLike, RealVectorLike, ResultVector, VectorLike } from '../core/types.ts';
import { toResultVector } from '../core/vector.ts';
import { stepsToTolerance } from './arrivals.ts';
import { driveToEnd } from './drive.ts';
import { type FreshProblemOptions, freshStudy, isFreshProblem } from './fresh-study.ts';
import type { Method } from './methods.ts';
import {
  checkTrialOptions,
  type RealTrialOptions,
  type TrialOptions,
  type TrialSettings,
  withDefaults,
} from './options.ts';
import { findStall } from './pilot.ts';
import { Recorder } from './recorder.ts';
import { summarize, summarizeInTurns, type TrialStatistics } from './statistics.ts';
import { type Study, storedStudy } from './study.ts';

export interface TrialResult<X extends ResultVector = ResultVector> extends TrialStatistics {
  /** After an abort, `trials` or `iterations` is less than was asked for. */
  status: 'complete' | 'aborted';
  method: Method;
  trials: number;
  firstTrial: number;
  iterations: number;
  /** The rows that one step reads. Multiply `steps` by this to compare methods at equal work. */
  rowsPerIteration: number;
  /** For `'hybrid'`: the step at which it turned to RK; `iterations` or more if it never did. */
  switchAt?: number;
  seed: number;
  /** What the histories hold: ‖x − solution‖ or ‖Ax − b‖. */
  metric: 'error' | 'residual';
  /** The history of each trial, one after another: `errors[trial * steps.length + i]` is taken at step `steps[i]`. */
  errors: Float64Array;
  /**
   * With the option `tolerance`: for each trial, the first recorded step at which its error was at most `tolerance`
   * times its starting error. Infinity if it never was.
   */
  stepsToTolerance?: Float64Array;
  /** The final iterates, trial-major: `x[trial * cols + j]`. */
  x: X;
  backend: BackendInfo;
}

/** Runs independent trials of a Kaczmarz method on Ax = b, and records how the error of each falls. */
export function runTrials(
  A: RealMatrixLike,
  b: RealVectorLike,
  options?: RealTrialOptions,
): Promise<TrialResult<Float64Array>>;
export function runTrials(A: MatrixLike, b: VectorLike, options?: TrialOptions): Promise<TrialResult>;
/** The same, with a fresh A, solution and noise for each trial. The histories hold errors. */
export function runTrials(
  problem: FreshProblemOptions,
  options?: RealTrialOptions,
): Promise<TrialResult<Float64Array>>;
export async function runTrials(
  A: MatrixLike | FreshProblemOptions,
  second?: unknown,
  third?: TrialOptions,
): Promise<TrialResult> {
  if (!isFreshProblem(A)) return runStudy({ A, b: second as VectorLike }, third === undefined ? {} : third);
  if (third) throw new OptionError('A fresh problem makes its own b, so the options come second.');
  return runStudy(A, second === undefined ? {} : (second as TrialOptions));
}

export type Subject = { readonly A: MatrixLike; readonly b: VectorLike } | FreshProblemOptions;

/** What the command line needs beyond the public options. */
interface Extras {
  /**
   * The number of trials in the whole study, when this run is one part of it. `'auto'` then picks the same back end
   * for every part.
   */
  readonly wholeStudy?: number;
  /** Called once the back end is ready, so that the steps can be timed. */
  onStart?(): void;
}

function studyOf(subject: Subject, settings: TrialSettings): Study {
  if (isFreshProblem(subject)) return freshStudy(subject, settings);
  const { x0, solution } = settings;
  return storedStudy(readMatrix(subject.A, partsOf({ b: subject.b, x0, solution })), subject.b, settings);
}

export async function runStudy(
  subject: Subject,
  options: TrialOptions,
  extras?: Extras,
): Promise<TrialResult> {
  checkTrialOptions(options);
  const settings = withDefaults(options);
  const breathe = breather();
  const study = studyOf(subject, settings);
  await breathe();
  return runPlanned(study, settings, extras);
}

export async function runPlanned(
  given: Study,
  settings: TrialSettings,
  extras: Extras = {},
): Promise<TrialResult> {
  const { wholeStudy, onStart } = extras;
  const isPiloted = settings.method === 'hybrid' && settings.switchAt === undefined;
  const plan = isPiloted
    ? { ...given.plan, switchAt: await findStall(given.plan, given.startOf(0), settings.signal) }
    : given.plan;
  const times = trialTimes({ ...plan, trials: wholeStudy ?? plan.trials });
  const selection = await selectBackend(settings, plan.rows.matrix, times);
  return orElsewhere(selection, (chosen) => runOn(chosen, { ...given, plan }, settings, onStart));
}

async function runOn(
  { backend, reason }: BackendChoice,
  study: Study,
  settings: TrialSettings,
  onStart?: () => void,
): Promise<TrialResult> {
  const { method, quantiles, tolerance, batchSize, signal, onProgress } = settings;
  const { plan } = study;
  const recorder = new Recorder(study);
  const statistics = (): TrialStatistics => {
    const { errors, steps } = recorder.histories();
    return summarize(errors, steps, quantiles);
  };

  const report = (fraction: number): void => onProgress?.({ fraction, statistics });
  const { info, loss } = await driveToEnd(backend, study, recorder, {
    batchSize,
    signal,
    report,
    onStart,
  });

  const { trials, iterations, steps, errors, x } = recorder.outcome();
  const result: TrialResult = {
    status: recorder.finished === plan.trials ? 'complete' : 'aborted',
    method,
    trials,
    firstTrial: study.firstTrial,
    iterations,
    rowsPerIteration: plan.sampler.rowsPerStep,
    ...(method === 'hybrid' && { switchAt: plan.switchAt }),
    seed: plan.sampler.seed,
    metric: 'solution' in plan.metric ? 'error' : 'residual',
    ...(await summarizeInTurns(errors, steps, quantiles)),
    errors,
    ...(tolerance && { stepsToTolerance: stepsToTolerance(errors, steps, tolerance) }),
    x: toResultVector(x, plan.rows.matrix.parts),
    backend: { ...info, reason },
  };
  if (loss) throw Object.assign(loss, { partial: trials > 0 ? result : undefined });
  return result;
}
