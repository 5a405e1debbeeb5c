/** Complex data, as its real and imaginary parts. */
export interface Complex<Part> {
  readonly re: Part;
  readonly im: Part;
}

export type RealVector = ArrayLike<number>;
export type Vector = RealVector | Complex<RealVector>;

/** Row-major: entry (i, j) is `data[i * cols + j]`. */
export interface DenseMatrix<Data extends Vector = Vector> {
  readonly rows: number;
  readonly cols: number;
  readonly data: Data;
}

/** Compressed sparse rows, named as in SciPy. Columns may come in any order; repeated ones are summed. */
export interface CsrMatrix<Data extends Vector = Vector> extends DenseMatrix<Data> {
  readonly indptr: ArrayLike<number>;
  readonly indices: ArrayLike<number>;
}

export type RealMatrix = readonly RealVector[] | DenseMatrix<RealVector> | CsrMatrix<RealVector>;
export type Matrix = RealMatrix | Complex<readonly RealVector[]> | DenseMatrix | CsrMatrix;

interface Shaped<Data> {
  readonly rows: number;
  readonly cols: number;
  readonly data: Data;
}

type Indices = ArrayLike<number> | ArrayLike<bigint>;

/** The other layouts that A may have, with real or complex `Data`. */
type Layouts<Data> =
  /** Entry (i, j) is `data[j * rows + i]` if `order` is `'column-major'`. */
  | (Shaped<Data> & { readonly order?: string; readonly format?: string })
  /** Compressed columns if `format` is `'csc'`. */
  | (Shaped<Data> & { readonly indptr: Indices; readonly indices: Indices; readonly format?: string })
  /** Triplets, from 0. Repeats are summed. */
  | (Shaped<Data> & { readonly row: Indices; readonly col: Indices })
  /** As in the ndarray package: entry (i, j) is `data[offset + i * stride[0] + j * stride[1]]`. */
  | {
      readonly shape: readonly number[];
      readonly stride: readonly number[];
      readonly offset?: number;
      readonly data: Data;
    };

/** A matrix of the ml-matrix package. */
interface GettableMatrix {
  readonly rows: number;
  readonly columns: number;
  get(row: number, column: number): number;
}

/** A matrix of the mathjs package, which may be complex. */
interface MathjsMatrix {
  storage(): string;
  toJSON(): unknown;
}

/** Whatever is taken as a matrix. */
export type RealMatrixLike = RealMatrix | Layouts<RealVector> | GettableMatrix;
export type MatrixLike = Matrix | Layouts<Vector> | GettableMatrix | MathjsMatrix;

/**
 * A matrix that can only be multiplied by. Both functions are synchronous, and may change or keep what they are given.
 */
export interface LinearOperator<V extends ResultVector = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  /** Whether the functions take and give `{ re, im }`. They always do if b or x0 is complex. */
  readonly complex?: boolean;
  /** A·x */
  multiply(x: V): V extends Float64Array ? RealVector : Complex<RealVector>;
  /** Aᴴ·y, where Aᴴ is the conjugate transpose. */
  multiplyAdjoint(y: V): V extends Float64Array ? RealVector : Complex<RealVector>;
}

/** Whatever is taken as b: a vector, or a matrix of one column. */
export type RealVectorLike = RealVector | RealMatrixLike;
export type VectorLike = Vector | MatrixLike;

/** A vector in a result: complex exactly when some input was. */
export type ResultVector = Float64Array | Complex<Float64Array>;

/** Float32 by rows, with no padding, in a storage buffer of the option `device`. */
export type BufferMatrix = Shaped<GPUBuffer>;

/** Whatever is taken as the A of a solve. */
export type RealA = RealMatrixLike | BufferMatrix | LinearOperator<Float64Array>;
export type AnyA =
  MatrixLike | BufferMatrix | LinearOperator<Float64Array> | LinearOperator<Complex<Float64Array>>;
