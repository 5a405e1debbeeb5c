import { rowStart, type StoredMatrix } from './matrix.ts';
import type { Scalar } from './scalar.ts';

/** Σ a_j x_j over one row. */
export function rowDot(matrix: StoredMatrix, row: number, x: Float64Array): Scalar {
  const { values, parts, sparse } = matrix;
  const [start, end] = [rowStart(matrix, row), rowStart(matrix, row + 1)];
  let re = 0;
  let im = 0;
  for (let k = start; k < end; k++) {
    const j = sparse ? sparse.indices[k] : k - start;
    if (parts === 1) {
      re += values[k] * x[j];
    } else {
      re += values[2 * k] * x[2 * j] - values[2 * k + 1] * x[2 * j + 1];
      im += values[2 * k] * x[2 * j + 1] + values[2 * k + 1] * x[2 * j];
    }
  }
  return { re, im };
}

/** x += c · conj(a) for one row. */
export function addRow(matrix: StoredMatrix, row: number, { re, im }: Scalar, x: Float64Array): void {
  const { values, parts, sparse } = matrix;
  const [start, end] = [rowStart(matrix, row), rowStart(matrix, row + 1)];
  for (let k = start; k < end; k++) {
    const j = sparse ? sparse.indices[k] : k - start;
    if (parts === 1) {
      x[j] += re * values[k];
    } else {
      x[2 * j] += re * values[2 * k] + im * values[2 * k + 1];
      x[2 * j + 1] += im * values[2 * k] - re * values[2 * k + 1];
    }
  }
}

/** Zeroes x in the columns of one row, and gives the sum of the squares that were there. */
export function drainRow(matrix: StoredMatrix, row: number, x: Float64Array): number {
  const { parts, sparse } = matrix;
  const [start, end] = [rowStart(matrix, row), rowStart(matrix, row + 1)];
  let sum = 0;
  for (let k = start; k < end; k++) {
    const first = (sparse ? sparse.indices[k] : k - start) * parts;
    for (let j = first; j < first + parts; j++) {
      sum += x[j] * x[j];
      x[j] = 0;
    }
  }
  return sum;
}

export function matrixTimes(matrix: StoredMatrix, x: Float64Array): Float64Array {
  const image = new Float64Array(matrix.rows * matrix.parts);
  for (let row = 0; row < matrix.rows; row++) {
    const { re, im } = rowDot(matrix, row, x);
    image[row * matrix.parts] = re;
    if (matrix.parts === 2) image[2 * row + 1] = im;
  }
  return image;
}
