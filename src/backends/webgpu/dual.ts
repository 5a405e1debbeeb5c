import advanceKernel from '../../../shaders/kernels/dual-advance.wgsl';
import denseDirections from '../../../shaders/kernels/dual-directions-dense.wgsl';
import sparseDirections from '../../../shaders/kernels/dual-directions-sparse.wgsl';
import pairsKernel from '../../../shaders/kernels/dual-pairs.wgsl';
import dualPiece from '../../../shaders/pieces/dual.wgsl';
import denseSums from '../../../shaders/pieces/dual-sums-dense.wgsl';
import sparseSums from '../../../shaders/pieces/dual-sums-sparse.wgsl';
import { requireMemory } from '../../core/memory.ts';
import { CANCELLED_SHARE, DEPENDENT_PIVOT, maxSolveSteps, type Timed } from '../backend.ts';
import { LEAST_DUAL_GAP } from '../dual.ts';
import { describeAdapter, maxBindingBytes } from './device.ts';
import { stateFloats } from './dual-state.ts';
import { denseSlices, maxWorkgroupSize, WORKGROUP_SIZE } from './layout.ts';
import { BoundKernel, pipelineFor } from './pipelines.ts';
import { groupProgram, rowProgram } from './programs.ts';
import { Resources } from './resources.ts';
import type { DeviceSystem } from './system.ts';

/** Sizes from shaders/pieces/dual.wgsl. */
const TERM_BYTES = 112;
export const PROGRESS_FLOATS = 16;

export interface DualJob {
  readonly pairs: number;
  /** Floats in use in each group of right-hand sides, and the number of groups. */
  readonly width: number;
  readonly groups: number;
  readonly isBounded: boolean;
}

/** The kernels and buffers of a damped solve, beside a system that is on the device already. */
export interface DeviceDual {
  load(state: Float32Array): void;
  /** Gives the progress records and, at the end of a window, the first `floats` of the state. */
  advance(
    picks: Uint32Array,
    floats: number,
    endsWindow: boolean,
  ): Promise<Timed & { results: ArrayBuffer[] }>;
  close(): void;
}

/** As many of the wanted groups as fit in the device's bindings. */
export function fittingGroups(
  device: GPUDevice,
  { rows }: DeviceSystem,
  pairs: number,
  wanted: number,
): number {
  const limit = maxBindingBytes(device);
  const bytes = (groups: number): number =>
    Math.max(4 * stateFloats(rows, groups), TERM_BYTES * pairs * groups);
  requireMemory(
    'The vectors of a damped solve',
    bytes(1),
    'Use fewer rows or columns, or another back end.',
    limit,
  );
  let groups = wanted;
  while (bytes(groups) > limit) groups--;
  return groups;
}

export async function openDeviceDual(
  device: GPUDevice,
  system: DeviceSystem,
  job: DualJob,
): Promise<DeviceDual> {
  const { pairs, width, groups } = job;
  const { rows, layout } = system;
  const { cols, sparse, parts } = rows.matrix;
  const slices = sparse ? 1 : denseSlices(device, pairs, 32 * cols * groups);
  const shared = [dualPiece, sparse ? sparseSums : denseSums];
  const constants = {
    PAIRS: pairs,
    SLICES: slices,
    WIDTH: width,
    BOUNDED: job.isBounded,
    COMPLEX: parts === 2,
    GROUP_SIZE: WORKGROUP_SIZE.hardware,
    LEAST_GAP: LEAST_DUAL_GAP.f32,
    CANCELLED_SHARE,
    DEPENDENT_PIVOT,
  };
  const lanes = describeAdapter(device).software ? WORKGROUP_SIZE.software : maxWorkgroupSize(device);
  const programs = [
    rowProgram(system, [...shared, pairsKernel], constants),
    rowProgram(system, [...shared, sparse ? sparseDirections : denseDirections], constants),
    groupProgram(system, lanes, [...shared, advanceKernel], constants),
  ];
  const pipelines = await Promise.all(programs.map((program) => pipelineFor(device, program)));

  const resources = new Resources(device);
  const { picks, state, progress, kernels } = resources.guard(() => {
    const picks = resources.buffer('storage', 8 * pairs * maxSolveSteps(pairs));
    const state = resources.buffer('storage', 4 * stateFloats(rows, groups));
    const terms = resources.buffer('storage', TERM_BYTES * pairs * groups);
    const progress = resources.buffer('storage', 4 * PROGRESS_FLOATS * groups);
    const sums = resources.buffer('storage', 32 * cols * groups * slices);
    // The rows' records hold where each starts, beside a b that these kernels do not read.
    system.writeRhs(new Float64Array(rows.ids.length * parts));
    const shape = resources.buffer('uniform', 16);
    resources.write(shape, Uint32Array.of(cols, rows.ids.length, groups));
    const none = undefined;
    const bindings = [
      [system.bindings, [picks, state, terms, progress, none, shape]],
      [system.bindings, [none, none, terms, sparse && progress, sums, shape]],
      [[], [none, state, terms, progress, sums, shape]],
    ];
    return {
      picks,
      state,
      progress,
      kernels: pipelines.map((pipeline, i) => new BoundKernel(device, pipeline, bindings[i])),
    };
  });
  const pairGroups = Math.ceil(pairs / layout.teams);
  let startsWindow = true;

  return {
    load(floats): void {
      startsWindow = true;
      resources.guard(() => resources.write(state, floats));
    },

    advance(indices, floats, endsWindow): ReturnType<DeviceDual['advance']> {
      resources.guard(() => resources.write(picks, indices));
      // A record starts with the window's four sums, and then has the submission's step.
      const [offset, bytes] = startsWindow ? [0, 20] : [16, 4];
      startsWindow = endsWindow;
      return resources.submit({
        clear: Array.from({ length: groups }, (_, group) => [
          progress,
          4 * PROGRESS_FLOATS * group + offset,
          bytes,
        ]),
        dispatch(pass): void {
          for (let step = 0; step < indices.length / (2 * pairs); step++) {
            kernels[0].dispatch(pass, pairGroups, groups);
            kernels[1].dispatch(
              pass,
              sparse ? pairGroups : Math.ceil(cols / constants.GROUP_SIZE),
              groups * slices,
            );
            kernels[2].dispatch(pass, 1, groups);
          }
        },
        reads: [
          { buffer: progress, bytes: 4 * PROGRESS_FLOATS * groups },
          { buffer: state, bytes: endsWindow ? 4 * floats : 0 },
        ],
      });
    },

    close: () => resources.destroy(),
  };
}
