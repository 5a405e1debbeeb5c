// From rows as they are stored to the dense real matrix that a QR works on.
import type { Algebra, Block } from '../backends/algebra.ts';
import { floatColumn } from '../core/columns.ts';
import { product, scatter } from '../core/maps.ts';
import { rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { factorQr, type Qr } from './qr.ts';

/** Some columns of a matrix, each times its entry of `scales`. For a complex one, both count floats. */
export interface Selection {
  readonly matrix: StoredMatrix;
  readonly columns: Uint32Array;
  readonly scales: Float64Array;
}

/** The rows by the binary exponent of their largest entry, from the highest down. */
function rowsBySize({ matrix, columns, scales }: Selection): Uint32Array {
  const { rows, parts, values } = matrix;
  const selected = new Float64Array(scales.length);
  for (const j of columns) selected.fill(scales[j], j - (j % parts), j - (j % parts) + parts);
  const byExponent = new Map<number, number[]>();
  for (let row = 0; row < rows; row++) {
    const start = rowStart(matrix, row) * parts;
    let size = 0;
    for (let k = start, end = rowStart(matrix, row + 1) * parts; k < end; k++) {
      const entry = Math.abs(values[k] * selected[floatColumn(matrix, start, k)]);
      if (entry > size) size = entry;
    }
    const exponent = Math.floor(Math.log2(size));
    if (!byExponent.get(exponent)?.push(row)) byExponent.set(exponent, [row]);
  }
  const order = new Uint32Array(rows);
  let at = 0;
  for (const [, group] of [...byExponent].sort(([a], [b]) => b - a)) {
    order.set(group, at);
    at += group.length;
  }
  return order;
}

function gather({ matrix, columns, scales }: Selection, order: Uint32Array, out: Block): void {
  const { parts, values } = matrix;
  if (matrix.sparse) out.clear();
  const [heap, { offset, stride }] = [out.heap(), out];
  const places = new Int32Array(widthOf(matrix)).fill(-1);
  for (let k = 0; k < columns.length; k++) places[columns[k]] = offset + k * stride;

  for (let i = 0; i < order.length; i++) {
    const start = rowStart(matrix, order[i]) * parts;
    for (let k = start, end = rowStart(matrix, order[i] + 1) * parts; k < end; k++) {
      const j = floatColumn(matrix, start, k);
      const value = values[k] * scales[j];
      // The complex entry a + bi becomes [a, −b; b, a].
      if (places[j] >= 0) heap[places[j] + i * parts] = parts === 2 && j & 1 ? -value : value;
      if (parts === 2 && places[j ^ 1] >= 0) heap[places[j ^ 1] + 2 * i + 1] = value;
    }
  }
}

/**
 * Factors a selection into `block`, largest rows first: in that order, a pivoted QR is accurate for each row by its
 * own size.
 */
export async function factorSelection(
  algebra: Algebra,
  selection: Selection,
  block: Block,
  cutoff: number,
  pause: Pause,
  deferred = 0,
): Promise<Qr> {
  const { parts } = selection.matrix;
  const order = rowsBySize(selection);
  gather(selection, order, block);
  await pause();
  const qr = await factorQr(algebra, block, cutoff, pause, deferred);
  const places = new Uint32Array(block.rows);
  for (let i = 0; i < places.length; i++) places[i] = order[i >>> (parts - 1)] * parts + (i % parts);
  return { ...qr, q: product(scatter(block.rows, places), qr.q) };
}
