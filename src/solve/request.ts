// The caller's right-hand sides and options, checked against A.

import { forEachFloat, takeColumns } from '../core/columns.ts';
import { InputError } from '../core/errors.ts';
import { entryName, type StoredMatrix } from '../core/matrix.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { isMatrix, partsOf, readVector } from '../core/read-vector.ts';
import type { MatrixLike, VectorLike } from '../core/types.ts';
import { notFinite } from '../core/vector.ts';
import type { ManyRunOptions, RunOptions } from './options.ts';
import { readTerms, type Terms } from './terms.ts';
import type { Posed } from './units.ts';

export interface Request {
  readonly options: Omit<RunOptions, 'x0'>;
  readonly terms: Terms;
  readonly startedAt: number;
  readonly columns: number;
  take(first: number, count: number): Pick<Posed, 'b' | 'x0'>[];
}

/** What an x must be like. */
function shapeOfX(A: StoredMatrix, { real }: Terms, x0: unknown): Parameters<typeof readVector>[2] {
  if (real && partsOf({ x0 }) === 2)
    throw new InputError("x0 is complex, but option 'real' asks for a real x.");
  return { rows: A.rows, cols: A.cols, parts: real ? 1 : A.parts };
}

export function readRequest(
  A: StoredMatrix,
  rhs: VectorLike,
  options: RunOptions,
  startedAt: number,
): Request {
  const terms = readTerms(options, A);
  const b = readVector(rhs, 'b', A, 'rows');
  const x0 = options.x0 && readVector(options.x0, 'x0', shapeOfX(A, terms, options.x0), 'cols');
  return { options, terms, startedAt, columns: 1, take: () => [{ b, x0 }] };
}

/** A matrix whose columns each have an entry for each of A's rows or columns. */
function readColumns(
  value: VectorLike,
  name: string,
  A: Parameters<typeof readVector>[2],
  side: 'rows' | 'cols',
): StoredMatrix {
  if (
    !isMatrix(value, name) &&
    (Array.isArray(value) || ArrayBuffer.isView(value)) &&
    (value as []).length > 0
  )
    throw new InputError(`${name} must be a matrix with a right-hand side in each column, but is a vector.`);
  const matrix = readMatrix(value, A.parts, name);
  if (matrix.rows !== A[side])
    throw new InputError(
      `${name} is ${matrix.rows}×${matrix.cols}, but A is ${A.rows}×${A.cols} and needs ${A[side]} rows.`,
    );
  if (matrix.parts > A.parts)
    throw new InputError(`${name} is complex, but A was prepared as real. Give A as { re, im }.`);
  if (!isAllFinite(matrix.values)) {
    forEachFloat(matrix, (entry, row, j) => {
      if (!Number.isFinite(entry)) throw notFinite(entryName(row, Math.floor(j / matrix.parts), name), entry);
    });
  }
  return matrix;
}

function isAllFinite(values: Float64Array): boolean {
  for (let k = 0; k < values.length; k++) if (!Number.isFinite(values[k])) return false;
  return true;
}

/** Like A, a matrix in a `Float64Array` is read in place. */
export function readManyRequest(
  A: StoredMatrix,
  rhs: MatrixLike,
  options: ManyRunOptions,
  startedAt: number,
): Request {
  const { x0, ...others } = options;
  const terms = readTerms(others, A);
  const [B, shape] = [readColumns(rhs, 'B', A, 'rows'), shapeOfX(A, terms, x0)];
  const starts = x0 && isMatrix(x0, 'x0') ? readColumns(x0, 'x0', shape, 'cols') : undefined;
  if (starts && starts.cols !== B.cols)
    throw new InputError(`x0 has ${starts.cols} columns, but B has ${B.cols}.`);
  const shared = x0 && !starts ? readVector(x0, 'x0', shape, 'cols') : undefined;
  return {
    options,
    terms,
    startedAt,
    columns: B.cols,
    take(first, count): ReturnType<Request['take']> {
      const own = starts && takeColumns(starts, first, count);
      return takeColumns(B, first, count).map((b, j) => ({ b, x0: own?.[j] ?? shared }));
    },
  };
}
