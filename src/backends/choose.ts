// Which back end a job is to run on, by name. It loads none of them.
import { BackendError, MemoryError, messageOf, OptionError } from '../core/errors.ts';
import { objectWith, oneOf, type Rules } from '../core/options.ts';
import { platform } from '../core/platform.ts';
import type { Times } from './costs.ts';
import { NoWebAssembly } from './cpu/arena.ts';
import { type BackendInfo, type EngineOptions, KERNELS, type Kernel } from './engine.ts';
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

export interface Choice {
  readonly name: BackendInfo['name'];
  readonly reason: BackendInfo['reason'];
  /** Where `'auto'` chose: what runs instead after an error, if anything would help. */
  onFailure?(error: unknown): Promise<Choice | undefined>;
}

/** What `'auto'` goes by. */
export interface Candidate {
  /** Absent for a job that has no use for a GPU. */
  readonly times?: Times;
  /** Any other reason to keep it off one. */
  readonly objection?: string;
  readonly isTooLargeForCpu?: boolean;
}

/** The GPU's constants are guesses, so it must promise to be this many times faster. */
const MARGIN = 1.5;
/** Plain JavaScript takes about this many times as long as the cpu back end. */
const REFERENCE_SLOWDOWN = 20;

function describeTimes({ cpu, gpu }: Times): string {
  const seconds = (milliseconds: number): number => Number((milliseconds / 1000).toPrecision(1));
  return `an estimated ${seconds(cpu)} s on the cpu, and ${seconds(gpu)} s on a GPU`;
}

async function objectionToGpu(times: Times, objection?: string): Promise<string | undefined> {
  if (objection) return objection;
  if (times.cpu < MARGIN * times.gpu) return `the job would not repay a GPU: ${describeTimes(times)}`;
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
export async function orElsewhere<
  Chosen extends { onFailure?(error: unknown): Promise<Chosen | undefined> },
  Result,
>(selection: Chosen, job: (selection: Chosen) => Promise<Result>): Promise<Result> {
  try {
    return await job(selection);
  } catch (error) {
    const next = await selection.onFailure?.(error);
    if (!next) throw error;
    return orElsewhere(next, job);
  }
}

/** `failed` says why a back end is out of the question. */
async function chooseAmong(job: Candidate, failed: { cpu?: string; gpu?: string }): Promise<Choice> {
  const onHost = job.times && { ...job.times, cpu: job.times.cpu * (failed.cpu ? REFERENCE_SLOWDOWN : 1) };
  const objection = onHost
    ? (failed.gpu ?? (await objectionToGpu(onHost, job.objection)))
    : 'the job is for stages that run only on the cpu';
  const without = (more: typeof failed): Promise<Choice> => chooseAmong(job, { ...failed, ...more });
  if (onHost && !objection) {
    return {
      name: 'webgpu',
      reason: `the job is large enough to repay the GPU: ${describeTimes(onHost)}`,
      onFailure: async (error) =>
        error instanceof BackendError || error instanceof MemoryError
          ? without({ gpu: `the GPU failed (${error.message.split('\n')[0]})` })
          : undefined,
    };
  }
  if (failed.cpu) return { name: 'reference', reason: `${objection}. ${failed.cpu}` };
  if (job.isTooLargeForCpu)
    return { name: 'reference', reason: `${objection}, and A is too large for WebAssembly` };
  return {
    name: 'cpu',
    reason: `${objection}`,
    onFailure: async (error) =>
      error instanceof NoWebAssembly ? without({ cpu: error.message }) : undefined,
  };
}

/** `precision` is that of all the arithmetic, if the caller has a say in it. */
export async function chooseBackend(
  options: BackendOptions & Pick<EngineOptions, 'precision'>,
  job: Candidate,
): Promise<Choice> {
  const { backend: name = 'auto', precision } = options;
  const gpuOption = (['device', 'kernel'] as const).find((option) => options[option] !== undefined);
  if (name === 'cpu' || name === 'reference') {
    if (gpuOption) throw new OptionError(`Option '${gpuOption}' is for the webgpu back end, not '${name}'.`);
    return { name, reason: 'asked for by name' };
  }
  if (name === 'webgpu' || gpuOption) {
    if (precision === 'f64')
      throw new OptionError("Option 'precision' is 'f64', but WebGPU has no float64. Use 'cpu'.");
    return {
      name: 'webgpu',
      reason: name === 'webgpu' ? 'asked for by name' : `implied by the option '${gpuOption}'`,
    };
  }
  return chooseAmong(precision === 'f64' ? { ...job, objection: 'WebGPU has no float64' } : job, {});
}
