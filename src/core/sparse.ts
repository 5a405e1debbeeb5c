import { describe, InputError } from './errors.ts';
import type { Flat } from './forms.ts';
import type { StoredMatrix } from './matrix.ts';
import type { RealVector } from './types.ts';
import { expectList } from './vector.ts';

type Pattern = NonNullable<StoredMatrix['sparse']>;

function asUint32(values: ArrayLike<number>): Uint32Array {
  const isViewable = values instanceof Uint32Array || values instanceof Int32Array;
  return isViewable
    ? new Uint32Array(values.buffer, values.byteOffset, values.length)
    : new Uint32Array(values);
}

/** Whether each row's columns rise strictly, and stay under `cols`. */
function isInOrder({ indptr, indices }: Pattern, cols: number): boolean {
  for (let row = 0, k = 0; row < indptr.length - 1; row++) {
    let last = -1;
    for (const end = indptr[row + 1]; k < end; last = indices[k++]) if (indices[k] <= last) return false;
    if (last >= cols) return false;
  }
  return true;
}

/** NumPy's indices have 64 bits. */
function indexList(value: unknown, name: string): RealVector {
  const list = expectList(value, name);
  return typeof list[0] === 'bigint' ? Float64Array.from(list, Number) : list;
}

/** Checks the pointers and indices of compressed rows or columns that hold `entries` values. */
export function readPattern(input: Flat, entries: number, name: string): Pattern & { isSorted: boolean } {
  const isByRows = input.layout === 'csr';
  const [rows, cols] = isByRows ? [input.rows, input.cols] : [input.cols, input.rows];
  const [line, across] = isByRows ? ['row', 'columns'] : ['column', 'rows'];
  const indptr = indexList(input.indptr, `${name}.indptr`);
  const indices = indexList(input.indices, `${name}.indices`);
  if (indptr.length !== rows + 1) {
    const advice =
      isByRows && indptr.length === cols + 1 ? " If it has compressed columns, write format: 'csc'." : '';
    throw new InputError(
      `${name}.indptr has ${indptr.length} entries, but ${rows} ${line}s need ${rows + 1}.${advice}`,
    );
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
      `${name}.indices[${k}], in ${line} ${row}, is ${describe(column)}; ${across} run from 0 to ${cols - 1}.`,
    );
  }
  return { ...pattern, isSorted };
}

/** The checked row and column of each entry, for triplets or compressed columns. */
export function readPlaces(input: Flat, entries: number, name: string): Uint32Array[] {
  if (input.layout === 'csc') {
    const { indptr, indices } = readPattern(input, entries, name);
    const columns = new Uint32Array(entries);
    for (let j = 0; j < input.cols; j++) columns.fill(j, indptr[j], indptr[j + 1]);
    return [indices, columns];
  }
  return (['row', 'col'] as const).map((field) => {
    const [places, size] = [indexList(input[field], `${name}.${field}`), input[`${field}s`]];
    if (places.length !== entries)
      throw new InputError(`${name}.${field} has ${places.length} entries, but ${name}.data has ${entries}.`);
    for (let k = 0; k < entries; k++)
      if (!(Number.isInteger(places[k]) && places[k] >= 0 && places[k] < size))
        throw new InputError(
          `${name}.${field}[${k}] is ${describe(places[k])}; it must be a whole number from 0 to ${size - 1}.`,
        );
    return asUint32(places);
  });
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

/** Compressed rows from entries in any order, whose places are known to be within the shape. Repeats are summed. */
export function fromTriplets(
  entries: StoredMatrix,
  rowOf: Uint32Array,
  columnOf: Uint32Array,
): Required<StoredMatrix> {
  const { rows, cols, parts } = entries;
  const indptr = new Uint32Array(rows + 1);
  for (let k = 0; k < rowOf.length; k++) indptr[rowOf[k] + 1]++;
  for (let row = 0; row < rows; row++) indptr[row + 1] += indptr[row];
  const next = indptr.slice();
  const indices = new Uint32Array(rowOf.length);
  const values = new Float64Array(rowOf.length * parts);
  for (let k = 0; k < rowOf.length; k++) {
    const at = next[rowOf[k]]++;
    indices[at] = columnOf[k];
    for (let part = 0; part < parts; part++) values[at * parts + part] = entries.values[k * parts + part];
  }
  const matrix = { rows, cols, parts, values, sparse: { indptr, indices } };
  return isInOrder(matrix.sparse, cols) ? matrix : sortAndSum(matrix);
}
