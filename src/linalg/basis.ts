// How the columns of a rank-deficient matrix depend on one another, and the row and null spaces that follow.
import type { Algebra, Block } from '../backends/algebra.ts';
import { columnsOf, indices, type LinearMap, product, scatter, transpose } from '../core/maps.ts';
import { rowValues, type StoredMatrix } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { addScaled, divided, norm, plusScaled } from '../core/vector.ts';
import { factorSelection, type Selection } from './gather.ts';
import type { Qr } from './qr.ts';
import { inverseTriangle, triangle } from './triangle.ts';

/** Multiply-adds between pauses. */
const PIECE_WORK = 2 ** 28;

/** Independent columns. */
export interface Basis extends Pick<Selection, 'columns' | 'scales'> {
  /**
   * Row j holds the multiples of the scaled `columns` that add up to column j. Absent if no column depends on others.
   */
  readonly multiples?: StoredMatrix;
  /** The share of a column that those multiples miss. */
  readonly dropped: number;
}

/** From a finished QR, whose R it overwrites past the rank. Multiples under `noise` count as zero. */
export async function readBasis(
  algebra: Algebra,
  selection: Selection,
  block: Block,
  { order, rank, dropped }: Qr,
  noise: number,
  pause: Pause,
): Promise<Basis> {
  const { scales } = selection;
  const all = order.map((k) => selection.columns[k]);
  const columns = all.subarray(0, rank);
  if (rank === all.length) return { columns, scales, dropped };

  const share = Math.ceil(PIECE_WORK / rank ** 2);
  for (let k = rank; k < all.length; k += share) {
    const dependent = block.part(0, k, rank, Math.min(share, all.length - k));
    algebra.solveTriangular(block.part(0, 0, rank, rank), dependent, false);
    await pause();
  }
  const values = new Float64Array(scales.length * rank);
  let zeroed = 0;
  for (const [k, j] of columns.entries()) values[j * rank + k] = 1 / scales[j];
  for (let k = rank; k < all.length; k++) {
    const found = block.column(k).subarray(0, rank);
    const kept = found.map((value) => (Math.abs(value) > noise ? value : 0));
    zeroed = Math.max(zeroed, norm(plusScaled(found, -1, kept)));
    values.set(divided(kept, scales[all[k]]), all[k] * rank);
  }
  const multiples: StoredMatrix = { rows: scales.length, cols: rank, parts: 1, values };
  return { columns, scales, multiples, dropped: Math.max(dropped, zeroed) };
}

/** The null vector that has the given entries at the dependent columns. */
export function nullVectorWith({ columns, scales, multiples }: Basis, entries: Float64Array): Float64Array {
  const x = entries.slice();
  const sums = new Float64Array(columns.length);
  for (const j of columns) x[j] = 0;
  for (let j = 0; multiples && j < x.length; j++)
    if (x[j] !== 0) addScaled(sums, x[j], rowValues(multiples, j));
  for (const [k, j] of columns.entries()) x[j] = -sums[k] * scales[j];
  return x;
}

/**
 * With K the transpose of `multiples`, A is its scaled basis times K. Gives K, its pseudoinverse and its null space.
 */
export async function rowSpaceOf(
  algebra: Algebra,
  multiples: StoredMatrix,
  pause: Pause,
): Promise<Record<'toBasis' | 'fromBasis' | 'nullSpace', LinearMap>> {
  const { rows, cols } = multiples;
  const block = algebra.allocate(rows, cols);
  const selection = { matrix: multiples, columns: indices(0, cols), scales: new Float64Array(cols).fill(1) };
  const { q, order } = await factorSelection(algebra, selection, block, 0, pause);
  const [span, t, pivot] = [columnsOf(q, 0, cols), block.part(0, 0, cols), scatter(cols, order)];
  return {
    toBasis: product(pivot, transpose(triangle(t)), transpose(span)),
    fromBasis: product(span, transpose(inverseTriangle(algebra, t)), transpose(pivot)),
    nullSpace: columnsOf(q, cols, rows),
  };
}
