// The LSQR of backends/lsqr.ts. A step takes three dispatches.

import gatherKernel from '../../../shaders/kernels/gather.wgsl';
import rotateKernel from '../../../shaders/kernels/rotate.wgsl';
import sweepKernel from '../../../shaders/kernels/sweep.wgsl';
import lsqrPiece from '../../../shaders/steps/lsqr.wgsl';
import densePiece from '../../../shaders/steps/lsqr-dense.wgsl';
import sparsePiece from '../../../shaders/steps/lsqr-sparse.wgsl';
import { widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { EPSILON } from '../../core/precision.ts';
import type { Kernel } from '../engine.ts';
import { ARRIVED, BOTH_SIDES, type DeviceLsqr, type DeviceLsqrReport, type LsqrJob } from '../lsqr.ts';
import { describeAdapter, maxBindingBytes } from './device.ts';
import { openKernel } from './kernels.ts';
import { chooseTeams, type Layout, oneTeam, type PerDriver } from './layout.ts';
import {
  CANDIDATES,
  CellLayout,
  firstStatus,
  RECORD,
  reportOf,
  STATUS_BYTES,
  TASK_BYTES,
} from './lsqr-state.ts';
import { gridFor } from './pipelines.ts';
import { rawProgram } from './programs.ts';
import type { Dispatch } from './resources.ts';
import type { DeviceRows } from './system.ts';

/**
 * A slot takes 36 registers. A software driver keeps its registers in memory, and gains from no team but a subgroup.
 */
const SLOTS = { ideal: { hardware: 2, software: 4 }, most: { hardware: 4, software: 32 } };
/** Rows for each team. Fewer would leave the gather too much to read, and more would round their sums too often. */
const RUN = { least: 16, most: 128 };
const WANTED_TEAMS: PerDriver = { hardware: 512, software: 16 };
/** Terms of the gather for each lane. */
const GATHERED: PerDriver = { hardware: 16, software: 64 };

export interface LsqrKernels extends DeviceLsqr {
  readonly records: GPUBuffer;
  readonly cells: GPUBuffer;
  readonly task: GPUBuffer;
  /** What a program needs in order to read rows and cells. */
  readonly pieces: string[];
  /** The pass over A of the step that is next, without its rotation. */
  readonly sweepAndGather: Dispatch;
}

function sweepLayout({ resources: { device }, structure, layout }: DeviceRows, kernel?: Kernel): Layout {
  if (structure.sparse) return layout;
  const packets = Math.ceil(widthOf(structure) / 4);
  const most = SLOTS.most[describeAdapter(device).software ? 'software' : 'hardware'];
  const teams = chooseTeams(device, packets, false, kernel, SLOTS.ideal, most);
  const slots = Math.ceil(packets / teams.lanes);
  return { ...layout, ...teams, slots, inRegisters: slots <= most };
}

/** A sparse A needs its `transposed` too. */
export async function openLsqrKernels(
  system: DeviceRows,
  transposed?: DeviceRows,
  kernel?: Kernel,
): Promise<LsqrKernels> {
  const { resources, structure, count } = system;
  const { device } = resources;
  const sweeping = sweepLayout(system, kernel);
  const wanted = WANTED_TEAMS[describeAdapter(device).software ? 'software' : 'hardware'];
  const run = Math.max(RUN.least, Math.min(RUN.most, Math.ceil(count / wanted)));
  const [across, down] = gridFor(device, Math.ceil(count / run / sweeping.teams));
  const groups = across * down;
  const layout = new CellLayout(system, { teams: groups * sweeping.teams, run, slots: sweeping.slots });
  const gathering = transposed?.layout ?? {
    ...system.layout,
    ...chooseTeams(device, layout.sweep.teams, false, kernel, GATHERED),
  };
  const sizes = [4 * RECORD.floats * count, 16 * layout.cells, layout.reportBytes];
  requireMemory(
    'The vectors of LSQR',
    Math.max(...sizes),
    'Use fewer rows or columns, or another back end.',
    maxBindingBytes(device),
  );

  const pieces = [lsqrPiece, transposed ? sparsePiece : densePiece];
  const programs = [
    rawProgram(system, [...pieces, sweepKernel], {}, { layout: sweeping }),
    rawProgram(transposed ?? system, [...pieces, gatherKernel], {}, { layout: gathering }),
    rawProgram(
      system,
      [...pieces, rotateKernel],
      { CANDIDATES, ARRIVED, BOTH_SIDES, EPSILON: EPSILON.f32 },
      { layout: oneTeam(device, system.layout) },
    ),
  ];

  const [[records, cells, report, task], none] = [
    resources.guard(() => [
      ...sizes.map((bytes) => resources.buffer('storage', bytes)),
      resources.buffer('uniform', TASK_BYTES),
    ]),
    undefined,
  ];
  const bindings = [
    [system.bindings, [], [records, cells, report, task]],
    [transposed?.bindings ?? [], [], [transposed && records, cells, report, task]],
    [[], [], [none, cells, none, task, report]],
  ];
  const kernels = await Promise.all(
    programs.map((program, i) => openKernel(resources, program, bindings[i])),
  );
  const sweepAndGather: Dispatch = (pass) => {
    kernels[0].dispatchMany(pass, groups);
    kernels[1].dispatchMany(pass, Math.ceil((structure.cols + 1) / gathering.teams));
  };
  let riders: LsqrJob['riders'];
  let broughtZ: Promise<{ bytes: ArrayBuffer }> | undefined;
  const withZ = { buffer: report, bytes: layout.reportBytes };

  return {
    ...{ records, cells, task, pieces, sweepAndGather },
    inFlight: 4,
    isRemote: true,

    load(job): void {
      riders = job.riders;
      resources.guard(() => {
        resources.write(task, layout.task(job));
        resources.write(cells, layout.planes(job));
        resources.write(report, firstStatus(job));
      });
    },

    async advance({ from, to, isRead }): Promise<DeviceLsqrReport> {
      const submitted = resources.submit({
        clear: from === 0 ? [[cells, ...layout.workingBytes]] : [],
        dispatch(pass): void {
          for (let step = from; step < to; step++) {
            sweepAndGather(pass);
            kernels[2].dispatch(pass, 1);
          }
        },
        read: isRead ? withZ : { buffer: report, bytes: STATUS_BYTES },
      });
      broughtZ = isRead ? submitted : undefined;
      const { bytes, milliseconds } = await submitted;
      return { ...reportOf(bytes, riders), milliseconds };
    },

    async read(): Promise<Float64Array> {
      const { bytes } = await (broughtZ ?? resources.submit({ read: withZ }));
      return new Float64Array(new Float32Array(bytes, STATUS_BYTES));
    },

    // Its buffers serve every job, and go with the matrix.
    close(): void {},
  };
}
