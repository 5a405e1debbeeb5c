// The caller's A, right-hand sides and options, checked against one another.

import { takeColumns } from '../../core/columns.ts';
import { InputError, OptionError } from '../../core/errors.ts';
import { type Shape, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import { readMatrix } from '../../core/read-matrix.ts';
import { isProducts, type Products, readProducts } from '../../core/read-products.ts';
import { isMatrix, partsOf, readColumns, readVector } from '../../core/read-vector.ts';
import type { MatrixLike, VectorLike } from '../../core/types.ts';
import { ANY_ROW, type MayHoldNaN, type Parts } from '../../core/vector.ts';
import { type Call, callOf } from '../control/budget.ts';
import type { Posed } from '../problem/scaling.ts';
import type { ManyRunOptions, RunOptions, TermOptions } from './options.ts';
import { readTerms, type Terms } from './terms.ts';

/** A as the caller gave it. Stored entries are checked only once the weights are known. */
export type GivenMatrix = StoredMatrix | Products;

/** The options that have no meaning without rows, and the value that asks for those if not every value does. */
const NEED_ROWS: Record<string, string | null> = {
  finish: 'none',
  backend: 'webgpu',
  pairs: null,
  sampling: null,
  device: null,
  kernel: null,
};

export function readGivenMatrix(A: unknown, { weights }: TermOptions, minParts: Parts = 1): GivenMatrix {
  return isProducts(A) ? readProducts(A, minParts) : readMatrix(A, minParts, 'A', weights && ANY_ROW);
}

export function refuseRowOptions(A: GivenMatrix, options: object): void {
  for (const [name, value] of 'values' in A ? [] : Object.entries(options)) {
    if (value === undefined || !(name in NEED_ROWS) || value !== (NEED_ROWS[name] ?? value)) continue;
    const option = typeof value === 'string' ? `'${name}' is '${value}', which` : `'${name}'`;
    throw new OptionError(
      `Option ${option} needs the rows of A, but A only has multiply and multiplyAdjoint.`,
    );
  }
}

export type Column = Pick<Posed, 'b' | 'x0'>;

export interface SolveRequest {
  readonly options: Omit<RunOptions, 'x0'>;
  readonly terms: Terms;
  readonly call: Call;
  readonly columns: number;
  take(first: number, count: number): Column[];
}

/** What an x must be like. */
function shapeOfX(A: Shape, { real }: Terms, x0: unknown): Shape {
  if (real && partsOf({ x0 }) === 2)
    throw new InputError("x0 is complex, but option 'real' asks for a real x.");
  return { rows: A.rows, cols: A.cols, parts: real ? 1 : A.parts };
}

function readStart(x0: unknown, shape: Shape): Float64Array {
  return x0 ? readVector(x0, 'x0', shape, 'cols') : new Float64Array(widthOf(shape));
}

function unweighted({ weights }: Terms): MayHoldNaN | undefined {
  return weights && ((row) => weights[row] === 0);
}

/** `at` is when the call began. */
export function readRequest(A: GivenMatrix, rhs: VectorLike, options: RunOptions, at: number): SolveRequest {
  refuseRowOptions(A, options);
  const terms = readTerms(options, A);
  const b = readVector(rhs, 'b', A, 'rows', unweighted(terms));
  const x0 = readStart(options.x0, shapeOfX(A, terms, options.x0));
  return { options, terms, call: callOf(options, at), columns: 1, take: () => [{ b, x0 }] };
}

/** Like A, a matrix in a `Float64Array` is read in place. */
export function readMany(A: GivenMatrix, rhs: MatrixLike, options: ManyRunOptions, at: number): SolveRequest {
  refuseRowOptions(A, options);
  const { x0, ...others } = options;
  const terms = readTerms(others, A);
  const [B, shape] = [readColumns(rhs, 'B', A, 'rows', unweighted(terms)), shapeOfX(A, terms, x0)];
  const starts = x0 && isMatrix(x0, 'x0') ? readColumns(x0, 'x0', shape, 'cols') : undefined;
  if (starts && starts.cols !== B.cols)
    throw new InputError(`x0 has ${starts.cols} columns, but B has ${B.cols}.`);
  const shared = readStart(starts ? undefined : x0, shape);
  const take: SolveRequest['take'] = (first, count) => {
    const own = starts && takeColumns(starts, first, count);
    return takeColumns(B, first, count).map((b, j) => ({ b, x0: own?.[j] ?? shared }));
  };
  return { options, terms, call: callOf(options, at), columns: B.cols, take };
}
