// The two limits that bind any kernel: how fast the device copies its memory, and how fast it multiplies and adds.
import multiplyAddKernel from '../../shaders/kernels/multiply-add.wgsl';
import { openKernel } from '../backends/webgpu/kernels.ts';
import { Resources } from '../backends/webgpu/resources.ts';
import { BackendError } from '../core/errors.ts';
import { timeOf } from './job.ts';

export interface Limits {
  /** Read and written, in a copy from one buffer to another. */
  bytesPerSecond: number;
  /** In float32. A multiply-add counts as two. */
  flopsPerSecond: number;
}

/** More than the caches of nearly any GPU hold. */
const COPY_BYTES = 2 ** 27;
const CHAINS = { GROUP_SIZE: 64, REGISTER_SLOTS: 8, ROUNDS: 256 };
const INVOCATIONS = 2 ** 16;
const LEAST_MS = 50;

/**
 * How often a second the device can do what `record` asks. `output` must then begin with `expected`, or it did not do
 * that.
 */
async function rateOf(
  resources: Resources,
  record: (encoder: GPUCommandEncoder) => void,
  output: GPUBuffer,
  expected: number,
): Promise<number> {
  const { device } = resources;
  async function run(times: number): Promise<void> {
    resources.guard(() => {
      const encoder = device.createCommandEncoder();
      for (let i = 0; i < times; i++) record(encoder);
      device.queue.submit([encoder.finish()]);
    });
    const [found] = new Float32Array((await resources.submit({ read: { buffer: output, bytes: 4 } })).bytes);
    if (found !== expected)
      throw new BackendError(`While its limits were measured, the device gave ${found} for ${expected}.`);
  }
  const best = async (times: number): Promise<number> =>
    Math.min(await timeOf(() => run(times)), await timeOf(() => run(times)), await timeOf(() => run(times)));
  await run(1);
  const roundTrip = await best(0);
  for (let times = 1; ; times *= 2) {
    const busy = (await best(times)) - roundTrip;
    if (busy >= Math.max(LEAST_MS, 2 * roundTrip)) return (1000 * times) / busy;
  }
}

async function copyRate(resources: Resources): Promise<number> {
  const [source, target] = resources.guard(() => [0, 1].map(() => resources.buffer('storage', COPY_BYTES)));
  resources.guard(() => resources.write(source, Float32Array.of(7)));
  const copy = (encoder: GPUCommandEncoder): void =>
    encoder.copyBufferToBuffer(source, 0, target, 0, COPY_BYTES);
  return 2 * COPY_BYTES * (await rateOf(resources, copy, target, 7));
}

async function arithmeticRate(resources: Resources): Promise<number> {
  const { GROUP_SIZE, REGISTER_SLOTS: chains, ROUNDS } = CHAINS;
  const [ones, sums] = resources.guard(() => [
    resources.uniform(Float32Array.of(1, 1)),
    resources.buffer('storage', 16 * INVOCATIONS),
  ]);
  const kernel = await openKernel(resources, { pieces: [multiplyAddKernel], constants: CHAINS }, [
    [ones, sums],
  ]);
  function multiplyAdd(encoder: GPUCommandEncoder): void {
    const pass = encoder.beginComputePass();
    kernel.dispatch(pass, INVOCATIONS / GROUP_SIZE);
    pass.end();
  }
  // In the first invocation chain k starts at 4k, and each round adds 1 to it.
  const firstSum = chains * (2 * (chains - 1) + ROUNDS);
  return 2 * 4 * chains * ROUNDS * INVOCATIONS * (await rateOf(resources, multiplyAdd, sums, firstSum));
}

async function measured(device: GPUDevice, rate: (resources: Resources) => Promise<number>): Promise<number> {
  const resources = new Resources(device);
  return rate(resources).finally(() => resources.destroy());
}

export const measureBandwidth = (device: GPUDevice): Promise<number> => measured(device, copyRate);
export const measurePeak = (device: GPUDevice): Promise<number> => measured(device, arithmeticRate);
