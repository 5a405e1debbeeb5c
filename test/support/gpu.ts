import { expect } from 'vitest';
import { platform } from '../../src/core/platform.ts';
import '../../src/node.ts';

export const KERNELS = ['subgroup', 'workgroup', 'thread'];
export const BACKENDS = [{ backend: 'reference' }, { backend: 'cpu' }, { backend: 'webgpu' }];
/** A small solve takes no step on the GPU unless an option asks for 2SRK, as a limit on steps does. */
export const ON_GPU = { backend: 'webgpu', maxIterations: 1e9 };
export const SOLVERS = [...BACKENDS.slice(0, 2), ON_GPU];
export const EVERY_KERNEL = [
  { backend: 'reference' },
  { backend: 'cpu' },
  ...KERNELS.map((kernel) => ({ backend: 'webgpu', kernel })),
];

/** Makes the library choose the buffers and team sizes that it would on a GPU. The driver stays what it is. */
export function poseAsHardware(device) {
  const { subgroupMinSize, subgroupMaxSize } = device.adapterInfo;
  const value = {
    description: 'posing as hardware',
    isFallbackAdapter: false,
    subgroupMinSize,
    subgroupMaxSize,
  };
  return Object.defineProperty(device, 'adapterInfo', { value, configurable: true });
}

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
  for (const method of ['createBuffer', 'createTexture', 'createQuerySet']) {
    const create = device[method].bind(device);
    Object.defineProperty(device, method, {
      value: (descriptor) => {
        const resource = create(descriptor);
        const destroy = resource.destroy.bind(resource);
        Object.defineProperty(resource, 'destroy', { value: () => live.delete(resource) && destroy() });
        live.add(resource);
        created.push(descriptor);
        return resource;
      },
    });
  }
  try {
    await use(device, created);
    expect(live.size, 'leaked resources').toBe(0);
    expect(uncaught).toEqual([]);
  } finally {
    device.destroy();
  }
}
