import { forEachFloat, takeColumns } from './columns.ts';
import { InputError } from './errors.ts';
import { holdsGpuBuffer } from './float32.ts';
import { flatten } from './forms.ts';
import { entryName, type Shape, type StoredMatrix } from './matrix.ts';
import { readMatrix } from './read-matrix.ts';
import type { VectorLike } from './types.ts';
import {
  ANY_ROW,
  componentsOf,
  copyFinite,
  dot,
  isComplex,
  isList,
  type MayHoldNaN,
  notFinite,
  type Parts,
  toResultVector,
} from './vector.ts';

/** Whether it is in a form of a matrix, even one that has a single column. */
export function isMatrix(value: unknown, name: string): boolean {
  const real = isComplex(value) ? value.re : value;
  return isList(real) ? isList((real as unknown[])[0]) : flatten(real, name) !== undefined;
}

/** 2 if any of these vectors and matrices is complex. Each has its name, for the errors. */
export function partsOf(values: Record<string, unknown>): Parts {
  return Object.entries(values).some(
    ([name, value]) => !holdsGpuBuffer(value) && isComplex(flatten(value, name)?.data ?? value),
  )
    ? 2
    : 1;
}

/** A matrix of one column or one row as a vector. Anything else stays as it is. */
export function asVector(value: unknown, name: string): unknown {
  if (!isMatrix(value, name)) return value;
  const matrix = readMatrix(value, 1, name, ANY_ROW);
  const { rows, cols, parts } = matrix;
  if (rows > 1 && cols > 1) {
    const advice = name === 'b' ? ' For several right-hand sides, call solveMany.' : '';
    throw new InputError(`${name} is a ${rows}×${cols} matrix, where one column is needed.${advice}`);
  }
  const values = matrix.sparse
    ? takeColumns(matrix, 0, cols).flatMap((column) => Array.from(column))
    : matrix.values;
  return toResultVector(Float64Array.from(values), parts);
}

/** A checked copy of the caller's vector, which has an entry for each of A's rows or columns. */
export function readVector(
  value: unknown,
  name: string,
  shape: Shape,
  side: 'rows' | 'cols',
  mayHoldNaN?: MayHoldNaN,
): Float64Array {
  const components = componentsOf(asVector(value, name), name);
  const { length } = components[0];
  if (length !== shape[side]) {
    throw new InputError(
      `${name} has ${length} entries, but A is ${shape.rows}×${shape.cols} and needs ${shape[side]}.`,
    );
  }
  if (components.length > shape.parts)
    throw new InputError(`${name} is complex, but A was prepared as real. Give A as { re, im }.`);
  const out = new Float64Array(length * shape.parts);
  components.forEach((component, part) => {
    copyFinite(component, out, part, shape.parts, (i) => `${name}[${i}]`, mayHoldNaN);
  });
  return out;
}

/** A matrix whose columns each have an entry for each of A's rows or columns. */
export function readColumns(
  value: VectorLike,
  name: string,
  A: Shape,
  side: 'rows' | 'cols',
  mayHoldNaN?: MayHoldNaN,
): StoredMatrix {
  if (!isMatrix(value, name) && isList(value) && (value as []).length > 0)
    throw new InputError(`${name} must be a matrix with a right-hand side in each column, but is a vector.`);
  const matrix = readMatrix(value, A.parts, name, ANY_ROW);
  if (matrix.rows !== A[side])
    throw new InputError(
      `${name} is ${matrix.rows}×${matrix.cols}, but A is ${A.rows}×${A.cols} and needs ${A[side]} rows.`,
    );
  if (matrix.parts > A.parts)
    throw new InputError(`${name} is complex, but A was prepared as real. Give A as { re, im }.`);
  if (!Number.isFinite(dot(matrix.values, matrix.values))) {
    forEachFloat(matrix, (entry, row, j) => {
      if (!Number.isFinite(entry) && !mayHoldNaN?.(row))
        throw notFinite(entryName(row, Math.floor(j / matrix.parts), name), entry);
    });
  }
  return matrix;
}
