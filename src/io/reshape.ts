// Rows and columns of the matrices that files give. Those are ours alone, so a dense one is rearranged in place.
import type { CsrMatrix, ResultVector } from '../core/types.ts';
import { componentsOf } from '../core/vector.ts';
import type { FileMatrix } from './source.ts';
import { Triplets } from './triplets.ts';

/** In a list of columns, this stands for one of ones. */
export const ONES = -1;

function mapParts(
  data: ResultVector,
  change: (part: Float64Array, isReal: boolean) => Float64Array,
): ResultVector {
  return 're' in data ? { re: change(data.re, true), im: change(data.im, false) } : change(data, true);
}

/** For a dense matrix. */
export function withoutFirstRow({ rows, cols, data }: FileMatrix): FileMatrix {
  return { rows: rows - 1, cols, data: mapParts(data, (part) => part.subarray(cols)) };
}

/** Calls `visit` with the row and the column of each stored entry, and its place in the data. */
export function forEachEntry(
  matrix: FileMatrix,
  visit: (row: number, column: number, k: number) => void,
): void {
  const { rows, cols, indptr, indices } = matrix as Partial<CsrMatrix> & FileMatrix;
  for (let row = 0, k = 0; row < rows; row++)
    for (const start = k, end = indptr ? indptr[row + 1] : k + cols; k < end; k++)
      visit(row, indices ? indices[k] : k - start, k);
}

/** All entries, row by row. */
export function flatten(matrix: FileMatrix): ResultVector {
  if (!('indptr' in matrix)) return matrix.data;
  return mapParts(matrix.data, (part) => {
    const vector = new Float64Array(matrix.rows * matrix.cols);
    forEachEntry(matrix, (row, column, k) => {
      vector[row * matrix.cols + column] = part[k];
    });
    return vector;
  });
}

/** Whether it is more than a row or a column. */
export function hasSeveralColumns({ rows, cols }: FileMatrix): boolean {
  return rows > 1 && cols > 1;
}

/** A copy of one column. */
export function columnOf(matrix: FileMatrix, wanted: number): ResultVector {
  return mapParts(matrix.data, (part) => {
    const vector = new Float64Array(matrix.rows);
    if (!('indptr' in matrix)) return vector.map((_, row) => part[row * matrix.cols + wanted]);
    forEachEntry(matrix, (row, column, k) => {
      if (column === wanted) vector[row] = part[k];
    });
    return vector;
  });
}

/** The listed columns, without the rows that `isDropped` marks. It may overwrite the matrix. */
export function select(matrix: FileMatrix, columns: readonly number[], isDropped?: Uint8Array): FileMatrix {
  const cols = columns.length;
  if (!isDropped && cols === matrix.cols && columns.every((j, k) => j === k)) return matrix;
  const rows = matrix.rows - (isDropped?.reduce((sum, mark) => sum + mark, 0) ?? 0);
  if ('indptr' in matrix) return selectSparse(matrix, rows, columns, isDropped);
  const line = new Float64Array(cols);
  const data = mapParts(matrix.data, (part, isReal) => {
    const out = cols <= matrix.cols ? part.subarray(0, rows * cols) : new Float64Array(rows * cols);
    for (let row = 0, at = 0; row < matrix.rows; row++) {
      if (isDropped?.[row]) continue;
      for (let k = 0; k < cols; k++)
        line[k] = columns[k] === ONES ? Number(isReal) : part[row * matrix.cols + columns[k]];
      for (let k = 0; k < cols; k++) out[at++] = line[k];
    }
    return out;
  });
  return { rows, cols, data };
}

function selectSparse(
  matrix: CsrMatrix<ResultVector>,
  rows: number,
  columns: readonly number[],
  isDropped?: Uint8Array,
): FileMatrix {
  const [re, im] = componentsOf(matrix.data, 'data');
  const places = new Int32Array(matrix.cols).fill(-1);
  for (const [k, j] of columns.entries()) if (j !== ONES) places[j] = k;
  const ones = columns.indexOf(ONES);
  const kept = new Triplets(rows, columns.length, im ? 2 : 1, re.length + (ones < 0 ? 0 : rows));
  for (let row = 0, to = 0; row < matrix.rows; row++) {
    if (isDropped?.[row]) continue;
    if (ones >= 0) kept.add(to, ones, 1, 0);
    for (let k = matrix.indptr[row]; k < matrix.indptr[row + 1]; k++)
      if (places[matrix.indices[k]] >= 0) kept.add(to, places[matrix.indices[k]], re[k], im?.[k]);
    to++;
  }
  return kept.toMatrix();
}
