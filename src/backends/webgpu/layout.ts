import { OptionError } from '../../core/errors.ts';
import { type StoredMatrix, widthOf } from '../../core/matrix.ts';
import type { Kernel } from '../backend.ts';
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

/** A lane keeps x, p and q: 12 floats a slot, against the 128 to 256 registers of a hardware lane. */
const MAX_REGISTER_SLOTS = 8;
/** Enough work between two reductions to repay them, and at most a quarter of it padding. */
const IDEAL_SLOTS = 4;
const WORKGROUP_SIZE = 64;

const ceilPowerOfTwo = (value: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, value)));

/** The choice never depends on the number of trials, so a trial's bits do not either. */
export function chooseLayout(device: GPUDevice, matrix: StoredMatrix, wanted?: Kernel): Layout {
  const { software } = describeAdapter(device);
  const subgroup = device.features.has('subgroups') ? (device.adapterInfo.subgroupMinSize ?? 4) : 0;
  if (wanted === 'subgroup' && !subgroup) {
    throw new OptionError("Option 'kernel' is 'subgroup', but the device lacks the 'subgroups' feature.");
  }
  const packets = Math.ceil(widthOf(matrix) / 4);
  const fitsSubgroup = subgroup > 0 && (software || packets <= subgroup * MAX_REGISTER_SLOTS);
  // Barriers are cheap on hardware and ruinous on a software driver.
  const kernel = wanted ?? (fitsSubgroup ? 'subgroup' : software ? 'thread' : 'workgroup');
  const maxLanes = { subgroup, workgroup: Math.min(256, device.limits.maxComputeWorkgroupSizeX), thread: 1 };
  const lanes = Math.min(ceilPowerOfTwo(packets / IDEAL_SLOTS), maxLanes[kernel]);
  const slots = Math.ceil(packets / lanes);
  return {
    kernel,
    lanes,
    teams: Math.max(1, WORKGROUP_SIZE / lanes),
    slots,
    inRegisters: slots <= MAX_REGISTER_SLOTS,
    stride: slots * lanes * 4,
  };
}
