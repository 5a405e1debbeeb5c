// Weights and a real x need no method of their own: they are folded into the rows of A and b.
import { rowStart, type StoredMatrix } from '../core/matrix.ts';
import { rowDot } from '../core/rows.ts';
import { divided, maxAbs, norm, powerOfTwoNear } from '../core/vector.ts';
import type { Terms } from './terms.ts';

/** For a real x, a complex equation is two real ones. b needs no change, as its parts are already interleaved. */
function splitParts(matrix: StoredMatrix): StoredMatrix {
  const { rows, cols, sparse } = matrix;
  const values = new Float64Array(matrix.values.length);
  const pattern = sparse && {
    indptr: new Uint32Array(2 * rows + 1),
    indices: new Uint32Array(values.length),
  };
  for (let row = 0, at = 0; row < 2 * rows; row++) {
    for (let k = rowStart(matrix, row >>> 1), end = rowStart(matrix, (row >>> 1) + 1); k < end; k++, at++) {
      values[at] = matrix.values[2 * k + (row & 1)];
      if (pattern) pattern.indices[at] = sparse.indices[k];
    }
    if (pattern) pattern.indptr[row + 1] = at;
  }
  return { rows: 2 * rows, cols, parts: 1, values, sparse: pattern };
}

export function withScaledRows(matrix: StoredMatrix, factors: Float64Array): StoredMatrix {
  const values = matrix.values.slice();
  for (let row = 0, k = 0; row < matrix.rows; row++)
    for (const end = rowStart(matrix, row + 1) * matrix.parts; k < end; k++) values[k] *= factors[row];
  return { ...matrix, values };
}

export class Folding {
  /** The matrix that the stages work on. */
  readonly matrix: StoredMatrix;
  /** The weighted rows are divided by this, so that they cannot overflow. The damping must be too. */
  readonly unit: number = 1;
  private readonly unweighted: StoredMatrix;
  /** The factor on each row, if there are weights. */
  private readonly roots?: Float64Array;

  constructor(
    A: StoredMatrix,
    private readonly terms: Terms,
  ) {
    const { weights, real } = terms;
    this.unweighted = real ? splitParts(A) : A;
    if (weights) {
      const roots = new Float64Array(this.unweighted.rows).map((_, row) =>
        Math.sqrt(weights[real ? row >>> 1 : row]),
      );
      this.unit = 2 * powerOfTwoNear(maxAbs(roots));
      this.roots = divided(roots, this.unit);
    }
    this.matrix = this.roots ? withScaledRows(this.unweighted, this.roots) : this.unweighted;
  }

  get isWeighted(): boolean {
    return this.roots !== undefined;
  }

  serves({ weights, real }: Terms): boolean {
    const own = this.terms.weights;
    return (
      real === this.terms.real && (own && weights ? own.every((w, i) => w === weights[i]) : own === weights)
    );
  }

  weigh(b: Float64Array): Float64Array {
    const { roots, matrix } = this;
    return roots ? b.map((value, k) => value * roots[k >>> (matrix.parts - 1)]) : b;
  }

  /**
   * The unweighted ‖Ax − b‖, from the weighted residual. Rows where that is zero or underflows are computed afresh.
   */
  residualNorm(b: Float64Array, x: Float64Array, weighted: Float64Array): number {
    const { roots, unweighted } = this;
    const { rows, parts } = unweighted;
    const residual = new Float64Array(b.length);
    for (let row = 0, k = 0; row < rows; row++, k += parts) {
      const fit = Math.abs(weighted[k]) > 1e-290 ? undefined : rowDot(unweighted, row, x);
      const root = roots ? roots[row] : 1;
      residual[k] = fit ? b[k] - fit.re : weighted[k] / root;
      if (parts === 2) residual[k + 1] = fit ? b[k + 1] - fit.im : weighted[k + 1] / root;
    }
    return norm(residual);
  }
}
