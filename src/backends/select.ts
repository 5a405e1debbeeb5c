import { BackendError, OptionError } from '../core/errors.ts';
import { objectWith, oneOf, type Rules } from '../core/options.ts';
import { type Backend, KERNELS, type Kernel } from './backend.ts';
import { referenceBackend } from './reference/index.ts';

export const BACKENDS = ['auto', 'webgpu', 'reference'] as const;

export interface BackendOptions {
  /** Default `'auto'`. A back end asked for by name is never replaced. */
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

export async function selectBackend(options: BackendOptions): Promise<Backend> {
  const { backend = 'auto' } = options;
  const gpuOption = (['device', 'kernel'] as const).find((name) => options[name] !== undefined);
  if (backend === 'reference') {
    if (gpuOption)
      throw new OptionError(`Option '${gpuOption}' is for the webgpu back end, not '${backend}'.`);
    return referenceBackend;
  }
  const { webgpuBackend } = await import('./webgpu/index.ts');
  try {
    return await webgpuBackend(options);
  } catch (error) {
    if (backend === 'auto' && !gpuOption && error instanceof BackendError) return referenceBackend;
    throw error;
  }
}
