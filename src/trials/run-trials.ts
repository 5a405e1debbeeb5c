import { trialTimes } from '../backends/costs.ts';
import type { BackendInfo, Profile } from '../backends/engine.ts';
import { type BackendChoice, orElsewhere, selectBackend } from '../backends/select.ts';
import { breather } from '../core/pacing.ts';
import type { MatrixLike, RealMatrixLike, RealVectorLike, ResultVector, VectorLike } from '../core/types.ts';
import { toResultVector } from '../core/vector.ts';
import { stepsToTolerance } from './arrivals.ts';
import { driveToEnd } from './drive.ts';
import {
  checkTrialOptions,
  type Method,
  type RealTrialOptions,
  type TrialOptions,
  type TrialSettings,
  withDefaults,
} from './options.ts';
import { Recorder } from './recorder.ts';
import { summarize, summarizeInTurns, type TrialStatistics } from './statistics.ts';
import { planStudy, type Study } from './study.ts';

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
export function runTrials(A: MatrixLike, b: VectorLike, options: TrialOptions = {}): Promise<TrialResult> {
  return runStudy(A, b, options);
}

/** What the command line needs beyond the public options. */
interface Extras {
  readonly profile?: Profile;
  /**
   * The number of trials in the whole study, when this run is one part of it. `'auto'` then picks the same back end
   * for every part.
   */
  readonly wholeStudy?: number;
}

export async function runStudy(
  A: MatrixLike,
  b: VectorLike,
  options: TrialOptions,
  { profile, wholeStudy }: Extras = {},
): Promise<TrialResult> {
  checkTrialOptions(options);
  const settings = withDefaults(options);
  const breathe = breather();
  const study = await planStudy(A, b, settings);
  await breathe();
  const { plan } = study;
  const times = trialTimes({ ...plan, trials: wholeStudy ?? plan.trials });
  const selection = await selectBackend({ ...options, profile }, plan.rows.matrix, times);
  return orElsewhere(selection, (chosen) => runOn(chosen, study, settings));
}

async function runOn(
  { backend, reason }: BackendChoice,
  study: Study,
  settings: TrialSettings,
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
