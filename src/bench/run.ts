// The benchmark that the command and the page both run.
import { version } from '../../package.json';
import type { Kernel } from '../backends/engine.ts';
import { describeAdapter, sharedDevice } from '../backends/webgpu/device.ts';
import { BackendError, messageOf } from '../core/errors.ts';
import { checkOptions, NON_NEGATIVE, wholeNumber } from '../core/options.ts';
import { breather } from '../core/pacing.ts';
import { platform } from '../core/platform.ts';
import { type Job, type Place, SUITES, type Suite } from './job.ts';
import { type Limits, measureBandwidth, measurePeak } from './limits.ts';
import { type Measurement, middle, type Pace, Stopwatch, WrongAnswer } from './measure.ts';
import { type Constants, measureModel } from './model.ts';
import { describeJob } from './report.ts';
import { batchJobs } from './suites/batch.ts';
import { scanJobs } from './suites/scan.ts';
import { solveJobs } from './suites/solve.ts';
import { type TrialGrid, trialJobs } from './suites/trials.ts';

export interface Settings extends TrialGrid, Pace {
  suites: readonly Suite[];
  /** Each is timed. By default, the best for each job. */
  kernels?: Kernel[];
  repeat: number;
  requireGpu?: boolean;
}

const JOBS_PER_PEAK = 12;

export const DEFAULTS: Settings = {
  suites: SUITES,
  rows: 1024,
  cols: [16, 256, 4096],
  duration: 100,
  repeat: 5,
};

/** docs/benchmark.md describes each field. */
export interface Benchmark {
  status: 'complete' | 'aborted';
  version: string;
  date: string;
  processor: string;
  cores: number;
  runtime: string;
  adapter: string | null;
  driver: string | null;
  software: boolean | null;
  limits: Limits | null;
  peaks: number[];
  rows: number;
  measurements: Measurement[];
  wrong: string[];
  model: Constants;
}

export interface Host extends Pick<Benchmark, 'processor' | 'runtime'> {
  signal: AbortSignal;
  onNote(note: string): void;
  onProgress(fraction: number): void;
}

/** With no adapter only `cpu` is timed, unless the settings ask for one. */
async function openDevice({ kernels, requireGpu }: Settings, host: Host): Promise<GPUDevice | undefined> {
  const device = await sharedDevice().catch((error) => {
    if (kernels || requireGpu) throw error;
    host.onNote(messageOf(error));
    return undefined;
  });
  const { adapter, software } = device ? describeAdapter(device) : {};
  if (requireGpu && software)
    throw new BackendError(
      `Option 'requireGpu' needs hardware, but the only adapter is a software driver: ${adapter}.`,
    );
  return device;
}

function jobsFor(settings: Settings, hasDevice: boolean, signal: AbortSignal): Job[] {
  const placesWith = (kernels: (Kernel | undefined)[] = [undefined]): Place[] => [
    ...(hasDevice ? kernels.map((kernel): Place => ({ backend: 'webgpu', kernel, signal })) : []),
    { backend: 'cpu', signal },
  ];
  const makers: Record<Suite, () => Job[]> = {
    trials: () => trialJobs(settings, placesWith(settings.kernels)),
    solve: () => solveJobs(placesWith(settings.kernels)),
    scan: () => scanJobs(placesWith()),
    batch: () => batchJobs(placesWith()),
  };
  return SUITES.filter((suite) => settings.suites.includes(suite)).flatMap((suite) => makers[suite]());
}

function checkSettings({ repeat, duration, iterations, trials = [] }: Settings): void {
  const count = wholeNumber(1, 2 ** 31 - 1);
  checkOptions(
    { repeat, duration, iterations },
    { repeat: count, duration: NON_NEGATIVE, iterations: count },
  );
  for (const each of trials) checkOptions({ trials: each }, { trials: count });
}

/**
 * Jobs take turns, one sample each in a round. A job's samples then span the whole run, and their spread holds any
 * drift in the machine's speed.
 */
export async function runBenchmark(settings: Settings, host: Host): Promise<Benchmark> {
  checkSettings(settings);
  const [{ signal, processor, runtime }, date, began] = [host, new Date().toISOString(), performance.now()];
  const device = await openDevice(settings, host);
  const openingTime = performance.now() - began;
  const jobs = jobsFor(settings, device !== undefined, signal);
  const model = settings.suites.includes('trials')
    ? await measureModel(settings.duration, device && openingTime)
    : {};
  const bytesPerSecond = device && (await measureBandwidth(device));
  const peaks = device ? [await measurePeak(device)] : [];
  const limits = (): Limits | null =>
    bytesPerSecond ? { bytesPerSecond, flopsPerSecond: middle(peaks, Number) } : null;
  const watches = new Set(jobs.map((job) => new Stopwatch(job, settings, device, signal)));
  const [wrong, breathe] = [[] as string[], breather()];

  const result = (status: Benchmark['status']): Benchmark => ({
    ...{ status, version, date, processor, cores: platform.cores(), runtime },
    ...(device ? describeAdapter(device) : { adapter: null, software: null }),
    driver: device?.adapterInfo.description || null,
    ...{ limits: limits(), peaks, rows: settings.rows, wrong, model },
    measurements: [...watches].flatMap((watch) => watch.measurement(limits()) ?? []),
  });

  try {
    for (let round = 0; round < settings.repeat; round++) {
      for (const [i, watch] of [...watches].entries()) {
        await watch.takeSample().catch((error) => {
          if (!(error instanceof WrongAnswer)) throw error;
          // Its time would mean nothing.
          watches.delete(watch);
          wrong.push(`${describeJob(watch.job.label)}: ${error.message}.`);
        });
        host.onProgress((round + (i + 1) / jobs.length) / settings.repeat);
        await breathe();
        // This kernel never changes, so it shows how fast the machine itself is running.
        if (device && (watches.size - 1 - i) % JOBS_PER_PEAK === 0) peaks.push(await measurePeak(device));
      }
    }
    return result('complete');
  } catch (error) {
    if (signal.aborted) return result('aborted');
    throw error;
  } finally {
    await Promise.allSettled(jobs.map((job) => job.close?.()));
  }
}
