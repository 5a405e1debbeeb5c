import { isInOrder, sortAndSum } from '../core/sparse.ts';
import { type Parts, toResultVector } from '../core/vector.ts';
import type { FileMatrix } from './source.ts';

/** Entries in any order, on their way to compressed rows. The caller checks their indices. */
export class Triplets {
  private count = 0;
  private readonly rowOf: Uint32Array;
  private readonly columnOf: Uint32Array;
  private readonly values: Float64Array;

  constructor(
    private readonly rows: number,
    private readonly cols: number,
    private readonly parts: Parts,
    capacity: number,
  ) {
    this.rowOf = new Uint32Array(capacity);
    this.columnOf = new Uint32Array(capacity);
    this.values = new Float64Array(capacity * parts);
  }

  add(row: number, column: number, re: number, im: number): void {
    const k = this.count++;
    this.rowOf[k] = row;
    this.columnOf[k] = column;
    this.values[k * this.parts] = re;
    if (this.parts === 2) this.values[2 * k + 1] = im;
  }

  /** Repeated entries are summed. */
  toMatrix(): FileMatrix {
    const { rows, cols, parts, count } = this;
    const indptr = new Uint32Array(rows + 1);
    for (let k = 0; k < count; k++) indptr[this.rowOf[k] + 1]++;
    for (let row = 0; row < rows; row++) indptr[row + 1] += indptr[row];
    const next = indptr.slice();
    const indices = new Uint32Array(count);
    const values = new Float64Array(count * parts);
    for (let k = 0; k < count; k++) {
      const at = next[this.rowOf[k]]++;
      indices[at] = this.columnOf[k];
      for (let part = 0; part < parts; part++) values[at * parts + part] = this.values[k * parts + part];
    }
    const matrix = { rows, cols, parts, values, sparse: { indptr, indices } };
    const sorted = isInOrder(matrix.sparse, cols) ? matrix : sortAndSum(matrix);
    return { rows, cols, ...sorted.sparse, data: toResultVector(sorted.values, parts) };
  }
}
