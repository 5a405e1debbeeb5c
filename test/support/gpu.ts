import { expect } from 'vitest';
import { platform } from '../../src/core/platform.ts';
import '../../src/node.ts';

export const KERNELS = ['subgroup', 'workgroup', 'thread'];
export const GPU_KERNELS = KERNELS.map((kernel) => ({ backend: 'webgpu', kernel }));
export const BACKENDS = [{ backend: 'reference' }, { backend: 'webgpu' }];
export const EVERY_KERNEL = [{ backend: 'reference' }, ...GPU_KERNELS];

/**
 * Runs `use` with a device that has WebGPU's default limits, or reports the lower ones in `limits`.
 * Fails if a buffer leaks or a validation error goes uncaught.
 */
export async function withDevice(use, { features = ['subgroups'], limits = {} } = {}) {
  const adapter = await (await platform.gpu()).requestAdapter();
  const device = await adapter.requestDevice({ requiredFeatures: features });
  const reported = {};
  for (const name in device.limits) reported[name] = limits[name] ?? device.limits[name];
  Object.defineProperty(device, 'limits', { value: reported });

  const live = new Set();
  const created = [];
  const uncaught = [];
  device.addEventListener('uncapturederror', (event) => uncaught.push(event.error.message));
  const createBuffer = device.createBuffer.bind(device);
  Object.defineProperty(device, 'createBuffer', {
    value: (descriptor) => {
      const buffer = createBuffer(descriptor);
      const destroy = buffer.destroy.bind(buffer);
      Object.defineProperty(buffer, 'destroy', { value: () => live.delete(buffer) && destroy() });
      live.add(buffer);
      created.push(descriptor);
      return buffer;
    },
  });
  try {
    await use(device, created);
    expect(live.size, 'leaked buffers').toBe(0);
    expect(uncaught).toEqual([]);
  } finally {
    device.destroy();
  }
}
