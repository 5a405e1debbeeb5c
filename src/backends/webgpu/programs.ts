import complex from '../../../shaders/pieces/complex.wgsl';
import pairFused from '../../../shaders/pieces/pair-fused.wgsl';
import pairGeneral from '../../../shaders/pieces/pair-general.wgsl';
import pairStep from '../../../shaders/pieces/pair-step.wgsl';
import random from '../../../shaders/pieces/random.wgsl';
import real from '../../../shaders/pieces/real.wgsl';
import rowsDense from '../../../shaders/pieces/rows-dense.wgsl';
import rowsSparse from '../../../shaders/pieces/rows-sparse.wgsl';
import systemPiece from '../../../shaders/pieces/system.wgsl';
import teamSubgroup from '../../../shaders/pieces/team-subgroup.wgsl';
import teamWorkgroup from '../../../shaders/pieces/team-workgroup.wgsl';
import vectors from '../../../shaders/pieces/vectors.wgsl';
import { PARALLEL_GAP } from '../backend.ts';
import type { Program } from './pipelines.ts';
import type { DeviceSystem } from './system.ts';

/** A kernel whose teams work on the rows of `system`: the pieces that suit its rows, then `pieces`. */
export function rowProgram(system: DeviceSystem, pieces: string[], constants: Program['constants']): Program {
  const { kernel, lanes, teams, slots, inRegisters } = system.layout;
  const { parts, sparse } = system.rows.matrix;
  return {
    pieces: [
      kernel === 'subgroup' ? teamSubgroup : teamWorkgroup,
      parts === 2 ? complex : real,
      ...system.words.pieces,
      random,
      systemPiece,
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
      ...system.words.constants,
      COMPLEX: parts === 2,
      SPARSE: sparse !== undefined,
      PARALLEL_GAP: PARALLEL_GAP.f32,
      ...constants,
    },
  };
}

/** A kernel in which one work group of `lanes` is a single team that reads no rows. */
export function groupProgram(
  system: DeviceSystem,
  lanes: number,
  pieces: string[],
  constants: Program['constants'],
): Program {
  return {
    pieces: [teamWorkgroup, system.rows.matrix.parts === 2 ? complex : real, pairStep, ...pieces],
    constants: { LANES: lanes, TEAMS: 1, PARALLEL_GAP: PARALLEL_GAP.f32, ...constants },
  };
}
