// The caller's own GPUBuffers: whether they can be used, and writing x into one.

import copyKernel from '../../../shaders/kernels/copy.wgsl';
import { describe, InputError } from '../../core/errors.ts';
import { requireMemory } from '../../core/memory.ts';
import { platform } from '../../core/platform.ts';
import type { ResidentMatrix } from '../resident.ts';
import { maxBindingBytes } from './device.ts';
import { BoundKernel, pipelineFor } from './pipelines.ts';
import type { Resources } from './resources.ts';

/** The specification's values. */
const [STORAGE_USAGE, COMPUTE_STAGE] = [128, 4];

const owners = new WeakMap<GPUBuffer, GPUDevice>();

/** Only the device can tell, by refusing to bind it. */
async function belongsToDevice(device: GPUDevice, buffer: GPUBuffer): Promise<boolean> {
  if (owners.get(buffer) === device) return true;
  device.pushErrorScope('validation');
  try {
    const layout = device.createBindGroupLayout({
      entries: [{ binding: 0, visibility: COMPUTE_STAGE, buffer: { type: 'read-only-storage' } }],
    });
    device.createBindGroup({ layout, entries: [{ binding: 0, resource: { buffer, size: 4 } }] });
  } finally {
    if (!(await platform.waitForGpu(device.popErrorScope().catch(() => null)))) owners.set(buffer, device);
  }
  return owners.get(buffer) === device;
}

/** All that can be told without asking the device. */
export function checkBufferFits(device: GPUDevice, name: string, buffer: GPUBuffer, floats: number): void {
  const refusal = (why: string): InputError => new InputError(`The GPUBuffer of ${name} ${why}.`);
  if (typeof buffer?.mapAsync !== 'function')
    throw new InputError(`${name} must be a GPUBuffer, but is ${describe(buffer)}.`);
  if (buffer.size < 4 * floats)
    throw refusal(`is too small: it has ${buffer.size} bytes, and ${floats} floats take ${4 * floats}`);
  if (!(buffer.usage & STORAGE_USAGE)) throw refusal('lacks the usage STORAGE');
  if (buffer.mapState !== 'unmapped') throw refusal('is still mapped');
  const remedy = "Ask for a higher 'maxStorageBufferBindingSize' in requestDevice, or give an array.";
  requireMemory(`The binding of the GPUBuffer of ${name}`, 4 * floats, remedy, maxBindingBytes(device));
}

export async function checkBuffer(
  device: GPUDevice,
  name: string,
  buffer: GPUBuffer,
  floats: number,
): Promise<void> {
  checkBufferFits(device, name, buffer, floats);
  if (!(await belongsToDevice(device, buffer)))
    throw new InputError(
      `The GPUBuffer of ${name} belongs to another device than the option 'device', or is invalid.`,
    );
}

/** Keeps a kernel bound to the buffer that it was last given. */
export function boundTo(
  bind: (buffer: GPUBufferBinding) => BoundKernel,
): (buffer: GPUBuffer, floats: number) => BoundKernel {
  let last: { buffer: GPUBuffer; size: number; kernel: BoundKernel } | undefined;
  return (buffer, floats) => {
    const binding = { buffer, size: 4 * floats };
    if (last?.buffer !== buffer || last.size !== binding.size) last = { ...binding, kernel: bind(binding) };
    return last.kernel;
  };
}

export async function openWriter(resources: Resources, count: number): Promise<ResidentMatrix['write']> {
  const pipeline = await pipelineFor(resources.device, { pieces: [copyKernel], constants: {} });
  const [column, source] = resources.guard(() => [
    resources.buffer('uniform', 16),
    resources.buffer('storage', 4 * count),
  ]);
  const kernelFor = boundTo((out) => new BoundKernel(resources.device, pipeline, [[column, source, out]]));
  return (x, { buffer, index, columns }) =>
    resources.send((pass) => {
      resources.write(column, Uint32Array.of(count, index, columns));
      resources.write(source, x);
      kernelFor(buffer, count * columns).dispatchMany(pass, Math.ceil(count / 64));
    });
}
