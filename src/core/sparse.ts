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

/** Checks the row pointers and column indices of a CSR matrix that holds `entries` values. */
export function readPattern(input: CsrMatrix, entries: number, name: string): Pattern {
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
    for (let k = indptr[row]; k < end; k++) {
      const column = indices[k];
      if (!Number.isInteger(column) || column < 0 || column >= cols) {
        throw new InputError(
          `${name}.indices[${k}], in row ${row}, is ${describe(column)}; columns run from 0 to ${cols - 1}.`,
        );
      }
    }
  }
  return { indptr: asUint32(indptr), indices: asUint32(indices) };
}

function rises(indices: Uint32Array, start: number, end: number): boolean {
  for (let k = start + 1; k < end; k++) if (indices[k] <= indices[k - 1]) return false;
  return true;
}

/** Puts each row's columns in order and sums repeats. Copies only if there is something to do. */
export function sortAndSum(matrix: Required<StoredMatrix>): Required<StoredMatrix> {
  const { rows, parts, values, sparse } = matrix;
  const { indptr, indices } = sparse;
  let sortedRows = 0;
  while (sortedRows < rows && rises(indices, indptr[sortedRows], indptr[sortedRows + 1])) sortedRows++;
  if (sortedRows === rows) return matrix;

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
