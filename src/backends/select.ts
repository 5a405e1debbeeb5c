import { BackendError, OptionError } from '../core/errors.ts';
import { longestRow, meanRowLength, type StoredMatrix } from '../core/matrix.ts';
import { objectWith, oneOf, type Rules } from '../core/options.ts';
import {
  type Backend,
  type BackendInfo,
  type EngineOptions,
  KERNELS,
  type Kernel,
  type TrialPlan,
} from './backend.ts';
import { cpuBackend } from './cpu/index.ts';
import { hostBackend } from './host.ts';
import { referenceBackend } from './reference/index.ts';
import { describeAdapter, sharedDevice } from './webgpu/device.ts';
import { totalWork } from './work.ts';

export const BACKENDS = ['auto', 'webgpu', 'cpu', 'reference'] as const;

export interface BackendOptions {
  /** Default `'auto'`: a hardware GPU for a large job, else `'cpu'`. One asked for by name is never replaced. */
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

export interface Selection {
  readonly backend: Backend;
  readonly reason: BackendInfo['reason'];
}

/** About half a second on one core: more than starting a device and compiling a shader take. */
const MIN_GPU_WORK = 2 ** 31;
/** Fewer floats than this in one step of all trials would leave most of a GPU idle. */
const MIN_GPU_PARALLELISM = 2 ** 15;

/** One team walks a row, or all rows for a residual record, within one dispatch. More could trip a watchdog. */
const MAX_SERIAL_WALK = 2 ** 18;

export function trialsRepayGpu(plan: TrialPlan): boolean {
  const { matrix } = plan.rows;
  if (Math.max(longestRow(matrix), 'solution' in plan.metric ? 0 : matrix.rows) > MAX_SERIAL_WALK)
    return false;
  return totalWork(plan) >= MIN_GPU_WORK && plan.trials * meanRowLength(matrix) >= MIN_GPU_PARALLELISM;
}

/** A solve takes some 50 rows for each column. On a much taller A, the upload alone costs more than that. */
export function solveRepaysGpu(matrix: StoredMatrix): boolean {
  const rowsUsed = 50 * Math.min(matrix.rows, matrix.cols);
  return (
    4 * rowsUsed * meanRowLength(matrix) >= MIN_GPU_WORK &&
    matrix.rows < rowsUsed &&
    longestRow(matrix) <= MAX_SERIAL_WALK
  );
}

async function gpuBackend(options: EngineOptions): Promise<Backend> {
  return (await import('./webgpu/index.ts')).webgpuBackend(options);
}

async function objectionToGpu(options: EngineOptions, repaysGpu: boolean): Promise<string | undefined> {
  if (options.precision === 'f64') return 'WebGPU has no float64';
  if (!repaysGpu) return 'the job would not repay a GPU';
  try {
    const { software } = describeAdapter(await sharedDevice());
    return software ? 'the only WebGPU adapter is a software driver, which is slower' : undefined;
  } catch (error) {
    if (error instanceof BackendError) return 'there is no WebGPU adapter';
    throw error;
  }
}

export async function selectBackend(
  options: BackendOptions & EngineOptions,
  matrix: StoredMatrix,
  repaysGpu: boolean,
): Promise<Selection> {
  const { backend: name = 'auto', precision } = options;
  const gpuOption = (['device', 'kernel'] as const).find((option) => options[option] !== undefined);
  if (name === 'cpu' || name === 'reference') {
    if (gpuOption) throw new OptionError(`Option '${gpuOption}' is for the webgpu back end, not '${name}'.`);
    return { backend: name === 'cpu' ? cpuBackend(options) : referenceBackend, reason: 'asked for by name' };
  }
  if (name === 'webgpu' || gpuOption) {
    if (precision === 'f64')
      throw new OptionError("Option 'precision' is 'f64', but WebGPU has no float64. Use 'cpu'.");
    const reason = name === 'webgpu' ? 'asked for by name' : `implied by the option '${gpuOption}'`;
    return { backend: await gpuBackend(options), reason };
  }
  const objection = await objectionToGpu(options, repaysGpu);
  if (!objection)
    return { backend: await gpuBackend(options), reason: 'the job is large enough to repay the GPU' };
  const backend = hostBackend(matrix, options);
  return {
    backend,
    reason: backend === referenceBackend ? `${objection}, and A is too large for WebAssembly` : objection,
  };
}
