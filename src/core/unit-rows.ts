import { InputError } from './errors.ts';
import { columnOf, entryName, rowStart, rowValues, type StoredMatrix } from './matrix.ts';
import { type Floats, norm, notFinite } from './vector.ts';

/**
 * The rows that a method draws from: row i is row `ids[i]` of the matrix over `norms[i]`.
 * Zero rows are left out, since they say nothing of x. A matrix of zeros keeps one, with norm 1.
 */
export interface UnitRows {
  readonly matrix: StoredMatrix;
  readonly ids: Uint32Array;
  readonly norms: Float64Array;
}

/** The norm of one row, and the place where NaN and infinity in A come to light. */
export function checkedRowNorm(matrix: StoredMatrix, row: number): number {
  const values = rowValues(matrix, row);
  const size = norm(values);
  if (Number.isFinite(size)) return size;
  const k = values.findIndex((value) => !Number.isFinite(value));
  if (k < 0) throw new InputError(`The norm of row ${row} of A overflows float64. Scale the system down.`);
  throw notFinite(entryName(row, columnOf(matrix, row, Math.floor(k / matrix.parts))), values[k]);
}

export function rowNorms(matrix: StoredMatrix): Float64Array {
  return new Float64Array(matrix.rows).map((_, row) => checkedRowNorm(matrix, row));
}

export function unitRows(matrix: StoredMatrix, allNorms: Float64Array = rowNorms(matrix)): UnitRows {
  const ids = new Uint32Array(matrix.rows);
  const norms = new Float64Array(matrix.rows).fill(1);
  let count = 0;
  for (let row = 0; row < matrix.rows; row++) {
    if (allNorms[row] === 0) continue;
    ids[count] = row;
    norms[count++] = allNorms[row];
  }
  return { matrix, ids: ids.subarray(0, count || 1), norms: norms.subarray(0, count || 1) };
}

/** The right-hand side that goes with the unit rows. */
export function unitRhs({ matrix: { parts }, ids, norms }: UnitRows, b: Float64Array): Float64Array {
  const rhs = new Float64Array(ids.length * parts);
  for (let i = 0; i < ids.length; i++) {
    for (let part = 0; part < parts; part++) {
      const value = b[ids[i] * parts + part] / norms[i];
      if (!Number.isFinite(value)) {
        throw new InputError(
          `Row ${ids[i]} of A is so small beside b[${ids[i]}] that x would overflow float64.`,
        );
      }
      rhs[i * parts + part] = value;
    }
  }
  return rhs;
}

/** Writes the stored values of unit row `i`. The division is in float64, so rows of any size survive rounding. */
export function writeUnitRow(rows: UnitRows, i: number, out: Floats, offset: number): void {
  const { matrix, ids, norms } = rows;
  const [{ values, parts }, size] = [matrix, norms[i]];
  const end = rowStart(matrix, ids[i] + 1) * parts;
  for (let k = rowStart(matrix, ids[i]) * parts, at = offset; k < end; k++) out[at++] = values[k] / size;
}

/** Every row at the size that it has, in the form of unit rows. */
export function rowsAsTheyAre(matrix: StoredMatrix): UnitRows {
  return unitRows(matrix, new Float64Array(matrix.rows).fill(1));
}
