import { OptionError } from '../../core/errors.ts';
import { longestRow, meanRowLength, type Structure, widthOf } from '../../core/matrix.ts';
import { powerOfTwoNear } from '../../core/vector.ts';
import type { Kernel } from '../engine.ts';
import { describeAdapter } from './device.ts';

/** How a team of invocations shares the work on one row. */
export interface Layout {
  readonly kernel: Kernel;
  /** Invocations in a team; a power of two. */
  readonly lanes: number;
  /** Teams in a work group. */
  readonly teams: number;
  /** Packets of a vector that each lane holds. */
  readonly slots: number;
  readonly inRegisters: boolean;
  /** Floats in a padded vector. */
  readonly stride: number;
}

export type PerDriver = { readonly hardware: number; readonly software: number };

/** A lane keeps x, p and q: 12 floats a slot, against the 128 to 256 registers of a hardware lane. */
const MAX_REGISTER_SLOTS = 8;
/** Enough work between two reductions to repay them. Hardware also needs lanes to fill, and so takes fewer. */
const IDEAL_SLOTS = { hardware: 4, software: 8 } as const;
/** A software driver gives each core whole work groups, so small ones keep its cores busy on few trials. */
export const WORKGROUP_SIZE = { hardware: 64, software: 8 } as const;

/** Teams are sized for the mean sparse row, unless the longest is this many times longer. */
const MAX_SKEW = 64;

const ceilPowerOfTwo = (value: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, value)));

/** Teams that walk `packets` each, about `idealSlots` to a lane. */
export function chooseTeams(
  device: GPUDevice,
  packets: number,
  isSparse: boolean,
  wanted?: Kernel,
  idealSlots: PerDriver = IDEAL_SLOTS,
  mostSlots: number = MAX_REGISTER_SLOTS,
): Pick<Layout, 'kernel' | 'lanes' | 'teams'> {
  const { software } = describeAdapter(device);
  const driver = software ? 'software' : 'hardware';
  const subgroup = device.features.has('subgroups') ? (device.adapterInfo.subgroupMinSize ?? 4) : 0;
  if (wanted === 'subgroup' && !subgroup) {
    throw new OptionError("Option 'kernel' is 'subgroup', but the device lacks the 'subgroups' feature.");
  }
  // Barriers are cheap on hardware and ruinous on a software driver. Sparse teams need them in any kernel.
  // SwiftShader, with its subgroups of 4, is faster without teams.
  const portable = software ? 'thread' : 'workgroup';
  const fitsSubgroup = software ? !isSparse && subgroup > 4 : packets <= subgroup * mostSlots;
  const kernel = wanted ?? (subgroup && fitsSubgroup ? 'subgroup' : portable);
  const maxLanes = { subgroup, workgroup: Infinity, thread: 1 };
  const lanes = Math.min(
    ceilPowerOfTwo(packets / idealSlots[driver]),
    maxLanes[kernel],
    maxWorkgroupSize(device),
  );
  return {
    kernel,
    lanes,
    teams: Math.max(1, Math.min(WORKGROUP_SIZE[driver], maxWorkgroupSize(device)) / lanes),
  };
}

/** The choice never depends on the number of trials, so a trial's bits do not either. */
export function chooseLayout(device: GPUDevice, matrix: Structure, wanted?: Kernel): Layout {
  // A lane takes four floats of a dense row at a time, or one entry of a sparse row.
  const { sparse, parts, cols } = matrix;
  const rowPackets = Math.ceil(
    sparse ? Math.max(meanRowLength(matrix) / parts, longestRow(matrix) / MAX_SKEW) : widthOf(matrix) / 4,
  );
  const teams = chooseTeams(device, rowPackets, sparse !== undefined, wanted);
  const { lanes } = teams;
  const slots = sparse ? 4 * Math.ceil(cols / (4 * lanes)) : Math.ceil(rowPackets / lanes);
  return {
    ...teams,
    slots,
    inRegisters: !sparse && slots <= MAX_REGISTER_SLOTS,
    stride: slots * lanes * (sparse ? parts : 4),
  };
}

/** One work group as a single team, for what has to sum over all of x. */
export function oneTeam(device: GPUDevice, layout: Layout): Layout {
  const lanes = describeAdapter(device).software ? WORKGROUP_SIZE.software : maxWorkgroupSize(device);
  return { ...layout, kernel: 'workgroup', lanes, teams: 1 };
}

export function maxWorkgroupSize({ limits }: GPUDevice): number {
  const most = Math.min(limits.maxComputeInvocationsPerWorkgroup, limits.maxComputeWorkgroupSizeX);
  return powerOfTwoNear(Math.min(256, most));
}
