import { rowStart, type StoredMatrix, widthOf } from './matrix.ts';
import { inverses } from './vector.ts';

/** The place in its row of float k of the values, if that row's floats begin at `start`. */
export function floatColumn({ sparse, parts }: StoredMatrix, start: number, k: number): number {
  if (!sparse) return k - start;
  return parts === 1 ? sparse.indices[k] : 2 * sparse.indices[k >>> 1] + (k & 1);
}

/** Calls `visit` for each stored float, with its row and its place in that row. */
export function forEachFloat(
  matrix: StoredMatrix,
  visit: (value: number, row: number, column: number) => void,
): void {
  const { rows, parts, values } = matrix;
  for (let row = 0; row < rows; row++) {
    const [start, end] = [rowStart(matrix, row) * parts, rowStart(matrix, row + 1) * parts];
    for (let k = start; k < end; k++) visit(values[k], row, floatColumn(matrix, start, k));
  }
}

/** From a norm for each float of a row, that of each column, given once for each of its floats. */
export function joinParts(norms: Float64Array, { parts }: StoredMatrix): Float64Array {
  return parts === 1 ? norms : norms.map((_, j) => Math.hypot(norms[j & ~1], norms[j | 1]));
}

/** The norms of the columns of WA, right for entries of any size. `weights` is the diagonal of W. */
export function columnNorms(matrix: StoredMatrix, weights?: Float64Array): Float64Array {
  const sizes = new Float64Array(widthOf(matrix));
  forEachFloat(matrix, (value, row, j) => {
    // The floor keeps the inverse of a subnormal size finite.
    if (value !== 0) sizes[j] = Math.max(sizes[j], Math.abs(weights ? value * weights[row] : value), 1e-300);
  });
  const inverseSizes = inverses(sizes);
  const squares = new Float64Array(sizes.length);
  forEachFloat(matrix, (value, row, j) => {
    squares[j] += ((weights ? value * weights[row] : value) * inverseSizes[j]) ** 2;
  });
  return joinParts(
    sizes.map((size, j) => size * Math.sqrt(squares[j])),
    matrix,
  );
}

const BLOCK_ROWS = 256;

/** Takes a range of columns in one walk along the rows, as they are stored. */
export function takeColumns(matrix: StoredMatrix, first: number, count: number): Float64Array[] {
  const { rows, cols, parts, values, sparse } = matrix;
  const columns = Array.from({ length: count }, () => new Float64Array(rows * parts));
  // A dense matrix goes by blocks of rows, which stay in the cache while each column is taken from them.
  for (let from = 0; !sparse && from < rows; from += BLOCK_ROWS)
    for (let j = 0, to = Math.min(rows, from + BLOCK_ROWS) * parts; j < count * parts; j++)
      for (
        let i = from * parts + (j % parts),
          k = (from * cols + first) * parts + j,
          column = columns[(j / parts) | 0];
        i < to;
        i += parts, k += cols * parts
      )
        column[i] = values[k];
  for (let row = 0; sparse && row < rows; row++) {
    for (let k = sparse.indptr[row]; k < sparse.indptr[row + 1]; k++) {
      const j = sparse.indices[k] - first;
      if (j < 0 || j >= count) continue;
      columns[j][row * parts] = values[k * parts];
      if (parts === 2) columns[j][2 * row + 1] = values[2 * k + 1];
    }
  }
  return columns;
}
