import { describe, InputError } from './errors.ts';
import type { StoredMatrix } from './matrix.ts';
import type { CsrMatrix } from './types.ts';
import { expectList } from './vector.ts';

type Pattern = NonNullable<StoredMatrix['sparse']>;

function asUint32(values: ArrayLike<number>): Uint32Array {
  const isViewable = values instanceof Uint32Array || values instanceof Int32Array;
  return isViewable
    ? new Uint32Array(values.buffer, values.byteOffset, values.length)
    : new Uint32Array(values);
}

/** Whether each row's columns rise strictly, and stay under `cols`. */
export function isInOrder({ indptr, indices }: Pattern, cols: number): boolean {
  for (let row = 0, k = 0; row < indptr.length - 1; row++) {
    let last = -1;
    for (const end = indptr[row + 1]; k < end; last = indices[k++]) if (indices[k] <= last) return false;
    if (last >= cols) return false;
  }
  return true;
}

/** Checks the row pointers and column indices of a CSR matrix that holds `entries` values. */
export function readPattern(
  input: CsrMatrix,
  entries: number,
  name: string,
): Pattern & { isSorted: boolean } {
  const { rows, cols } = input;
  const indptr = expectList(input.indptr, `${name}.indptr`);
  const indices = expectList(input.indices, `${name}.indices`);
  if (indptr.length !== rows + 1) {
    throw new InputError(`${name}.indptr has ${indptr.length} entries, but ${rows} rows need ${rows + 1}.`);
  }
  if (indices.length !== entries) {
    throw new InputError(`${name}.indices has ${indices.length} entries, but ${name}.data has ${entries}.`);
  }
  if (indptr[0] !== 0 || indptr[rows] !== entries) {
    const ends = `${describe(indptr[0])} to ${describe(indptr[rows])}`;
    throw new InputError(
      `${name}.indptr must run from 0 to ${entries}, the number of entries, but runs from ${ends}.`,
    );
  }
  for (let row = 0; row < rows; row++) {
    const end = indptr[row + 1];
    if (!Number.isInteger(end) || end < indptr[row] || end > entries) {
      throw new InputError(
        `${name}.indptr[${row + 1}] is ${describe(end)}; it must be a whole number from ${indptr[row]} to ${entries}.`,
      );
    }
  }
  const pattern = { indptr: asUint32(indptr), indices: asUint32(indices) };
  const isSorted = isInOrder(pattern, cols);
  // A negative index of 32 bits passes for a large one, so that one pass has checked them all.
  if (isSorted && pattern.indices.buffer === (indices as Uint32Array).buffer) return { ...pattern, isSorted };
  for (let k = 0; k < entries; k++) {
    const column = indices[k];
    if (Number.isInteger(column) && column >= 0 && column < cols) continue;
    const row = pattern.indptr.findIndex((start) => start > k) - 1;
    throw new InputError(
      `${name}.indices[${k}], in row ${row}, is ${describe(column)}; columns run from 0 to ${cols - 1}.`,
    );
  }
  return { ...pattern, isSorted };
}

/** Puts each row's columns in order and sums repeats. */
export function sortAndSum(matrix: Required<StoredMatrix>): Required<StoredMatrix> {
  const { rows, parts, values, sparse } = matrix;
  const { indptr, indices } = sparse;
  const starts = new Uint32Array(rows + 1);
  const columns = new Uint32Array(indices.length);
  const sums = new Float64Array(values.length);
  const byColumn = (a: number, b: number): number => indices[a] - indices[b];
  let count = 0;
  for (let row = 0; row < rows; row++) {
    const order: number[] = [];
    for (let k = indptr[row]; k < indptr[row + 1]; k++) order.push(k);
    for (const k of order.sort(byColumn)) {
      const isNew = count === starts[row] || columns[count - 1] !== indices[k];
      if (isNew) columns[count++] = indices[k];
      for (let part = 0; part < parts; part++) {
        const at = (count - 1) * parts + part;
        sums[at] = isNew ? values[k * parts + part] : sums[at] + values[k * parts + part];
      }
    }
    starts[row + 1] = count;
  }
  return {
    ...matrix,
    values: sums.subarray(0, count * parts),
    sparse: { indptr: starts, indices: columns.subarray(0, count) },
  };
}
