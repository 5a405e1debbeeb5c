import { columnOf, rowValues } from '../core/matrix.ts';
import { readMatrix } from '../core/read-matrix.ts';
import type { ResultVector } from '../core/types.ts';
import { toResultVector } from '../core/vector.ts';
import type { FileMatrix } from './source.ts';
import { Triplets } from './triplets.ts';

function mapParts(data: ResultVector, change: (part: Float64Array) => Float64Array): ResultVector {
  return 're' in data ? { re: change(data.re), im: change(data.im) } : change(data);
}

/** For a dense matrix. */
export function withoutFirstRow({ rows, cols, data }: FileMatrix): FileMatrix {
  return { rows: rows - 1, cols, data: mapParts(data, (part) => part.subarray(cols)) };
}

/** All entries, row by row. */
export function flatten(matrix: FileMatrix): ResultVector {
  const { rows, cols, data } = matrix;
  if (!('indptr' in matrix)) return data;
  return mapParts(data, (part) => {
    const vector = new Float64Array(rows * cols);
    for (let row = 0; row < rows; row++) {
      for (let k = matrix.indptr[row]; k < matrix.indptr[row + 1]; k++)
        vector[row * cols + matrix.indices[k]] = part[k];
    }
    return vector;
  });
}

/** Whether it is more than a row or a column. */
export function hasSeveralColumns({ rows, cols }: FileMatrix): boolean {
  return rows > 1 && cols > 1;
}

export function splitOffColumn(matrix: FileMatrix, column: number): { A: FileMatrix; b: ResultVector } {
  const { rows, cols, data } = matrix;
  if (!('indptr' in matrix)) {
    const rest = mapParts(data, (part) => part.filter((_, k) => k % cols !== column));
    return {
      A: { rows, cols: cols - 1, data: rest },
      b: mapParts(data, (part) => part.filter((_, k) => k % cols === column)),
    };
  }
  const stored = readMatrix(matrix);
  const { parts } = stored;
  const rest = new Triplets(rows, cols - 1, parts, matrix.indices.length);
  const b = new Float64Array(rows * parts);
  for (let row = 0; row < rows; row++) {
    const values = rowValues(stored, row);
    for (let k = 0; k < values.length; k += parts) {
      const j = columnOf(stored, row, k / parts);
      if (j === column) b.set(values.subarray(k, k + parts), row * parts);
      else rest.add(row, j - Number(j > column), values[k], values[k + 1]);
    }
  }
  return { A: rest.toMatrix(), b: toResultVector(b, parts) };
}
