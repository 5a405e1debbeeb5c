// The caller's A, right-hand sides and options, checked against one another.
import type { BackendInfo } from '../../backends/engine.ts';
import { takeColumns } from '../../core/columns.ts';
import { InputError, OptionError } from '../../core/errors.ts';
import { holdsGpuBuffer, isGpuBuffer, readFloat32Matrix } from '../../core/float32.ts';
import { type Float32Matrix, type Shape, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import type { Precision } from '../../core/precision.ts';
import { readMatrix } from '../../core/read-matrix.ts';
import { isProducts, type Products, readProducts } from '../../core/read-products.ts';
import { isMatrix, partsOf, readColumns, readVector } from '../../core/read-vector.ts';
import type { MatrixLike } from '../../core/types.ts';
import { ANY_ROW, type MayHoldNaN, type Parts } from '../../core/vector.ts';
import { type Call, callOf } from '../control/budget.ts';
import type { Posed } from '../problem/scaling.ts';
import type { ManyRunOptions, PrepareOptions, RunOptions, SolveOptions } from './options.ts';
import type { SolveResult } from './result.ts';
import { readTerms, type Terms } from './terms.ts';

export type Keep = (result: SolveResult, column: number) => void;

/** Keeps A open, and answers one request at a time. */
export interface Answerer {
  /** Checks and uploads A. */
  open(terms: Terms): Promise<BackendInfo>;
  answer(request: SolveRequest, keep: Keep): Promise<void>;
  close(): void;
}

/** An operator that has a better way than products alone keeps this under the key `OWN_SOLVER`. It is real. */
export interface OwnSolver extends Shape {
  openSolver(options: Omit<SolveOptions, 'x0'>): Answerer;
}

export const OWN_SOLVER: symbol = Symbol.for('kaczmarz-gpu.own-solver');

/** A as the caller gave it. Stored entries are checked only once the weights are known. */
export type GivenMatrix = StoredMatrix | Float32Matrix | Products | OwnSolver;

/** The options that have no meaning without rows, and the value that asks for those if not every value does. */
const NEED_ROWS: Record<string, string | null> = {
  finish: 'none',
  backend: 'webgpu',
  pairs: null,
  sampling: null,
  device: null,
  kernel: null,
  precision: 'f32',
};

/** The precision that was asked for, or that buffers imply. `given` are A and any right-hand side. */
export function precisionOf(
  { precision, device, out }: Omit<SolveOptions, 'x0'>,
  given: Record<string, unknown>,
): Precision {
  const [name] = Object.entries({ ...given, "'out'": out }).find(([, value]) => holdsGpuBuffer(value)) ?? [];
  if (name && precision === 'f64')
    throw new OptionError(
      `${name} is in a GPUBuffer, which holds float32, but the precision is 'f64'. Give precision 'f32', to prepare too.`,
    );
  if (name && !device)
    throw new OptionError(`${name} is in a GPUBuffer, so give the option 'device' that it belongs to.`);
  return precision ?? (name ? 'f32' : 'f64');
}

export function readGivenMatrix(A: unknown, options: PrepareOptions, minParts: Parts = 1): GivenMatrix {
  const own: OwnSolver | undefined = Object(A)[OWN_SOLVER];
  if (own && minParts === 2) throw new InputError('This A is real, so b and x0 must be too.');
  if (own) return own;
  const inPlace =
    options.precision === 'f32' && (minParts === 1 || holdsGpuBuffer(A)) && readFloat32Matrix(A, 'A');
  const matrix =
    inPlace ||
    (isProducts(A) ? readProducts(A, minParts) : readMatrix(A, minParts, 'A', options.weights && ANY_ROW));
  refuseRowOptions(matrix, options);
  return matrix;
}

function refuseRowOptions(A: GivenMatrix, options: object): void {
  for (const [name, value] of 'multiply' in A ? Object.entries(options) : []) {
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
  /** If the right-hand sides are in a buffer, the columns that `take` gives have an empty b. */
  readonly buffers: { readonly b?: GPUBuffer; readonly out?: GPUBuffer };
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

function buffersOf(
  A: GivenMatrix,
  b: GPUBuffer | undefined,
  out: GPUBuffer | undefined,
): SolveRequest['buffers'] {
  if ((b || out) && A.parts === 2)
    throw new InputError('A GPUBuffer holds real numbers, but the system is complex. Give arrays.');
  if (out && (out === b || ('floats' in A && out === A.floats)))
    throw new OptionError(`Option 'out' is the buffer of ${out === b ? 'b' : 'A'}, which must not change.`);
  return { b, out };
}

/** Right-hand sides in a buffer, by rows. One alone may come as the bare buffer. */
function readRhsBuffer(
  A: Shape,
  rhs: unknown,
  name: string,
): (Float32Matrix & { floats: GPUBuffer }) | undefined {
  if (!holdsGpuBuffer(rhs)) return undefined;
  const B = readFloat32Matrix(
    isGpuBuffer(rhs) && name === 'b' ? { rows: A.rows, cols: 1, data: rhs } : rhs,
    name,
  ) as Float32Matrix;
  if (B.rows !== A.rows || (name === 'b' && B.cols > 1))
    throw new InputError(
      `${name} is ${B.rows}×${B.cols}, but A is ${A.rows}×${A.cols} and needs ${A.rows} rows${name === 'b' ? ' in one column' : ''}.`,
    );
  return { ...B, floats: B.floats as GPUBuffer };
}

/** `at` is when the call began. */
export function readRequest(A: GivenMatrix, rhs: unknown, options: RunOptions, at: number): SolveRequest {
  refuseRowOptions(A, options);
  const terms = readTerms(options, A);
  const buffers = buffersOf(A, readRhsBuffer(A, rhs, 'b')?.floats, options.out);
  const b = buffers.b ? new Float64Array() : readVector(rhs, 'b', A, 'rows', unweighted(terms));
  const x0 = readStart(options.x0, shapeOfX(A, terms, options.x0));
  return { options, terms, call: callOf(options, at), columns: 1, buffers, take: () => [{ b, x0 }] };
}

/** Like A, a matrix in a `Float64Array` is read in place. */
export function readMany(A: GivenMatrix, rhs: unknown, options: ManyRunOptions, at: number): SolveRequest {
  refuseRowOptions(A, options);
  const { x0, ...others } = options;
  const terms = readTerms(others, A);
  const inBuffer = readRhsBuffer(A, rhs, 'B');
  const B = inBuffer
    ? { rows: 0, cols: inBuffer.cols, parts: A.parts, values: new Float64Array() }
    : readColumns(rhs as MatrixLike, 'B', A, 'rows', unweighted(terms));
  const [buffers, shape] = [buffersOf(A, inBuffer?.floats, options.out), shapeOfX(A, terms, x0)];
  const starts = x0 && isMatrix(x0, 'x0') ? readColumns(x0, 'x0', shape, 'cols') : undefined;
  if (starts && starts.cols !== B.cols)
    throw new InputError(`x0 has ${starts.cols} columns, but B has ${B.cols}.`);
  const shared = readStart(starts ? undefined : x0, shape);
  const take: SolveRequest['take'] = (first, count) => {
    const own = starts && takeColumns(starts, first, count);
    return takeColumns(B, first, count).map((b, j) => ({ b, x0: own?.[j] ?? shared }));
  };
  return { options, terms, call: callOf(options, at), columns: B.cols, buffers, take };
}
