import real from '../../../shaders/pieces/real.wgsl';
import rowsDense from '../../../shaders/pieces/rows-dense.wgsl';
import systemPiece from '../../../shaders/pieces/system.wgsl';
import teamSubgroup from '../../../shaders/pieces/team-subgroup.wgsl';
import teamWorkgroup from '../../../shaders/pieces/team-workgroup.wgsl';
import vectors from '../../../shaders/pieces/vectors.wgsl';
import { requireMemory } from '../../core/memory.ts';
import { type UnitRows, writeUnitRow } from '../../core/unit-rows.ts';
import { PARALLEL_GAP } from '../backend.ts';
import type { Layout } from './layout.ts';
import type { Program } from './pipelines.ts';
import type { Resources } from './resources.ts';

const WORD_BYTES = 16;
/** Storage bindings that a kernel may use beside the banks. */
const OTHER_BINDINGS = 3;
/** Rows are converted in pieces this large, so the host never holds a second copy of A. */
const UPLOAD_FLOATS = 2 ** 18;

/** The largest buffer that a kernel can bind whole. */
export function maxBindingBytes({ limits }: GPUDevice): number {
  return Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize, 2 ** 31);
}

/** A system on the device, laid out as shaders/pieces/system.wgsl reads it. */
export class DeviceSystem {
  /** Group 0 of every kernel that reads the system. */
  readonly bindings: GPUBuffer[];
  private readonly banks: GPUBuffer[];
  private readonly bankWords: number;
  private readonly recordsAt: number;
  private readonly solutionAt: number;

  constructor(
    private readonly resources: Resources,
    private readonly rows: UnitRows,
    private readonly layout: Layout,
  ) {
    const { device } = resources;
    const count = rows.ids.length;
    this.bankWords = 2 ** Math.floor(Math.log2(maxBindingBytes(device) / WORD_BYTES));
    this.recordsAt = (count * layout.stride) / 4;
    this.solutionAt = this.recordsAt + count;
    const words = this.solutionAt + layout.stride / 4;
    const maxBanks = device.limits.maxStorageBuffersPerShaderStage - OTHER_BINDINGS;
    const remedy = 'Use fewer rows, or a device with higher limits.';
    requireMemory('A on this GPU', words * WORD_BYTES, remedy, maxBanks * this.bankWords * WORD_BYTES);

    this.banks = Array.from({ length: Math.ceil(words / this.bankWords) }, (_, bank) =>
      resources.buffer('storage', Math.min(this.bankWords, words - bank * this.bankWords) * WORD_BYTES),
    );
    const shape = resources.buffer('uniform', 16);
    resources.write(shape, Uint32Array.of(count, this.recordsAt, this.solutionAt, layout.slots));
    this.bindings = [shape, ...this.banks];
    this.writeEntries();
  }

  /** `pieces` on top of those that read this system. */
  program(pieces: string[], constants: Record<string, number | boolean>): Program {
    const { kernel, lanes, teams, slots, inRegisters } = this.layout;
    const team = kernel === 'subgroup' ? teamSubgroup : teamWorkgroup;
    return {
      pieces: [team, real, systemPiece, vectors, rowsDense, ...pieces],
      constants: {
        LANES: lanes,
        TEAMS: teams,
        REGISTER_SLOTS: inRegisters ? slots : 1,
        IN_REGISTERS: inRegisters,
        BANKS: this.banks.length,
        BANK_WORDS: this.bankWords,
        PARALLEL_GAP: PARALLEL_GAP.f32,
        ...constants,
      },
    };
  }

  writeRhs(rhs: Float64Array, weights?: Float64Array): void {
    const records = new Float32Array(this.rows.ids.length * 4);
    for (let i = 0; i < this.rows.ids.length; i++) {
      records[4 * i] = rhs[i];
      if (weights) records[4 * i + 2] = weights[i];
    }
    this.write(this.recordsAt, records);
  }

  writeSolution(solution: Float64Array): void {
    this.write(this.solutionAt, Float32Array.from(solution));
  }

  private writeEntries(): void {
    const { stride } = this.layout;
    const count = this.rows.ids.length;
    const group = Math.min(count, Math.ceil(UPLOAD_FLOATS / stride));
    const floats = new Float32Array(group * stride);
    for (let first = 0; first < count; first += group) {
      const size = Math.min(group, count - first);
      for (let i = 0; i < size; i++) writeUnitRow(this.rows, first + i, floats, i * stride);
      this.write((first * stride) / 4, floats.subarray(0, size * stride));
    }
  }

  private write(firstWord: number, floats: Float32Array): void {
    for (let done = 0; done < floats.length; ) {
      const word = firstWord + done / 4;
      const offset = word % this.bankWords;
      const piece = floats.subarray(done, done + (this.bankWords - offset) * 4);
      this.resources.write(this.banks[Math.floor(word / this.bankWords)], piece, offset * WORD_BYTES);
      done += piece.length;
    }
  }
}
