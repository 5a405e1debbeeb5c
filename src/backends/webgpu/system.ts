import {
  columnOf,
  type Float32Matrix,
  rowStart,
  rowValues,
  type Structure,
  widthOf,
} from '../../core/matrix.ts';
import type { Pause } from '../../core/pacing.ts';
import { type UnitRows, writeUnitRow } from '../../core/unit-rows.ts';
import { concatenated, restride } from '../../core/vector.ts';
import type { Packing } from '../backend.ts';
import type { Kernel } from '../engine.ts';
import { chooseLayout, type Layout } from './layout.ts';
import type { Binding, Program } from './pipelines.ts';
import type { Resources } from './resources.ts';
import { allocateWords, type Words, wordsInPlace } from './words.ts';

/** A is converted in pieces this large, so the host never holds a second copy of it. */
const UPLOAD_FLOATS = 2 ** 20;

/** Where each unit row starts among the entries of them all, and where the last one ends. */
function entryStarts({ matrix, ids }: UnitRows): Uint32Array {
  const starts = new Uint32Array(ids.length + 1);
  for (let i = 0; i < ids.length; i++) {
    starts[i + 1] = starts[i] + rowStart(matrix, ids[i] + 1) - rowStart(matrix, ids[i]);
  }
  return starts;
}

/** As assembly/pack.ts does it, for an A that is not in WebAssembly's memory. */
async function packRows(rows: UnitRows, { pieces, floatsBefore, take, pause }: Packing): Promise<void> {
  const { matrix, ids, norms } = rows;
  const { parts, sparse } = matrix;
  for (const [piece, [from, to]] of pieces.entries()) {
    const floats = new Float32Array(floatsBefore(to) - floatsBefore(from) + 4);
    const integers = new Uint32Array(floats.buffer);
    for (let i = from; i < to; i++) {
      let at = floatsBefore(i) - floatsBefore(from);
      if (!sparse) writeUnitRow(rows, i, floats, at);
      const values = rowValues(matrix, ids[i]);
      for (let k = 0; sparse && k < values.length; k += parts, at += 2 * parts) {
        integers[at] = columnOf(matrix, ids[i], k / parts);
        for (let part = 0; part < parts; part++) floats[at + 1 + part] = values[k + part] / norms[i];
      }
    }
    take(piece, floats);
    await pause();
  }
}

/** Rows on the device, laid out as shaders/rows/system.wgsl reads them. */
export interface DeviceRows {
  readonly resources: Resources;
  readonly layout: Layout;
  /** Of the matrix that they come from, which may have zero rows too. */
  readonly structure: Structure;
  readonly count: number;
  /** The floats from one dense row to the next. */
  readonly stride: number;
  readonly words: Program;
  /** Group 0 of every kernel that reads them. */
  readonly bindings: Binding[];
}

/** The caller's own dense rows: read in place from a buffer, or uploaded as they are. */
export async function rowsInFloat32(
  resources: Resources,
  matrix: Float32Matrix,
  layout: Layout,
  pause: Pause,
): Promise<DeviceRows> {
  const [{ rows, floats }, width] = [matrix, widthOf(matrix)];
  const words =
    floats instanceof Float32Array
      ? await uploadFloats(resources, floats, pause)
      : wordsInPlace(floats, rows, width);
  const shape = resources.guard(() =>
    resources.uniform(Uint32Array.of(rows, 0, 0, layout.slots, 0, width, width)),
  );
  return {
    resources,
    layout,
    structure: matrix,
    count: rows,
    stride: width,
    words,
    bindings: [shape, ...words.bindings],
  };
}

async function uploadFloats(resources: Resources, floats: Float32Array, pause: Pause): Promise<Words> {
  const words = resources.guard(() => allocateWords(resources, Math.ceil(floats.length / 4), 'raw'));
  for (let at = 0; at < floats.length; at += UPLOAD_FLOATS) {
    let piece = floats.subarray(at, at + UPLOAD_FLOATS);
    if (piece.length % 4)
      piece = concatenated(Float32Array, [piece, new Float32Array(4 - (piece.length % 4))]);
    resources.guard(() => words.write(at / 4, piece));
    await pause();
  }
  return words;
}

/** Rows that the host has packed, with room for a right-hand side and a solution. */
export class DeviceSystem implements DeviceRows {
  readonly structure: Structure;
  readonly count: number;
  readonly stride: number;
  readonly bindings: Binding[];
  readonly words: Words;
  private readonly starts?: Uint32Array;
  private readonly recordsAt: number;
  private readonly solutionAt: number;

  constructor(
    readonly resources: Resources,
    readonly rows: UnitRows,
    readonly layout: Layout,
    { noise, isRaw }: { noise?: Float64Array; isRaw?: boolean } = {},
  ) {
    const { parts, sparse } = rows.matrix;
    const count = rows.ids.length;
    [this.structure, this.count, this.stride] = [rows.matrix, count, layout.stride];
    this.starts = sparse && entryStarts(rows);
    this.recordsAt = Math.ceil(this.starts ? (this.starts[count] * parts) / 2 : (count * layout.stride) / 4);
    this.solutionAt = this.recordsAt + count + 1;
    const noiseAt = this.solutionAt + layout.slots * layout.lanes;
    const deviations = new Float32Array(noise ? 4 * Math.ceil(count / 4) : 0);
    deviations.set(noise ?? []);
    this.words = allocateWords(resources, noiseAt + deviations.length / 4, isRaw ? 'raw' : 'unit');
    this.words.write(noiseAt, deviations);
    const places = [count, this.recordsAt, this.solutionAt, layout.slots, noiseAt];
    const shape = resources.uniform(Uint32Array.of(...places, layout.stride, widthOf(rows.matrix)));
    this.bindings = [shape, ...this.words.bindings];
    // The records say where sparse rows start.
    if (sparse) this.writeRhs(new Float64Array(count * parts));
  }

  /** A row's record is (re b, im b, weight, start). */
  writeRhs(rhs: Float64Array, weights?: Float64Array): void {
    const { ids, matrix } = this.rows;
    const records = new Float32Array((ids.length + 1) * 4);
    const integers = new Uint32Array(records.buffer);
    for (let i = 0; i < ids.length; i++) {
      for (let part = 0; part < matrix.parts; part++) records[4 * i + part] = rhs[i * matrix.parts + part];
      if (weights) records[4 * i + 2] = weights[i];
      if (this.starts) integers[4 * i + 7] = this.starts[i + 1];
    }
    this.words.write(this.recordsAt, records);
  }

  writeSolution(solution: Float64Array): void {
    const { sparse, parts, cols } = this.rows.matrix;
    const floats = new Float32Array(4 * (sparse ? cols : Math.ceil(solution.length / 4)));
    if (sparse) restride(solution, parts, floats, 4, cols);
    else floats.set(solution);
    this.words.write(this.solutionAt, floats);
  }

  writeEntries(pause: Pause, pack: typeof packRows = packRows): Promise<void> {
    const { rows, starts, layout } = this;
    const floatsBefore = (row: number): number =>
      starts ? 2 * rows.matrix.parts * starts[row] : row * layout.stride;
    const pieces: [number, number][] = [];
    for (let from = 0, to = 1; to <= rows.ids.length; to++) {
      if (to < rows.ids.length && floatsBefore(to) - floatsBefore(from) < UPLOAD_FLOATS) continue;
      // A sparse row can start in the middle of a word. The row before it then fills in the rest.
      pieces.push([floatsBefore(from) % 4 ? from - 1 : from, to]);
      from = to;
    }
    return pack(rows, {
      pause,
      pieces,
      floatsBefore,
      take: (piece, floats) => {
        const [start, end] = pieces[piece].map(floatsBefore);
        const [first, last] = [Math.ceil(start / 4), Math.ceil(end / 4)];
        this.resources.guard(() =>
          this.words.write(first, floats.subarray(4 * first - start, 4 * last - start)),
        );
      },
    });
  }
}

/** Every team of a solve reads the same x, so none keeps a copy. */
export async function uploadRows(
  resources: Resources,
  rows: UnitRows,
  pause: Pause,
  { kernel, isRaw, pack }: { kernel?: Kernel; isRaw?: boolean; pack?: typeof packRows },
): Promise<DeviceSystem> {
  const layout = { ...chooseLayout(resources.device, rows.matrix, kernel), inRegisters: false };
  const system = resources.guard(() => new DeviceSystem(resources, rows, layout, { isRaw }));
  await system.writeEntries(pause, pack);
  return system;
}
