import type { Block } from '../backends/algebra.ts';
import { floatColumn } from '../core/columns.ts';
import { rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { indices, type LinearMap, scatter } from './maps.ts';

/** Some columns of a matrix, each times its entry of `scales`. For a complex one, both count floats. */
export interface Selection {
  readonly matrix: StoredMatrix;
  readonly columns: Uint32Array;
  readonly scales: Float64Array;
}

function rowsBySize({ matrix, scales }: Selection, places: Int32Array): Uint32Array {
  const { rows, parts, values } = matrix;
  const sizes = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const [start, end] = [rowStart(matrix, row) * parts, rowStart(matrix, row + 1) * parts];
    let size = 0;
    for (let k = start; k < end; k++) {
      const j = floatColumn(matrix, start, k);
      const entry = Math.abs(values[k] * scales[j]);
      if (entry > size && (parts === 2 || places[j] >= 0)) size = entry;
    }
    sizes[row] = size;
  }
  return indices(0, rows).sort((a, b) => sizes[b] - sizes[a]);
}

/**
 * Writes a selection to `out` as a dense real matrix, largest rows first: in that order, a pivoted QR is accurate
 * for each row by its own size. Gives the map that puts the rows back in their order.
 */
export function gather(selection: Selection, out: Block): LinearMap {
  const { matrix, columns, scales } = selection;
  const { parts, values } = matrix;
  const places = new Int32Array(widthOf(matrix)).fill(-1);
  for (let k = 0; k < columns.length; k++) places[columns[k]] = k;
  const order = rowsBySize(selection, places);
  if (matrix.sparse) out.clear();
  const [heap, { offset, stride }] = [out.heap(), out];

  for (let i = 0; i < order.length; i++) {
    const [start, end] = [rowStart(matrix, order[i]) * parts, rowStart(matrix, order[i] + 1) * parts];
    for (let k = start, at = offset + i * parts; k < end; k++) {
      const j = floatColumn(matrix, start, k);
      const value = values[k] * scales[j];
      // The complex entry a + bi becomes [a, −b; b, a].
      if (places[j] >= 0) heap[at + places[j] * stride] = parts === 2 && j & 1 ? -value : value;
      if (parts === 2 && places[j ^ 1] >= 0) heap[at + 1 + places[j ^ 1] * stride] = value;
    }
  }
  return scatter(
    out.rows,
    indices(0, out.rows).map((i) => order[Math.floor(i / parts)] * parts + (i % parts)),
  );
}
