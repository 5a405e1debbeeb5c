// Weights need no method of their own: they go into the rows of A and b.

import type { Scalar } from '../../core/scalar.ts';
import { divided, maxAbs, norm, powerOfTwoNear, weightedBy } from '../../core/vector.ts';

/** Entries of Ax without the weights, a row at a time. */
export type RowProducts = (x: Float64Array) => (row: number) => Scalar;

/** A smaller weighted residual may have lost digits to underflow. */
const TINY_RESIDUAL = 1e-290;

export class Weighting {
  /** The factor on each row: the root of its weight, over `unit`. */
  readonly roots: Float64Array;
  /** It keeps the weighted rows from overflowing. The damping must be divided by it too. */
  readonly unit: number;

  /** `rows` is twice the number of weights if complex rows were split. */
  constructor(
    weights: Float64Array,
    rows: number,
    private readonly rowProducts: RowProducts,
  ) {
    const roots = weightedBy(new Float64Array(rows).fill(1), weights.map(Math.sqrt));
    this.unit = 2 * powerOfTwoNear(maxAbs(roots));
    this.roots = divided(roots, this.unit);
  }

  /** A row of weight 0 gets 0, even if it holds a NaN. */
  weigh(b: Float64Array): Float64Array {
    return weightedBy(b, this.roots).map((value) => value || 0);
  }

  /**
   * ‖Ax − b‖ without the weights, from the weighted residual. Rows where that is zero or underflows are worked out
   * afresh, and left out if they hold a NaN.
   */
  residualNorm(b: Float64Array, x: Float64Array, weighted: Float64Array): number {
    const { roots } = this;
    const [parts, productOf] = [b.length / roots.length, this.rowProducts(x)];
    const residual = new Float64Array(b.length);
    for (let row = 0, k = 0; row < roots.length; row++, k += parts) {
      if (Number.isNaN(b[k])) continue;
      const fit = Math.abs(weighted[k]) > TINY_RESIDUAL ? undefined : productOf(row);
      const re = fit ? b[k] - fit.re : weighted[k] / roots[row];
      const im = parts === 1 ? 0 : fit ? b[k + 1] - fit.im : weighted[k + 1] / roots[row];
      if (roots[row] === 0 && !Number.isFinite(re + im)) continue;
      residual[k] = re;
      if (parts === 2) residual[k + 1] = im;
    }
    return norm(residual);
  }
}
