import advanceKernel from '../../../shaders/kernels/solve-advance.wgsl';
import denseDirections from '../../../shaders/kernels/solve-directions-dense.wgsl';
import sparseDirections from '../../../shaders/kernels/solve-directions-sparse.wgsl';
import pairsKernel from '../../../shaders/kernels/solve-pairs.wgsl';
import blockParallel from '../../../shaders/pieces/block-parallel.wgsl';
import denseSums from '../../../shaders/pieces/sums-dense.wgsl';
import sparseSums from '../../../shaders/pieces/sums-sparse.wgsl';
import { meanRowLength, widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import {
  type Advance,
  CANCELLED_SHARE,
  DEPENDENT_PIVOT,
  type HeldMatrix,
  type Kernel,
  maxSolveSteps,
  type SolveEngine,
} from '../backend.ts';
import { backendInfo, maxBindingBytes } from './device.ts';
import { chooseLayout, denseSlices, maxWorkgroupSize, WORKGROUP_SIZE } from './layout.ts';
import { BoundKernel, pipelineFor } from './pipelines.ts';
import { groupProgram, rowProgram } from './programs.ts';
import type { Resources } from './resources.ts';
import { DeviceSystem } from './system.ts';

/** Sizes from shaders/pieces/block-parallel.wgsl. */
const TERM_BYTES = 48;
const PROGRESS_HEADER_WORDS = 4;

/** Where a solve stands: x and the last step, padded as on the device. */
export type SolveState = Float32Array;

export interface DeviceSolve extends Omit<SolveEngine, 'begin' | 'advance' | 'openDual'> {
  readonly device: GPUDevice;
  readonly system: DeviceSystem;
  stateAt(x: Float64Array): SolveState;
  load(rhs: Float64Array, state: SolveState): void;
  advance(picks: Uint32Array): Promise<Omit<Advance, 'x'> & { state: SolveState }>;
}

/** Enough pairs to fill the adapter and to outweigh a step's pass over x, but no more rows than A has. */
function defaultPairs({ matrix, ids }: UnitRows, software: boolean): number {
  const toOutweighX = Math.min(8192, widthOf(matrix) / meanRowLength(matrix));
  const pairs = Math.min(Math.max(software ? 64 : 1024, toOutweighX), ids.length / 2);
  return 2 ** Math.max(0, Math.floor(Math.log2(pairs)));
}

export async function openSolve(
  resources: Resources,
  rows: UnitRows,
  pack: HeldMatrix['packRows'],
  wantedKernel?: Kernel,
  wantedPairs?: number,
): Promise<DeviceSolve> {
  const { device } = resources;
  const layout = chooseLayout(device, rows.matrix, wantedKernel);
  const info = backendInfo(device, layout.kernel);
  const { sparse } = rows.matrix;
  const { stride, teams } = layout;
  const pairs = wantedPairs ?? defaultPairs(rows, info.software);
  const maxSteps = maxSolveSteps(pairs);
  requireMemory('The vectors of a solve', 16 * stride, 'Use fewer columns.', maxBindingBytes(device));
  const slices = sparse ? 1 : denseSlices(device, pairs, 8 * stride);

  // Every pair reads the same x, so no team keeps a copy.
  const system = resources.guard(
    () => new DeviceSystem(resources, rows, { ...layout, inRegisters: false }, { pack }),
  );
  const shared = [blockParallel, sparse ? sparseSums : denseSums];
  const constants = {
    PAIRS: pairs,
    SLICES: slices,
    GROUP_SIZE: WORKGROUP_SIZE.hardware,
    CANCELLED_SHARE,
    DEPENDENT_PIVOT,
  };
  const programs = [
    rowProgram(system, [...shared, pairsKernel], constants),
    rowProgram(system, [...shared, sparse ? sparseDirections : denseDirections], constants),
    groupProgram(
      system,
      info.software ? WORKGROUP_SIZE.software : maxWorkgroupSize(device),
      [...shared, advanceKernel],
      constants,
    ),
  ];
  const pipelines = await Promise.all(programs.map((program) => pipelineFor(device, program)));

  const { picks, state, progress, kernels } = resources.guard(() => {
    const picks = resources.buffer('storage', 8 * pairs * maxSteps);
    const state = resources.buffer('storage', 16 * stride);
    const terms = resources.buffer('storage', TERM_BYTES * pairs);
    const progress = resources.buffer('storage', 4 * (PROGRESS_HEADER_WORDS + maxSteps));
    const sums = resources.buffer('storage', 8 * stride * slices);
    const none = undefined;
    const bindings = [
      [system.bindings, [picks, state, terms, progress]],
      [system.bindings, [none, none, terms, sparse && progress, sums]],
      [[], [none, state, terms, progress, sums]],
    ];
    return {
      picks,
      state,
      progress,
      kernels: pipelines.map((pipeline, i) => new BoundKernel(device, pipeline, bindings[i])),
    };
  });
  const pairGroups = Math.ceil(pairs / teams);
  const directionGroups = sparse ? pairGroups : Math.ceil(stride / 4 / constants.GROUP_SIZE);

  return {
    device,
    system,
    info,
    precision: 'f32',
    pairs,
    minSteps: 16,

    stateAt(x): SolveState {
      const start = new Float32Array(2 * stride);
      start.set(x);
      return start;
    },

    load: (rhs, start) =>
      resources.guard(() => {
        system.writeRhs(rhs);
        resources.write(state, start);
      }),

    async advance(indices): ReturnType<DeviceSolve['advance']> {
      const steps = indices.length / (2 * pairs);
      resources.guard(() => resources.write(picks, indices));
      const { results, milliseconds } = await resources.submit({
        clear: [[progress, 0, 8]],
        dispatch(pass): void {
          for (let step = 0; step < steps; step++) {
            kernels[0].dispatch(pass, pairGroups);
            kernels[1].dispatch(pass, directionGroups, slices);
            kernels[2].dispatch(pass, 1);
          }
        },
        reads: [
          { buffer: progress, bytes: 4 * (PROGRESS_HEADER_WORDS + steps) },
          { buffer: state, bytes: 8 * stride },
        ],
      });
      const [counters, vectors] = results;
      return {
        milliseconds,
        residuals: new Float32Array(counters, 4 * PROGRESS_HEADER_WORDS),
        smallestGap: Math.min(4, 1 / new Float32Array(counters)[1]),
        state: new Float32Array(vectors),
      };
    },

    close: () => resources.destroy(),
  };
}
