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

/** A vector in a result: complex exactly when some input was. */
export type ResultVector = Float64Array | Complex<Float64Array>;
