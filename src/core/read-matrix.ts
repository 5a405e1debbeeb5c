import { describe, InputError } from './errors.ts';
import { type Flat, flatten } from './forms.ts';
import { entryName, type StoredMatrix } from './matrix.ts';
import { fromTriplets, readPattern, readPlaces, sortAndSum } from './sparse.ts';
import type { RealVector } from './types.ts';
import { componentsOf, copyFinite, expectList, isComplex, type MayHoldNaN, type Parts } from './vector.ts';

export function checkShape(name: string, rows: unknown, cols: unknown): void {
  for (const [side, size] of Object.entries({ rows, cols })) {
    if (!Number.isInteger(size) || (size as number) < 0 || (size as number) >= 2 ** 31) {
      throw new InputError(`${name}.${side} must be a whole number under 2^31, but is ${describe(size)}.`);
    }
  }
  if (rows === 0 || cols === 0) throw new InputError(`${name} is empty (${rows}×${cols}).`);
}

function readNested(input: unknown, minParts: Parts, name: string, mayHoldNaN?: MayHoldNaN): StoredMatrix {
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
      copyFinite(row, values, i * cols * parts + part, parts, (j) => entryName(i, j, name), mayHoldNaN);
    }
  });
  return { rows, cols, parts, values };
}

/** Float arrays go through unchecked: the pass that measures the rows finds NaN and infinity for free. */
function interleave(
  components: RealVector[],
  parts: Parts,
  place: (k: number) => string,
  mayHoldNaN?: MayHoldNaN,
): Float64Array {
  const [first] = components;
  if (parts === 1 && first instanceof Float64Array) return first;
  if (parts === 1 && first instanceof Float32Array) return new Float64Array(first);
  const values = new Float64Array(first.length * parts);
  components.forEach((component, part) => {
    copyFinite(component, values, part, parts, place, mayHoldNaN);
  });
  return values;
}

function transposed({ rows, cols, parts, values }: StoredMatrix): StoredMatrix {
  const out = new Float64Array(values.length);
  for (let i = 0, k = 0; i < rows; i++)
    for (let j = 0; j < cols; j++)
      for (let part = 0; part < parts; part++) out[(j * rows + i) * parts + part] = values[k++];
  return { rows: cols, cols: rows, parts, values: out };
}

function readFlat(input: Flat, minParts: Parts, name: string, mayHoldNaN?: MayHoldNaN): StoredMatrix {
  const { rows, cols, layout } = input;
  checkShape(name, rows, cols);
  const components = componentsOf(input.data, `${name}.data`);
  const { length } = components[0];
  const parts = isComplex(input.data) ? 2 : minParts;
  const valuesAt = (rowOf: (k: number) => number, columnOf: (k: number) => number): Float64Array =>
    interleave(components, parts, (k) => entryName(rowOf(k), columnOf(k), name), mayHoldNaN);
  if (layout === 'row-major' || layout === 'column-major') {
    if (length !== rows * cols) {
      throw new InputError(
        `${name}.data has ${length} entries, but a ${rows}×${cols} matrix has ${rows * cols}.`,
      );
    }
    if (layout === 'row-major')
      return {
        rows,
        cols,
        parts,
        values: valuesAt(
          (k) => Math.floor(k / cols),
          (k) => k % cols,
        ),
      };
    return transposed({
      rows: cols,
      cols: rows,
      parts,
      values: valuesAt(
        (k) => k % rows,
        (k) => Math.floor(k / rows),
      ),
    });
  }
  if (layout === 'csr') {
    const { isSorted, ...sparse } = readPattern(input, length, name);
    const rowOf = (k: number): number => sparse.indptr.findIndex((start) => start > k) - 1;
    const matrix = { rows, cols, parts, values: valuesAt(rowOf, (k) => sparse.indices[k]), sparse };
    return isSorted ? matrix : sortAndSum(matrix);
  }
  const [row, col] = readPlaces(input, length, name);
  return fromTriplets(
    {
      rows,
      cols,
      parts,
      values: valuesAt(
        (k) => row[k],
        (k) => col[k],
      ),
    },
    row,
    col,
  );
}

/** Checks the caller's matrix. With `minParts` 2, a real one is made complex to suit its vectors. */
export function readMatrix(
  input: unknown,
  minParts: Parts = 1,
  name = 'A',
  mayHoldNaN?: MayHoldNaN,
): StoredMatrix {
  if (Array.isArray(input) || isComplex(input)) return readNested(input, minParts, name, mayHoldNaN);
  const flat = flatten(input, name);
  if (flat) return readFlat(flat, minParts, name, mayHoldNaN);
  if ('multiplyAdjoint' in Object(input))
    throw new InputError(
      `This call needs the rows of ${name}, but it only has multiply and multiplyAdjoint.`,
    );
  throw new InputError(
    `${name} must be an array of rows, { rows, cols, data } or { rows, cols, indptr, indices, data }, ` +
      `but is ${describe(input)}.`,
  );
}
