import { BackendError, DeviceLostError, messageOf } from '../../core/errors.ts';
import { platform } from '../../core/platform.ts';
import type { EngineInfo, Kernel } from '../engine.ts';

const WANTED_FEATURES: GPUFeatureName[] = ['subgroups', 'timestamp-query'];
const WANTED_LIMITS = [
  'maxBufferSize',
  'maxStorageBufferBindingSize',
  'maxStorageBuffersPerShaderStage',
] as const;

/** A new device with the adapter's own limits. */
async function createDevice(attempts: number = platform.gpuAttempts): Promise<GPUDevice> {
  try {
    const adapter = await (await platform.gpu()).requestAdapter({ powerPreference: 'high-performance' });
    if (!adapter) throw new Error('no adapter was found');
    return await adapter.requestDevice({
      requiredFeatures: WANTED_FEATURES.filter((feature) => adapter.features.has(feature)),
      requiredLimits: Object.fromEntries(WANTED_LIMITS.map((limit) => [limit, adapter.limits[limit]])),
    });
  } catch (error) {
    if (attempts > 1) return createDevice(attempts - 1);
    throw new BackendError(`WebGPU is not available: ${messageOf(error)}. ${platform.gpuAdvice(error)}`, {
      cause: error,
    });
  }
}

let shared: Promise<GPUDevice> | undefined;
let current: GPUDevice | undefined;

/** The library's own device. It is kept between calls, with its pipelines, until it is lost. */
export function sharedDevice(): Promise<GPUDevice> {
  shared ??= createDevice().then(
    (device) => {
      current = device;
      void device.lost.then(() => forgetDevice(device));
      return device;
    },
    (error) => {
      shared = undefined;
      throw error;
    },
  );
  return shared;
}

const lost = new WeakSet<GPUDevice>();

/** The caller's device, or else the library's own. Only the latter is replaced once it is lost. */
export async function liveDevice(callers?: GPUDevice): Promise<GPUDevice> {
  if (callers && lost.has(callers)) throw new DeviceLostError('The GPU device was lost.');
  return callers ?? sharedDevice();
}

/** A job can learn of a loss before `device.lost` settles. */
export function forgetDevice(device: GPUDevice): void {
  lost.add(device);
  if (device !== current) return;
  [shared, current] = [undefined, undefined];
  device.destroy();
}

export function describeAdapter({ adapterInfo: info }: GPUDevice): { adapter: string; software: boolean } {
  // The description often names only the driver, which two different GPUs can share.
  const device = info.description?.includes(info.device) ? '' : info.device;
  const parts = info.description ? [device, info.description] : [info.vendor, info.architecture, info.device];
  const adapter = parts.filter(Boolean).join(info.description ? ', ' : ' ');
  return {
    adapter: adapter || 'unnamed adapter',
    // A browser that is told to use a software driver does not always call it a fallback.
    software: info.isFallbackAdapter || /swiftshader|llvmpipe|basic render/i.test(adapter),
  };
}

export function backendInfo(device: GPUDevice, kernel: Kernel): EngineInfo {
  return { name: 'webgpu', ...describeAdapter(device), kernel };
}

/** The largest buffer that a kernel can bind whole. */
export function maxBindingBytes({ limits }: GPUDevice): number {
  return Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31);
}
