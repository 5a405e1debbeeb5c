import teamWorkgroup from '../../shaders/common/team-workgroup.wgsl';
import batchKernel from '../../shaders/kernels/batch.wgsl';
import type { EngineInfo } from '../backends/engine.ts';
import type { Timed } from '../backends/stepper.ts';
import { backendInfo, describeAdapter, liveDevice, maxBindingBytes } from '../backends/webgpu/device.ts';
import { BoundKernel, pipelineFor } from '../backends/webgpu/pipelines.ts';
import { openWith, Resources } from '../backends/webgpu/resources.ts';
import { requireMemory } from '../core/memory.ts';
import {
  type BatchJob,
  type BatchShape,
  type BatchStepper,
  inputFloats,
  partOf,
  roundingsOf,
  STATELESS,
} from './method.ts';

/** A piece of a batch is uploaded while the one before is solved. */
const PIECE_BYTES = 2 ** 23;
const GROUP_SIZE = { teams: 64, alone: 8 };
/** With more in one lane, a software driver takes minutes to compile the kernel. */
const MOST_COLUMNS_ALONE = 16;

/** In the order of the shader's bindings. */
export const BATCH_BUFFERS = ['A', 'b', 'weights', 'x', 'errorEstimate', 'residualNorm'] as const;
type Bindings = Record<(typeof BATCH_BUFFERS)[number], GPUBufferBinding>;

export interface BatchKernel {
  readonly info: EngineInfo;
  /** The uniform for a dispatch. */
  settings(count: number, isWeighted: boolean): Uint32Array;
  dispatch(pass: GPUComputePassEncoder, settings: GPUBuffer, bindings: Bindings, count: number): void;
}

export function floatsIn(
  { rows, cols, sharedMatrix }: BatchShape,
  count: number,
): Record<keyof Bindings, number> {
  const [A, b] = [(sharedMatrix ? 1 : count) * rows * cols, count * rows];
  return { A, b, weights: b, x: count * cols, errorEstimate: count, residualNorm: count };
}

export async function batchKernelFor(device: GPUDevice, shape: BatchShape): Promise<BatchKernel> {
  const { rows, cols, sharedMatrix, damping } = shape;
  // Barriers slow a software driver, so there one lane takes a system. In a team a lane has one or two columns.
  const isAlone = describeAdapter(device).software && cols <= MOST_COLUMNS_ALONE;
  const LANES = isAlone ? 1 : Math.min(32, 2 ** Math.ceil(Math.log2(cols)) * (cols < 4 ? 2 : 1));
  const sharedBytes = 4 * (cols + 1) * (cols + 3) + 112 + 16 * LANES;
  const fitting = Math.floor(device.limits.maxComputeWorkgroupStorageSize / sharedBytes);
  const TEAMS = Math.min(GROUP_SIZE[isAlone ? 'alone' : 'teams'] / LANES, fitting);
  const MAX_GROUPS = device.limits.maxComputeWorkgroupsPerDimension;
  const constants = { COLS: cols, LANES, TEAMS, REGISTER_SLOTS: Math.ceil((cols + 1) / LANES), MAX_GROUPS };
  const pipeline = await pipelineFor(device, { pieces: [teamWorkgroup, batchKernel], constants });
  return {
    info: backendInfo(device, isAlone ? 'thread' : 'workgroup'),

    settings(count, isWeighted): Uint32Array {
      const words = Uint32Array.of(count, rows, sharedMatrix ? 0 : rows * cols, Number(isWeighted), 0, 0);
      new Float32Array(words.buffer).set([damping, roundingsOf(shape, 'f32')], 4);
      return words;
    },

    dispatch: (pass, settings, bindings, count) =>
      new BoundKernel(device, pipeline, [
        [settings, ...BATCH_BUFFERS.map((name) => bindings[name])],
      ]).dispatchMany(pass, Math.ceil(count / TEAMS)),
  };
}

async function openStepper(resources: Resources, job: BatchJob): Promise<BatchStepper> {
  const [{ device }, kernel] = [resources, await batchKernelFor(resources.device, job)];
  requireMemory(
    'One system on the GPU',
    4 * job.rows * job.cols,
    'Use solve, or another back end.',
    maxBindingBytes(device),
  );
  const capacity = Math.min(
    job.count,
    Math.ceil(Math.min(PIECE_BYTES, maxBindingBytes(device) / 2) / 4 / (inputFloats(job) + job.cols + 2)),
  );
  const [most, each] = [floatsIn(job, capacity), floatsIn({ ...job, sharedMatrix: false }, 1)];
  // The results share a buffer, for one readback. Bindings start on multiples of 64 floats.
  const results = ['x', 'errorEstimate', 'residualNorm'] as const;
  const startsFor = (count: number): number[] =>
    [0, job.cols, job.cols + 1, job.cols + 2].map((floats) => 64 * floats * Math.ceil(count / 64));
  const [settings, A, b, weights, out] = resources.guard(() => [
    resources.buffer('uniform', 32),
    ...[most.A, most.b, job.weights ? most.b : 1, startsFor(capacity)[3]].map((floats) =>
      resources.buffer('storage', 4 * floats),
    ),
  ]);
  if (job.sharedMatrix) resources.guard(() => resources.write(A, partOf(job.A, 0, each.A, 'f32')));

  return {
    ...STATELESS,
    capacity,
    inFlight: 2,
    describe: () => kernel.info,
    close: () => resources.destroy(),

    async advance({ from, to }): Promise<Timed> {
      const [count, starts] = [to - from, startsFor(to - from)];
      resources.guard(() => {
        resources.write(settings, kernel.settings(count, Boolean(job.weights)));
        for (const [name, buffer] of Object.entries({ A, b, weights }) as [
          'A' | 'b' | 'weights',
          GPUBuffer,
        ][]) {
          const values = name === 'A' && job.sharedMatrix ? undefined : job[name];
          if (values) resources.write(buffer, partOf(values, from * each[name], to * each[name], 'f32'));
        }
      });
      const [x, errorEstimate, residualNorm] = results.map((name, i) => ({
        buffer: out,
        offset: 4 * starts[i],
        size: 4 * count * each[name],
      }));
      const bindings = {
        A: { buffer: A },
        b: { buffer: b },
        weights: { buffer: weights },
        x,
        errorEstimate,
        residualNorm,
      };
      const { bytes, milliseconds } = await resources.submit({
        dispatch: (pass) => kernel.dispatch(pass, settings, bindings, count),
        read: { buffer: out, bytes: 4 * starts[3] },
      });
      for (const [i, name] of results.entries())
        job[name].set(new Float32Array(bytes, 4 * starts[i], count * each[name]), from * each[name]);
      return { milliseconds };
    },
  };
}

export async function gpuBatch(job: BatchJob, device?: GPUDevice): Promise<BatchStepper> {
  return openWith(new Resources(await liveDevice(device)), (resources) => openStepper(resources, job));
}
