import { BackendError, MemoryError, messageOf, OptionError } from '../core/errors.ts';
import { longestRow, type Structure } from '../core/matrix.ts';
import { objectWith, oneOf, type Rules } from '../core/options.ts';
import { platform } from '../core/platform.ts';
import type { Backend } from './backend.ts';
import type { Times } from './costs.ts';
import { NoWebAssembly } from './cpu/arena.ts';
import { cpuBackend, fitsCpuBackend } from './cpu/index.ts';
import { type BackendInfo, type EngineOptions, KERNELS, type Kernel } from './engine.ts';
import { referenceBackend } from './reference/index.ts';
import { describeAdapter, sharedDevice } from './webgpu/device.ts';

export const BACKENDS = ['auto', 'webgpu', 'cpu', 'reference'] as const;

export interface BackendOptions {
  /**
   * Default `'auto'`: a hardware GPU where that should be faster, else `'cpu'`. One asked for by name is never
   * replaced.
   */
  backend?: (typeof BACKENDS)[number];
  /** Your own WebGPU device, which the library never destroys. Implies `backend: 'webgpu'`. */
  device?: GPUDevice;
  /** The WebGPU kernel; by default the best for the adapter and shape. Implies `backend: 'webgpu'`. */
  kernel?: Kernel;
}

export const BACKEND_RULES: Rules<BackendOptions> = {
  backend: oneOf(BACKENDS),
  device: objectWith('createComputePipelineAsync', 'a GPUDevice'),
  kernel: oneOf(KERNELS),
};

export interface BackendChoice {
  readonly backend: Backend;
  readonly reason: BackendInfo['reason'];
  /** Where `'auto'` chose: what runs instead after an error, if anything would help. */
  onFailure?(error: unknown): Promise<BackendChoice | undefined>;
}

/** The GPU's constants are guesses, so it must promise to be this many times faster. */
const MARGIN = 1.5;
/** Plain JavaScript takes about this many times as long as the cpu back end. */
const REFERENCE_SLOWDOWN = 20;
/** One team walks a whole row within one dispatch. A longer one could trip a watchdog. */
const MAX_ROW_LENGTH = 2 ** 18;

async function gpuBackend(options: EngineOptions): Promise<Backend> {
  return (await import('./webgpu/index.ts')).webgpuBackend(options);
}

function describeTimes({ cpu, gpu }: Times): string {
  const seconds = (milliseconds: number): number => Number((milliseconds / 1000).toPrecision(1));
  return `an estimated ${seconds(cpu)} s on the cpu, and ${seconds(gpu)} s on a GPU`;
}

async function objectionToGpu(
  options: EngineOptions,
  matrix: Structure,
  times: Times,
): Promise<string | undefined> {
  if (options.precision === 'f64') return 'WebGPU has no float64';
  if (times.cpu < MARGIN * times.gpu) return `the job would not repay a GPU: ${describeTimes(times)}`;
  if (longestRow(matrix) > MAX_ROW_LENGTH)
    return `a row has over ${MAX_ROW_LENGTH} entries, too many for one GPU dispatch`;
  if (platform.gpuHazard) return platform.gpuHazard;
  try {
    const { software } = describeAdapter(await sharedDevice());
    return software ? 'the only WebGPU adapter is a software driver, which is slower' : undefined;
  } catch (error) {
    if (error instanceof BackendError) return `there is no WebGPU adapter (${messageOf(error.cause)})`;
    throw error;
  }
}

/** Runs a job, and runs it again from the start elsewhere if what `'auto'` chose cannot finish it. */
export async function orElsewhere<Result>(
  selection: BackendChoice,
  job: (selection: BackendChoice) => Promise<Result>,
): Promise<Result> {
  try {
    return await job(selection);
  } catch (error) {
    const next = await selection.onFailure?.(error);
    if (!next) throw error;
    return orElsewhere(next, job);
  }
}

/** `failed` says why a back end is out of the question. */
async function chooseBackend(
  options: EngineOptions,
  matrix: Structure,
  times: Times | undefined,
  failed: { cpu?: string; gpu?: string },
): Promise<BackendChoice> {
  const onHost = times && { ...times, cpu: times.cpu * (failed.cpu ? REFERENCE_SLOWDOWN : 1) };
  const objection = onHost
    ? (failed.gpu ?? (await objectionToGpu(options, matrix, onHost)))
    : 'the job is for stages that run only on the cpu';
  const without = (more: typeof failed): Promise<BackendChoice> =>
    chooseBackend(options, matrix, times, { ...failed, ...more });
  if (onHost && !objection) {
    return {
      backend: await gpuBackend(options),
      reason: `the job is large enough to repay the GPU: ${describeTimes(onHost)}`,
      onFailure: async (error) =>
        error instanceof BackendError || error instanceof MemoryError
          ? without({ gpu: `the GPU failed (${error.message.split('\n')[0]})` })
          : undefined,
    };
  }
  if (failed.cpu) return { backend: referenceBackend(options), reason: `${objection}. ${failed.cpu}` };
  if (!fitsCpuBackend(matrix))
    return { backend: referenceBackend(options), reason: `${objection}, and A is too large for WebAssembly` };
  return {
    backend: cpuBackend(options),
    reason: `${objection}`,
    onFailure: async (error) =>
      error instanceof NoWebAssembly ? without({ cpu: error.message }) : undefined,
  };
}

/** `times` is absent for a job that has no use for a GPU. */
export async function selectBackend(
  options: BackendOptions & EngineOptions,
  matrix: Structure,
  times?: Times,
): Promise<BackendChoice> {
  const { backend: name = 'auto', precision } = options;
  const gpuOption = (['device', 'kernel'] as const).find((option) => options[option] !== undefined);
  if (name === 'cpu' || name === 'reference') {
    if (gpuOption) throw new OptionError(`Option '${gpuOption}' is for the webgpu back end, not '${name}'.`);
    return {
      backend: name === 'cpu' ? cpuBackend(options) : referenceBackend(options),
      reason: 'asked for by name',
    };
  }
  if (name === 'webgpu' || gpuOption) {
    if (precision === 'f64')
      throw new OptionError("Option 'precision' is 'f64', but WebGPU has no float64. Use 'cpu'.");
    const reason = name === 'webgpu' ? 'asked for by name' : `implied by the option '${gpuOption}'`;
    return { backend: await gpuBackend(options), reason };
  }
  return chooseBackend(options, matrix, times, {});
}
