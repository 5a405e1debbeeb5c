import { describe, InputError } from './errors.ts';
import { entryName, type StoredMatrix } from './matrix.ts';
import { readPattern, sortAndSum } from './sparse.ts';
import type { CsrMatrix, RealVector } from './types.ts';
import { componentsOf, copyFinite, expectList, isComplex, type Parts } from './vector.ts';

function checkShape(name: string, rows: unknown, cols: unknown): void {
  for (const [side, size] of Object.entries({ rows, cols })) {
    if (!Number.isInteger(size) || (size as number) < 0 || (size as number) >= 2 ** 31) {
      throw new InputError(`${name}.${side} must be a whole number under 2^31, but is ${describe(size)}.`);
    }
  }
  if (rows === 0 || cols === 0) throw new InputError(`${name} is empty (${rows}×${cols}).`);
}

function readNested(input: unknown, minParts: Parts, name: string): StoredMatrix {
  const components = componentsOf(input, name) as unknown as unknown[][];
  const rows = components[0].length;
  const cols = rows === 0 ? 0 : expectList(components[0][0], `Row 0 of ${name}`).length;
  checkShape(name, rows, cols);
  const parts = isComplex(input) ? 2 : minParts;
  const values = new Float64Array(rows * cols * parts);
  components.forEach((component, part) => {
    for (let i = 0; i < rows; i++) {
      const row = expectList(component[i], `Row ${i} of ${name}`);
      if (row.length !== cols) {
        throw new InputError(`${name} is ragged: row ${i} has ${row.length} entries, but row 0 has ${cols}.`);
      }
      copyFinite(row, values, i * cols * parts + part, parts, (j) => entryName(i, j, name));
    }
  });
  return { rows, cols, parts, values };
}

/** Float arrays go through unchecked: the pass that measures the rows finds NaN and infinity for free. */
function interleave(components: RealVector[], parts: Parts, place: (k: number) => string): Float64Array {
  const [first] = components;
  if (parts === 1 && first instanceof Float64Array) return first;
  if (parts === 1 && first instanceof Float32Array) return new Float64Array(first);
  const values = new Float64Array(first.length * parts);
  components.forEach((component, part) => {
    copyFinite(component, values, part, parts, place);
  });
  return values;
}

function readFlat(input: Partial<CsrMatrix>, minParts: Parts, name: string): StoredMatrix {
  checkShape(name, input.rows, input.cols);
  const { rows, cols } = input as CsrMatrix;
  const components = componentsOf(input.data, `${name}.data`);
  const { length } = components[0];
  const parts = isComplex(input.data) ? 2 : minParts;
  if (input.indptr === undefined && input.indices === undefined) {
    if (length !== rows * cols) {
      throw new InputError(
        `${name}.data has ${length} entries, but a ${rows}×${cols} matrix has ${rows * cols}.`,
      );
    }
    const values = interleave(components, parts, (k) => entryName(Math.floor(k / cols), k % cols, name));
    return { rows, cols, parts, values };
  }
  const { isSorted, ...sparse } = readPattern(input as CsrMatrix, length, name);
  const rowOf = (k: number): number => sparse.indptr.findIndex((start) => start > k) - 1;
  const values = interleave(components, parts, (k) => entryName(rowOf(k), sparse.indices[k], name));
  const matrix = { rows, cols, parts, values, sparse };
  return isSorted ? matrix : sortAndSum(matrix);
}

/** Checks the caller's matrix. With `minParts` 2, a real one is made complex to suit its vectors. */
export function readMatrix(input: unknown, minParts: Parts = 1, name = 'A'): StoredMatrix {
  if (Array.isArray(input) || isComplex(input)) return readNested(input, minParts, name);
  if (typeof input === 'object' && input !== null && 'data' in input) {
    return readFlat(input as Partial<CsrMatrix>, minParts, name);
  }
  throw new InputError(
    `${name} must be an array of rows, { rows, cols, data } or { rows, cols, indptr, indices, data }, ` +
      `but is ${describe(input)}.`,
  );
}
