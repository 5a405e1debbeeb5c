import { widthOf } from '../../core/matrix.ts';
import { addRow, drainRow, rowDot } from '../../core/rows.ts';
import {
  abs2,
  conj,
  minus,
  ONE,
  phase,
  plus,
  type Scalar,
  scalarAt,
  scaled,
  times,
  ZERO,
} from '../../core/scalar.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { PARALLEL_SEPARATION } from '../backend.ts';
import type { EngineInfo } from '../engine.ts';

export const REFERENCE_INFO: EngineInfo = {
  name: 'reference',
  adapter: 'JavaScript',
  software: true,
  kernel: 'float64',
};

/**
 * The projection onto rows a_r and a_s is x + alongSum · conj(a_r + σa_s) + alongDifference · conj(a_r − σa_s). σ is
 * the phase of their inner product (±1 for real rows), which makes that sum and difference orthogonal.
 */
export interface PairStep {
  readonly sigma: Scalar;
  readonly alongSum: Scalar;
  readonly alongDifference: Scalar;
  /** The squared lengths of those two parts. */
  readonly gains: [number, number];
  /** The squared residual of each row. */
  readonly squares: [number, number];
}

/** The equations a_r·x = b_r with unit rows a_r. */
export class Equations {
  /** The least ‖q‖² of any step taken along a difference. */
  leastSeparation = 4;
  /** Added to an entry of b. */
  shift?: (r: number) => Scalar;
  /** Zero between calls. */
  private readonly scratch: Float64Array;

  constructor(
    private readonly rows: UnitRows,
    private readonly rhs: Float64Array,
  ) {
    this.scratch = new Float64Array(widthOf(rows.matrix));
  }

  dot(r: number, x: Float64Array): Scalar {
    return scaled(rowDot(this.rows.matrix, this.rows.ids[r], x), 1 / this.rows.norms[r]);
  }

  residual(r: number, x: Float64Array): Scalar {
    const rhs = scalarAt(this.rhs, r, this.rows.matrix.parts);
    return minus(this.shift ? plus(rhs, this.shift(r)) : rhs, this.dot(r, x));
  }

  /** x += c · conj(a_r) */
  add(r: number, c: Scalar, x: Float64Array): void {
    addRow(this.rows.matrix, this.rows.ids[r], scaled(c, 1 / this.rows.norms[r]), x);
  }

  /**
   * p = a_r + σa_s and q = a_r − σa_s are orthogonal, so each takes its own Kaczmarz step. `outside` is the part of
   * the two rows' squares that lies outside A, in columns of their own.
   */
  pairStep(r: number, s: number, x: Float64Array, outside = 0): PairStep {
    const { scratch, rows } = this;
    this.add(s, ONE, scratch);
    const sigma = phase(this.dot(r, scratch));
    // Scratch becomes −σ·conj(q). Its norm is summed directly, since 2 − 2|μ| cancels for close rows.
    this.add(r, scaled(sigma, -1), scratch);
    const qq =
      drainRow(rows.matrix, rows.ids[r], scratch) + drainRow(rows.matrix, rows.ids[s], scratch) + outside;
    const pp = 4 - qq;
    const isDistinct = qq > PARALLEL_SEPARATION.f64;
    if (isDistinct) this.leastSeparation = Math.min(this.leastSeparation, qq);
    const er = this.residual(r, x);
    const es = times(sigma, this.residual(s, x));
    const alongSum = scaled(plus(er, es), 1 / pp);
    const alongDifference = scaled(minus(er, es), isDistinct ? 1 / qq : 0);
    const gains: [number, number] = [abs2(alongSum) * pp, abs2(alongDifference) * qq];
    return { sigma, alongSum, alongDifference, gains, squares: [abs2(er), abs2(es)] };
  }

  /**
   * The multiples of the conjugate rows that project x onto all of them, by modified Gram–Schmidt.
   * Each orthogonal row q is kept as its combination of the rows, so sparse rows need only the one scratch vector.
   */
  blockStep(drawn: readonly number[], x: Float64Array): Scalar[] {
    const { scratch, rows } = this;
    const combine = (weights: Scalar[], values: Scalar[]): Scalar =>
      weights.reduce((sum, weight, l) => plus(sum, times(weight, values[l])), ZERO);
    const combinations = drawn.map((_, i) => drawn.map((_, l) => (l === i ? ONE : ZERO)));
    let residuals = drawn.map((row) => this.residual(row, x));
    let multiples = drawn.map(() => ZERO);

    for (const [j, q] of combinations.entries()) {
      for (const [l, row] of drawn.entries()) this.add(row, conj(q[l]), scratch);
      const overlaps = drawn.map((row) => this.dot(row, scratch));
      const square = drawn.reduce((sum, row) => sum + drainRow(rows.matrix, rows.ids[row], scratch), 0);
      // Rounding in q grows with the size of its combination.
      if (square <= PARALLEL_SEPARATION.f64 * q.reduce((sum, weight) => sum + abs2(weight), 0)) continue;

      const length = scaled(combine(q, residuals), 1 / square);
      multiples = multiples.map((multiple, l) => plus(multiple, times(length, conj(q[l]))));
      residuals = residuals.map((residual, l) => minus(residual, times(length, overlaps[l])));
      for (let i = j + 1; i < drawn.length; i++) {
        const along = scaled(combine(combinations[i], overlaps), 1 / square);
        combinations[i] = combinations[i].map((weight, l) => minus(weight, times(along, q[l])));
      }
    }
    return multiples;
  }

  /** The multiples of conj(a_r) and conj(a_s) that make up a pair's step. */
  static perRow({ sigma, alongSum, alongDifference }: PairStep): Scalar[] {
    return [plus(alongSum, alongDifference), times(conj(sigma), minus(alongSum, alongDifference))];
  }
}
