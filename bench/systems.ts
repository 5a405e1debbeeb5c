import { type CsrMatrix, type DenseMatrix, problems } from 'kaczmarz-gpu';
import { randomStream } from '../src/core/random.ts';

export const { uniform } = problems;

export type Sparse = CsrMatrix<Float64Array> & { indptr: Uint32Array; indices: Uint32Array };

export interface System {
  readonly A: DenseMatrix<Float64Array> | Sparse;
  readonly b: Float64Array;
  readonly solution: Float64Array;
}

export function relativeError(x: ArrayLike<number>, solution: Float64Array): number {
  return Math.hypot(...solution.map((value, j) => value - x[j])) / Math.hypot(...solution);
}

/** Each row has one normal entry in each of `perRow` bands of columns. */
export function sparseSystem(rows: number, cols: number, perRow: number): System {
  const random = randomStream(1);
  const indptr = new Uint32Array(rows + 1).map((_, i) => i * perRow);
  const indices = new Uint32Array(rows * perRow).map(
    (_, k) => (((k % perRow) + random.uniform()) * cols) / perRow,
  );
  const data = new Float64Array(indices.length).map(random.normal);
  const solution = new Float64Array(cols).map(random.normal);
  const b = new Float64Array(rows);
  for (let k = 0; k < data.length; k++) b[Math.floor(k / perRow)] += data[k] * solution[indices[k]];
  return { A: { rows, cols, indptr, indices, data }, b, solution };
}
