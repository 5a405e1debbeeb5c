import { rowStart } from '../../core/matrix.ts';
import { type UnitRows, writeUnitRow } from '../../core/unit-rows.ts';
import { restride } from '../../core/vector.ts';
import type { Layout } from './layout.ts';
import type { Binding } from './pipelines.ts';
import type { Resources } from './resources.ts';
import { allocateWords, type Words } from './words.ts';

/** A is converted in pieces this large, so the host never holds a second copy of it. */
const UPLOAD_FLOATS = 2 ** 18;

/** Where each unit row starts among the entries of them all, and where the last one ends. */
function entryStarts({ matrix, ids }: UnitRows): Uint32Array {
  const starts = new Uint32Array(ids.length + 1);
  for (let i = 0; i < ids.length; i++) {
    starts[i + 1] = starts[i] + rowStart(matrix, ids[i] + 1) - rowStart(matrix, ids[i]);
  }
  return starts;
}

/** A system on the device, laid out as shaders/pieces/system.wgsl reads it. */
export class DeviceSystem {
  /** Group 0 of every kernel that reads the system. */
  readonly bindings: Binding[];
  readonly words: Words;
  private readonly starts?: Uint32Array;
  private readonly recordsAt: number;
  private readonly solutionAt: number;

  constructor(
    resources: Resources,
    readonly rows: UnitRows,
    readonly layout: Layout,
  ) {
    const { parts, sparse } = rows.matrix;
    const count = rows.ids.length;
    this.starts = sparse && entryStarts(rows);
    this.recordsAt = Math.ceil(this.starts ? (this.starts[count] * parts) / 2 : (count * layout.stride) / 4);
    this.solutionAt = this.recordsAt + count + 1;
    this.words = allocateWords(resources, this.solutionAt + layout.slots * layout.lanes);
    const shape = resources.buffer('uniform', 16);
    resources.write(shape, Uint32Array.of(count, this.recordsAt, this.solutionAt, layout.slots));
    this.bindings = [shape, ...this.words.bindings];
    if (sparse) this.writeSparseEntries(sparse.indptr, sparse.indices);
    else this.writeDenseEntries();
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

  private writeDenseEntries(): void {
    const { stride } = this.layout;
    const count = this.rows.ids.length;
    const group = Math.min(count, Math.ceil(UPLOAD_FLOATS / stride));
    const floats = new Float32Array(group * stride);
    for (let first = 0; first < count; first += group) {
      const size = Math.min(group, count - first);
      for (let i = 0; i < size; i++) writeUnitRow(this.rows, first + i, floats, i * stride);
      this.words.write((first * stride) / 4, floats.subarray(0, size * stride));
    }
  }

  private writeSparseEntries(indptr: Uint32Array, indices: Uint32Array): void {
    const { matrix, ids, norms } = this.rows;
    const { parts, values } = matrix;
    const floats = new Float32Array(Math.min(UPLOAD_FLOATS, 4 * this.recordsAt));
    const integers = new Uint32Array(floats.buffer);
    let [word, at] = [0, 0];
    for (let i = 0; i < ids.length; i++) {
      for (let k = indptr[ids[i]]; k < indptr[ids[i] + 1]; k++) {
        integers[at] = indices[k];
        for (let part = 0; part < parts; part++) floats[at + 1 + part] = values[k * parts + part] / norms[i];
        at += 2 * parts;
        if (at < floats.length) continue;
        this.words.write(word, floats);
        [word, at] = [word + at / 4, 0];
      }
    }
    this.words.write(word, floats.subarray(0, 4 * Math.ceil(at / 4)));
  }
}
