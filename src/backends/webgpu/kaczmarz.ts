// The steps of backends/kaczmarz.ts, in both forms. Each takes three dispatches.

import advanceKernel from '../../../shaders/kernels/advance.wgsl';
import denseDirections from '../../../shaders/kernels/directions-dense.wgsl';
import sparseDirections from '../../../shaders/kernels/directions-sparse.wgsl';
import pairsKernel from '../../../shaders/kernels/pairs.wgsl';
import manyPairs from '../../../shaders/steps/many-pairs.wgsl';
import densePairs from '../../../shaders/steps/many-pairs-dense.wgsl';
import sparsePairs from '../../../shaders/steps/many-pairs-sparse.wgsl';
import { DeviceLostError } from '../../core/errors.ts';
import { meanRowLength, type Structure, widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { PARALLEL_SEPARATION } from '../backend.ts';
import {
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  type Iterate,
  type KaczmarzJob,
  type KaczmarzReport,
  type KaczmarzState,
  type KaczmarzStepper,
  LEAST_DUAL_SEPARATION,
  MAX_MOMENTUM,
  maxSteps,
  pickerFor,
} from '../kaczmarz.ts';
import type { Stretch } from '../stepper.ts';
import { maxBindingBytes } from './device.ts';
import { StateImage, StateLayout } from './kaczmarz-state.ts';
import { openKernel } from './kernels.ts';
import { oneTeam, WORKGROUP_SIZE } from './layout.ts';
import type { Program } from './pipelines.ts';
import { rawProgram, rowProgram } from './programs.ts';
import type { BufferRange, Dispatch } from './resources.ts';
import type { DeviceRows, DeviceSystem } from './system.ts';

/** Sizes from shaders/steps/many-pairs.wgsl. */
const TERM_BYTES = 112;
const PROGRESS = { floats: 16, inverseGap: 4, step: 5 };

/** Dense directions are summed over slices of the pairs, side by side. */
const PAIRS_PER_SLICE = 32;
const MAX_SLICES = 32;

interface DeviceState extends KaczmarzState {
  readonly changed: Float32Array;
}

/** Enough pairs to fill the adapter and to outweigh a step's pass over x, but no more rows than A has. */
export function defaultPairs(matrix: Structure, rows: number, software: boolean): number {
  const toOutweighX = Math.min(8192, widthOf(matrix) / meanRowLength(matrix));
  const pairs = Math.min(Math.max(software ? 64 : 1024, toOutweighX), rows / 2);
  return 2 ** Math.max(0, Math.floor(Math.log2(pairs)));
}

/** For as many of the job's iterates as fit in the device's bindings. */
function fittingLayout(rows: DeviceRows, job: KaczmarzJob, pairs: number): StateLayout {
  const { device } = rows.resources;
  for (let iterates = job.iterates; ; iterates--) {
    const layout = new StateLayout(rows, job.dual, iterates);
    const bytes = Math.max(4 * layout.floats, TERM_BYTES * pairs * layout.groups);
    const remedy = 'Use fewer rows or columns, or another back end.';
    if (iterates === 1) requireMemory('The vectors of a solve', bytes, remedy, maxBindingBytes(device));
    if (bytes <= maxBindingBytes(device)) return layout;
  }
}

/** The kernels of a step and their buffers. The caller fills in the state. */
export interface StepKernels {
  readonly layout: StateLayout;
  readonly state: GPUBuffer;
  readonly shape: GPUBuffer;
  /** What a program needs in order to read the state. */
  readonly shared: Program;
  /** `around` can add dispatches to the same pass. */
  advance(
    picks: Uint32Array,
    steps: Stretch,
    around?: (steps: Dispatch) => Dispatch,
  ): Promise<KaczmarzReport>;
  /** All of the state that the steps change. For raw rows, whose duals stay on the device, z alone. */
  read(): Promise<Float32Array>;
  close(): void;
}

/** With `records`, the rows are raw. */
export async function openStepKernels(
  system: DeviceRows,
  job: KaczmarzJob,
  pairs: number,
  records?: GPUBuffer,
): Promise<StepKernels> {
  const { resources } = system;
  const { device } = resources;
  const { sparse, parts } = system.structure;
  const layout = fittingLayout(system, job, pairs);
  const { groups, cols } = layout;
  const sliceBytes = 8 * layout.width * cols * groups;
  const fitting = Math.min(MAX_SLICES, Math.floor(maxBindingBytes(device) / sliceBytes));
  const slices = sparse ? 1 : Math.min(Math.ceil(pairs / PAIRS_PER_SLICE), fitting);
  const pieces = [manyPairs, sparse ? sparsePairs : densePairs];
  const constants = {
    PAIRS: pairs,
    SLICES: slices,
    WIDTH: layout.width,
    DUAL: job.dual !== undefined,
    BOUNDED: job.dual?.bounds !== undefined,
    GROUP_SIZE: WORKGROUP_SIZE.hardware,
    PARALLEL_SEPARATION: (job.dual ? LEAST_DUAL_SEPARATION : PARALLEL_SEPARATION).f32,
    CANCELLED_SHARE,
    DEPENDENT_PIVOT,
    MAX_MOMENTUM,
  };
  const onRows = records ? rawProgram : rowProgram;
  const programs = [
    onRows(system, [...pieces, pairsKernel], constants),
    sparse
      ? onRows(system, [...pieces, sparseDirections], constants)
      : onRows(system, [...pieces, denseDirections], constants, {
          layout: { ...system.layout, kernel: 'thread' },
        }),
    rowProgram(system, [...pieces, advanceKernel], constants, { layout: oneTeam(device, system.layout) }),
  ];

  const progressBytes = 4 * PROGRESS.floats * groups;
  const [pickBytes, termBytes] = [8 * pairs * maxSteps(pairs), TERM_BYTES * pairs * groups];
  const sizes = [pickBytes, 4 * layout.floats, termBytes, progressBytes, sliceBytes * slices];
  const buffers = resources.guard(() => [
    ...sizes.map((bytes) => resources.buffer('storage', bytes)),
    resources.uniform(layout.shape()),
  ]);
  const [[picks, state, terms, progress, sums, shape], none] = [buffers, undefined];
  const ofRecords = records ? [[records]] : [];
  const bindings = [
    [system.bindings, [picks, state, terms, progress, none, shape], ...ofRecords],
    [system.bindings, [none, none, terms, sparse && progress, sums, shape], ...ofRecords],
    [[], [none, state, terms, progress, sums, shape]],
  ];
  const kernels = await Promise.all(
    programs.map((program, i) => openKernel(resources, program, bindings[i])),
  );
  const pairGroups = Math.ceil(pairs / system.layout.teams);
  const columnGroups = Math.min(
    Math.ceil((cols * parts) / 4 / WORKGROUP_SIZE.hardware),
    device.limits.maxComputeWorkgroupsPerDimension,
  );
  const stepCounters = Array.from(
    { length: groups },
    (_, group): BufferRange => [progress, 4 * (PROGRESS.floats * group + PROGRESS.step), 4],
  );

  const changed = { buffer: state, bytes: 4 * layout.starts[records ? 'lastStep' : 'rhs'] };
  let broughtState: Promise<{ bytes: ArrayBuffer }> | undefined;

  return {
    layout,
    state,
    shape,
    shared: { pieces, constants },

    async advance(drawn, steps, around = (dispatch) => dispatch): Promise<KaczmarzReport> {
      resources.guard(() => resources.write(picks, drawn));
      const submitted = resources.submit({
        clear: steps.startsWindow ? [[progress], [sums]] : stepCounters,
        dispatch: around((pass) => {
          for (let step = steps.from; step < steps.to; step++) {
            kernels[0].dispatch(pass, pairGroups, groups);
            kernels[1].dispatch(pass, sparse ? pairGroups : columnGroups, groups * slices);
            kernels[2].dispatch(pass, 1, groups);
          }
        }),
        read: { buffer: progress, bytes: progressBytes },
        also: steps.isRead ? changed : undefined,
      });
      broughtState = steps.isRead ? submitted : undefined;
      const { bytes, milliseconds } = await submitted;
      const floats = new Float32Array(bytes);
      const sumAt = (float: number): number => floats[PROGRESS.floats * Math.floor(float / 4) + (float % 4)];
      return {
        squares: Array.from({ length: layout.iterates }, (_, i) => sumAt(i * parts)),
        leastSeparation: Math.min(4, 1 / floats[PROGRESS.inverseGap]),
        milliseconds,
      };
    },

    async read(): Promise<Float32Array> {
      const { bytes } = await (broughtState ?? resources.submit({ read: changed }));
      return new Float32Array(bytes, bytes.byteLength - changed.bytes);
    },

    close: () => resources.spare(...buffers),
  };
}

/** Steps whose vectors come from the host, and go back to it, in float64. */
export async function openSteps(
  system: DeviceSystem,
  job: KaczmarzJob,
  most: number,
): Promise<KaczmarzStepper> {
  const { resources } = system;
  const { pairs, pick } = pickerFor(system.rows, job, most);
  const { layout, state, advance, read, close } = await openStepKernels(system, job, pairs);
  const image = new StateImage(layout, system.rows);
  let loaded: { starts: readonly Iterate[]; scales: number[] };

  return {
    pairs,
    capacity: layout.iterates,
    isRemote: true,

    load(starts, saved): void {
      if (starts.length > layout.iterates)
        throw new DeviceLostError('The GPU device was lost, and the next one holds fewer right-hand sides.');
      loaded = { starts, scales: image.write(starts) };
      if (saved) image.floats.set((saved as DeviceState).changed);
      resources.guard(() => resources.write(state, image.floats));
    },

    async advance(steps): Promise<KaczmarzReport> {
      const { scales } = loaded;
      const report = await advance(pick(steps), steps);
      return {
        ...report,
        squares: scales.map((scale, i) => report.squares[i] * (scale * image.gapUnit) ** 2),
      };
    },

    async read(): Promise<DeviceState> {
      const { starts, scales } = loaded;
      const changed = await read();
      return { changed, vector: (i) => image.read(changed, i, starts[i], scales[i]) };
    },

    close,
  };
}
