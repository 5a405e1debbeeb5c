// Stored matrices that are made from others.

import { floatColumn } from './columns.ts';
import { indices } from './maps.ts';
import { meanRowLength, rowStart, type StoredMatrix } from './matrix.ts';
import type { Pause } from './pacing.ts';
import { fromTriplets } from './sparse.ts';
import type { UnitRows } from './unit-rows.ts';
import { concatenated } from './vector.ts';

/** Floats to copy between pauses. */
const PIECE_FLOATS = 2 ** 20;

/** WA, for the diagonal W. A row with the factor 0 becomes zeros, even if it holds a NaN. */
export async function scaledRows(
  matrix: StoredMatrix,
  factors: Float64Array,
  pause: Pause,
): Promise<StoredMatrix> {
  const values = new Float64Array(matrix.values.length);
  const scaleRow = (row: number, from: Float64Array): void => {
    const end = factors[row] && rowStart(matrix, row + 1) * matrix.parts;
    for (let k = rowStart(matrix, row) * matrix.parts; k < end; k++) values[k] = from[k] * factors[row];
  };
  for (let row = 0, piece = Math.ceil(PIECE_FLOATS / meanRowLength(matrix)); row < matrix.rows; row++) {
    scaleRow(row, matrix.values);
    if (row % piece === piece - 1) await pause();
  }
  return { ...matrix, values };
}

/** For a real x, a complex equation is two real ones. b needs no change, as its parts are already interleaved. */
export function splitParts(matrix: StoredMatrix): StoredMatrix {
  const { rows, cols, sparse } = matrix;
  const values = new Float64Array(matrix.values.length);
  const pattern = sparse && {
    indptr: new Uint32Array(2 * rows + 1),
    indices: new Uint32Array(values.length),
  };
  for (let row = 0, at = 0; row < 2 * rows; row++) {
    for (let k = rowStart(matrix, row >>> 1), end = rowStart(matrix, (row >>> 1) + 1); k < end; k++, at++) {
      values[at] = matrix.values[2 * k + (row & 1)];
      if (pattern) pattern.indices[at] = sparse.indices[k];
    }
    if (pattern) pattern.indptr[row + 1] = at;
  }
  return { rows: 2 * rows, cols, parts: 1, values, sparse: pattern };
}

/** Of a real matrix. `columns` is in rising order. */
export function selectColumns(
  { rows, cols, values, sparse }: StoredMatrix,
  columns: Uint32Array,
): StoredMatrix {
  const shape = { rows, cols: columns.length, parts: 1 } as const;
  if (!sparse) {
    const kept = new Float64Array(rows * columns.length);
    for (let row = 0, at = 0; row < rows; row++)
      for (let j = 0; j < columns.length; j++) kept[at++] = values[row * cols + columns[j]];
    return { ...shape, values: kept };
  }
  const places = new Int32Array(cols).fill(-1);
  for (let j = 0; j < columns.length; j++) places[columns[j]] = j;
  const [indptr, indices, kept] = [
    new Uint32Array(rows + 1),
    new Uint32Array(values.length),
    new Float64Array(values.length),
  ];
  let count = 0;
  for (let row = 0; row < rows; indptr[++row] = count) {
    for (let k = sparse.indptr[row]; k < sparse.indptr[row + 1]; k++) {
      if (places[sparse.indices[k]] < 0) continue;
      indices[count] = places[sparse.indices[k]];
      kept[count++] = values[k];
    }
  }
  return {
    ...shape,
    values: kept.subarray(0, count),
    sparse: { indptr, indices: indices.subarray(0, count) },
  };
}

/** [A; D], for the diagonal D. */
export function withDiagonalUnder(
  { rows, cols, parts, values, sparse }: StoredMatrix,
  damping: Float64Array,
): StoredMatrix {
  const stacked = new Float64Array(values.length + cols * parts * (sparse ? 1 : cols));
  stacked.set(values);
  for (let j = 0; j < cols; j++) stacked[values.length + j * parts * (sparse ? 1 : cols + 1)] = damping[j];
  const diagonal = indices(0, cols);
  return {
    rows: rows + cols,
    cols,
    parts,
    values: stacked,
    sparse: sparse && {
      indptr: concatenated(Uint32Array, [sparse.indptr, diagonal.map((j) => sparse.indices.length + j + 1)]),
      indices: concatenated(Uint32Array, [sparse.indices, diagonal]),
    },
  };
}

/** A dense copy of some rows. */
export function selectRows(matrix: StoredMatrix, rows: Uint32Array): StoredMatrix {
  const { cols, parts } = matrix;
  const values = new Float64Array(rows.length * cols * parts);
  for (let i = 0; i < rows.length; i++) {
    const [start, end] = [rowStart(matrix, rows[i]) * parts, rowStart(matrix, rows[i] + 1) * parts];
    for (let k = start; k < end; k++)
      values[i * cols * parts + floatColumn(matrix, start, k)] = matrix.values[k];
  }
  return { rows: rows.length, cols, parts, values };
}

/** The transpose of sparse unit rows, with no conjugate taken. */
export function transposedRows({ matrix, ids, norms }: UnitRows): StoredMatrix {
  const { cols, parts, values, sparse } = matrix as Required<StoredMatrix>;
  const count = ids.reduce((sum, id) => sum + sparse.indptr[id + 1] - sparse.indptr[id], 0);
  const [rowOf, columnOf, scaled] = [
    new Uint32Array(count),
    new Uint32Array(count),
    new Float64Array(count * parts),
  ];
  for (let i = 0, at = 0; i < ids.length; i++) {
    for (let k = sparse.indptr[ids[i]]; k < sparse.indptr[ids[i] + 1]; k++, at++) {
      rowOf[at] = sparse.indices[k];
      columnOf[at] = i;
      for (let part = 0; part < parts; part++)
        scaled[at * parts + part] = values[k * parts + part] / norms[i];
    }
  }
  return fromTriplets({ rows: cols, cols: ids.length, parts, values: scaled }, rowOf, columnOf);
}
