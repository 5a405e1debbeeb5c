// The plain numbers that the bounds need from pairs of rows.
import { PARALLEL_SEPARATION } from '../backends/backend.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { addRow, drainRow } from '../core/rows.ts';
import { conj, ONE, type Scalar, scaled } from '../core/scalar.ts';

/**
 * q is the difference of two unit rows. Under this ‖q‖², finding it from their inner product cancels too many digits,
 * so q is formed explicitly.
 */
export const CLOSE_GAP = 1e-6;
/** A correlation this near the non-negative axis counts as on it. */
const SIGN_TOLERANCE = 1e-12;

/** ‖a_r − σa_s‖², summed from the difference itself. `scratch` is a vector of zeros, and is left so. */
export function exactGap(
  matrix: StoredMatrix,
  r: number,
  s: number,
  sigma: Scalar,
  scratch: Float64Array,
): number {
  addRow(matrix, r, ONE, scratch);
  addRow(matrix, s, scaled(conj(sigma), -1), scratch);
  return drainRow(matrix, r, scratch) + drainRow(matrix, s, scratch);
}

/** 1/‖q‖², or 0 for rows that a step takes to be parallel. */
export function inverseGap(gap: number): number {
  return gap > PARALLEL_SEPARATION.f64 ? 1 / gap : 0;
}

/**
 * Sums over pairs of unit rows a and b with the correlation μ = |μ|σ, which are drawn in proportion to the product of
 * their weights. With q = a − σb and ‖p‖² = 4 − ‖q‖², a pair's projector is
 * Π = 2(aᴴa + bᴴb)/‖p‖² + (1/‖q‖² − 1/‖p‖²)·qᴴq.
 */
export class PairTally {
  delta = 1;
  Delta = 0;
  isNonNegative = true;
  totalWeight = 0;
  /** For each row, the sum of its weighted multiples of aᴴa. */
  readonly ownTerms: Float64Array;
  private readonly lemmaSums: Float64Array;
  private noiseSum = 0;

  constructor(private readonly weights: Float64Array) {
    this.ownTerms = new Float64Array(weights.length);
    this.lemmaSums = new Float64Array(weights.length);
  }

  /** E[1/(1 − |μ|)]. A parallel pair takes a one-row step, and counts as 1/2. */
  get noiseGain(): number {
    return this.noiseSum / this.totalWeight;
  }

  /** For each row r, Σ_s C_rs² over m² − m, from the paper's lemma on one step. */
  get lemmaWeights(): Float64Array {
    return this.lemmaSums.map((sum) => sum / (2 * this.totalWeight));
  }

  /** `gap` is ‖q‖². Gives the pair's weighted multiple of qᴴq. */
  add(r: number, s: number, count: number, muRe: number, muIm: number, gap: number): number {
    const weight = count * this.weights[r] * this.weights[s];
    const size = Math.max(0, 1 - gap / 2);
    const perSum = weight / (4 - gap);
    const perDifference = weight * inverseGap(gap);
    this.ownTerms[r] += 2 * perSum;
    this.ownTerms[s] += 2 * perSum;
    this.lemmaSums[r] += size * size * gap * perSum;
    this.lemmaSums[s] += size * size * gap * perSum;
    if (size < this.delta) this.delta = size;
    if (size > this.Delta) this.Delta = size;
    if (muRe < -SIGN_TOLERANCE || Math.abs(muIm) > SIGN_TOLERANCE) this.isNonNegative = false;
    this.noiseSum += 2 * perDifference || weight / 2;
    this.totalWeight += weight;
    return perDifference - perSum;
  }
}
