import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type CsrMatrix, type DenseMatrix, problems } from 'kaczmarz-gpu';
import { randomStream } from '../src/core/random.ts';
import { norm } from '../src/core/vector.ts';

export const { uniform } = problems;

export type Sparse = CsrMatrix<Float64Array> & { indptr: Uint32Array; indices: Uint32Array };

export interface System {
  readonly A: DenseMatrix<Float64Array> | Sparse;
  readonly b: Float64Array;
  readonly solution: Float64Array;
}

/** As raw arrays, a file for each, which is how the peers get a system. */
export function saveSystem(folder: string, { A, b, solution }: Omit<System, 'A'> & { A: object }): void {
  for (const [name, array] of Object.entries({ ...A, b, solution }))
    if (typeof array === 'object') writeFileSync(join(folder, name), array);
}

export function loadSystem(folder: string): System {
  const view = <View>(type: new (buffer: ArrayBuffer) => View, name: string): View => {
    const bytes = readFileSync(join(folder, name));
    // Only a small file shares its buffer, and a large one must not be copied while memory is measured.
    return new type((bytes.length === bytes.buffer.byteLength ? bytes : Uint8Array.from(bytes)).buffer);
  };
  const [data, b, solution] = ['data', 'b', 'solution'].map((name) => view(Float64Array, name));
  const dense = { rows: b.length, cols: solution.length, data };
  if (!existsSync(join(folder, 'indptr'))) return { A: dense, b, solution };
  return {
    A: { ...dense, indptr: view(Uint32Array, 'indptr'), indices: view(Uint32Array, 'indices') },
    b,
    solution,
  };
}

export function relativeError(x: ArrayLike<number>, solution: Float64Array): number {
  return norm(solution.map((value, j) => value - x[j])) / norm(solution);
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
