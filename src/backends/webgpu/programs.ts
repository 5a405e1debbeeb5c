import complex from '../../../shaders/common/complex.wgsl';
import random from '../../../shaders/common/random.wgsl';
import real from '../../../shaders/common/real.wgsl';
import teamSubgroup from '../../../shaders/common/team-subgroup.wgsl';
import teamWorkgroup from '../../../shaders/common/team-workgroup.wgsl';
import vectors from '../../../shaders/common/vectors.wgsl';
import rowsDense from '../../../shaders/rows/dense.wgsl';
import raw from '../../../shaders/rows/raw.wgsl';
import rowsSparse from '../../../shaders/rows/sparse.wgsl';
import stored from '../../../shaders/rows/stored.wgsl';
import systemPiece from '../../../shaders/rows/system.wgsl';
import unit from '../../../shaders/rows/unit.wgsl';
import pairFused from '../../../shaders/steps/pair-fused.wgsl';
import pairGeneral from '../../../shaders/steps/pair-general.wgsl';
import pairStep from '../../../shaders/steps/pair-step.wgsl';
import { PARALLEL_SEPARATION } from '../backend.ts';
import type { Layout } from './layout.ts';
import type { Program } from './pipelines.ts';
import type { DeviceRows } from './system.ts';

/**
 * A kernel whose teams work on the rows of `system`: the pieces that suit its rows, then `pieces`. `source` is where
 * their entries come from.
 */
export function rowProgram(
  system: DeviceRows,
  pieces: string[],
  constants: Program['constants'],
  { layout = system.layout, source = [unit, stored] }: { layout?: Layout; source?: string[] } = {},
): Program {
  const { kernel, lanes, teams, slots, inRegisters } = layout;
  const { parts, sparse } = system.structure;
  const portable = {
    pieces: [
      teamWorkgroup,
      parts === 2 ? complex : real,
      ...system.words.pieces,
      random,
      systemPiece,
      ...source,
      vectors,
      sparse ? rowsSparse : rowsDense,
      pairStep,
      sparse || parts === 2 ? pairGeneral : pairFused,
      ...pieces,
    ],
    constants: {
      LANES: lanes,
      TEAMS: teams,
      REGISTER_SLOTS: inRegisters ? slots : 1,
      IN_REGISTERS: inRegisters,
      VECTORS: 1,
      AVERAGES: false,
      NOISY: false,
      REMEMBERS: false,
      ...system.words.constants,
      COMPLEX: parts === 2,
      SPARSE: sparse !== undefined,
      PARALLEL_SEPARATION: PARALLEL_SEPARATION.f32,
      ...constants,
    },
  };
  if (kernel !== 'subgroup') return portable;
  return { ...portable, pieces: portable.pieces.with(0, teamSubgroup), fallback: portable };
}

/** The same for rows that are scaled by their records as they are loaded. */
export function rawProgram(
  system: DeviceRows,
  pieces: string[],
  constants: Program['constants'],
  { layout = system.layout }: { layout?: Layout } = {},
): Program {
  const MAX_GROUPS = system.resources.device.limits.maxComputeWorkgroupsPerDimension;
  return rowProgram(
    system,
    pieces,
    { ALIGNED: system.stride % 4 === 0, MAX_GROUPS, ...constants },
    { layout, source: [raw, stored] },
  );
}
