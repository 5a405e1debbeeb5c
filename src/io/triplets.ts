import { fromTriplets } from '../core/sparse.ts';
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

  /** A place off the diagonal that has an entry, as its mirror image has too. */
  findMirrored(): [number, number] | undefined {
    const [rows, columns] = [this.rowOf, this.columnOf].map((places) => places.subarray(0, this.count));
    if (rows.every((row, k) => row >= columns[k]) || rows.every((row, k) => row <= columns[k]))
      return undefined;
    // Among the sorted places, the one above the diagonal comes just after its image.
    const codes = new BigUint64Array(this.count).map((_, k) => {
      const [low, high] = [Math.min(rows[k], columns[k]), Math.max(rows[k], columns[k])];
      return (BigInt(high) << 32n) | BigInt(2 * low + Number(rows[k] < columns[k]));
    });
    const code = codes.sort().find((each, k) => each % 2n === 0n && codes[k + 1] === each + 1n);
    return code === undefined ? code : [Number(code >> 32n), Number(code & 0xffffffffn) / 2];
  }

  /** Repeats each entry across the diagonal, with these factors on its real and imaginary parts. */
  addMirrorImage(re: number, im: number): void {
    const { rowOf, columnOf, values, parts, count } = this;
    for (let k = 0; k < count; k++)
      if (rowOf[k] !== columnOf[k])
        this.add(columnOf[k], rowOf[k], re * values[k * parts], im * values[2 * k + 1]);
  }

  /** Repeated entries are summed. */
  toMatrix(): FileMatrix {
    const { rows, cols, parts, count } = this;
    const [row, col] = [this.rowOf, this.columnOf].map((places) => places.subarray(0, count));
    const sorted = fromTriplets({ rows, cols, parts, values: this.values }, row, col);
    return { rows, cols, ...sorted.sparse, data: toResultVector(sorted.values, parts) };
  }
}
