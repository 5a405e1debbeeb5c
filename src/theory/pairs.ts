// Which pairs of rows to look at, and the plain numbers that the bounds need from them.
import { PARALLEL_GAP } from '../backends/backend.ts';
import type { StoredMatrix } from '../core/matrix.ts';
import { randomStream, shuffle, streamKey } from '../core/random.ts';
import { addRow, drainRow } from '../core/rows.ts';
import { conj, ONE, type Scalar, scaled } from '../core/scalar.ts';
import { indices } from '../linalg/maps.ts';

/** Under this ‖q‖², products of whole rows cancel too many digits, and q is formed itself. */
export const CLOSE_GAP = 1e-6;
/** A correlation this near the non-negative axis counts as on it. */
const SIGN_TOLERANCE = 1e-12;

/** Each of `rows` is paired with each of the partners before its own place: `partners` ends with `rows`. */
export interface Tile {
  readonly rows: Uint32Array;
  readonly partners: Uint32Array;
  /** For each partner, the number of pairs that a pair with it stands for. */
  readonly counts: Float64Array;
}

/** The partners to sample for each row, or Infinity if all pairs are within `maxPairs`. */
export function partnersEach(rows: number, maxPairs: number): number {
  return (rows * (rows - 1)) / 2 <= maxPairs ? Number.POSITIVE_INFINITY : Math.ceil(maxPairs / rows);
}

/**
 * Every pair once, or a sample of them with `each` partners for a row. A row takes its partners from the heavier rows,
 * in proportion to their weights. So the pairs that a method draws most are sure to be there, and so is every row.
 */
export function* pairTiles(
  weights: Float64Array,
  each: number,
  mostRows: number,
  seed: number,
): Generator<Tile> {
  const order = indices(0, weights.length);
  if (order.length === 1)
    yield { rows: order, partners: Uint32Array.of(0, 0), counts: Float64Array.of(1, 1) };
  if (Number.isFinite(each)) {
    shuffle(order, streamKey(seed, 0), 0);
    if (weights.some((weight) => weight !== weights[0])) order.sort((a, b) => weights[b] - weights[a]);
  }
  const before = new Float64Array(order.length + 1);
  for (let i = 0; i < order.length; i++) before[i + 1] = before[i] + weights[order[i]];
  const random = randomStream(seed, 8);
  // The rows of a tile share their partners, which must not then count for too much.
  const length = Math.ceil(Math.min(mostRows, each / 4));
  for (let start = 0; start < order.length && order.length > 1; start += length) {
    const counts = new Map<number, number>();
    const [spacing, offset] = [before[start] / each, random.uniform()];
    for (let k = 0; k < Math.min(start, each); k++) {
      const row = order[start <= each ? k : placeOf((k + offset) * spacing, before, start)];
      counts.set(row, (counts.get(row) ?? 0) + (start <= each ? 1 : spacing / weights[row]));
    }
    const rows = order.subarray(start, start + length);
    for (const row of rows) counts.set(row, 1);
    yield { rows, partners: Uint32Array.from(counts.keys()), counts: Float64Array.from(counts.values()) };
  }
}

/** The last place under `end` at which the rising `sums` are not above `point`. */
function placeOf(point: number, sums: Float64Array, end: number): number {
  let low = 0;
  for (let high = end; high - low > 1; ) {
    const middle = (low + high) >>> 1;
    if (sums[middle] <= point) low = middle;
    else high = middle;
  }
  return low;
}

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
  return gap > PARALLEL_GAP.f64 ? 1 / gap : 0;
}

/**
 * Sums over pairs of unit rows a and b with the correlation μ = |μ|σ, which are drawn in proportion to the product of their
 * weights. With q = a − σb and ‖p‖² = 4 − ‖q‖², a pair's projector is Π = 2(aᴴa + bᴴb)/‖p‖² + (1/‖q‖² − 1/‖p‖²)·qᴴq.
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
