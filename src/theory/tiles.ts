// Which pairs of rows to look at, in tiles of rows that share their partners.

import { indices } from '../core/maps.ts';
import { randomStream, shuffle, streamKey } from '../core/random.ts';
import { weightsOfOthers } from './survey.ts';

/** Each sweep halves what is left of the imbalance. */
const BALANCING_SWEEPS = 12;
/** A random stream that the test problems do not use, so that the sample is independent of A. */
const STREAM = 8;

/** Each of `rows` is paired with each of the partners before its own place: `partners` ends with `rows`. */
export interface Tile {
  readonly rows: Uint32Array;
  readonly partners: Uint32Array;
  /** For each partner. A pair stands for as many pairs as the product of its two counts. */
  readonly counts: Float64Array;
}

/** The partners of all tiles, one after another. */
interface Sample {
  readonly partners: number[];
  readonly counts: number[];
  /** For each tile: where its partners start, where its own rows start among them, and where they end. */
  readonly bounds: [number, number, number][];
}

/** The partners to sample for each row, or Infinity if all pairs are within `maxPairs`. */
export function partnersEach(rows: number, maxPairs: number): number {
  return (rows * (rows - 1)) / 2 <= maxPairs ? Infinity : Math.ceil(maxPairs / rows);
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

/**
 * Sorts the rows by falling weight. Each tile draws its partners from the rows before it, in proportion to their
 * weights. So the sample has the likeliest pairs, and every row is in some pair.
 */
function drawSample(weights: Float64Array, each: number, length: number, seed: number): Sample {
  const order = indices(0, weights.length);
  shuffle(order, streamKey(seed, 0), 0);
  if (weights.some((weight) => weight !== weights[0])) order.sort((a, b) => weights[b] - weights[a]);
  const before = new Float64Array(order.length + 1);
  for (let i = 0; i < order.length; i++) before[i + 1] = before[i] + weights[order[i]];
  const random = randomStream(seed, STREAM);
  const { partners, counts, bounds }: Sample = { partners: [], counts: [], bounds: [] };
  for (let start = 0; start < order.length; start += length) {
    const [from, spacing, offset] = [partners.length, before[start] / each, random.uniform()];
    for (let k = 0; k < Math.min(start, each); k++) {
      const row = order[start <= each ? k : placeOf((k + offset) * spacing, before, start)];
      if (k === 0 || partners[partners.length - 1] !== row) counts[partners.push(row) - 1] = 0;
      counts[counts.length - 1] += start <= each ? 1 : spacing / weights[row];
    }
    const own = partners.length;
    for (const row of order.subarray(start, start + length)) counts[partners.push(row) - 1] = 1;
    bounds.push([from, own, partners.length]);
  }
  return { partners, counts, bounds };
}

/**
 * A factor for each row, under which its pairs have their true total weight. Without it, a direction that one row
 * alone sees would get whatever share chance gave that row.
 */
function balance({ partners, counts, bounds }: Sample, weights: Float64Array): Float64Array {
  const [factors, wanted] = [weights.map(() => 1), weightsOfOthers(weights)];
  const weightAt = (k: number): number => counts[k] * factors[partners[k]] * weights[partners[k]];
  for (let sweep = 0; sweep < BALANCING_SWEEPS; sweep++) {
    const met = new Float64Array(weights.length);
    for (const [from, own, to] of bounds) {
      for (let k = from, before = 0; k < to; before += weightAt(k++))
        if (k >= own) met[partners[k]] += before;
      for (let k = to - 1, after = 0; k >= from; k--) {
        met[partners[k]] += counts[k] * after;
        if (k >= own) after += weightAt(k);
      }
    }
    for (let r = 0; r < factors.length; r++) factors[r] = Math.sqrt((factors[r] * wanted[r]) / met[r]);
  }
  return factors;
}

/** Every pair once, or a sample with `each` partners for a row. A single row is paired with itself. */
export function* pairTiles(
  weights: Float64Array,
  each: number,
  mostRows: number,
  seed: number,
): Generator<Tile> {
  if (Number.isFinite(each)) {
    // The rows of a tile share their partners, which must not then count for too much.
    const sample = drawSample(weights, each, Math.ceil(Math.min(mostRows, each / 8)), seed);
    const factors = balance(sample, weights);
    for (const [from, own, to] of sample.bounds) {
      const partners = Uint32Array.from(sample.partners.slice(from, to));
      const counts = Float64Array.from(partners, (row, k) => sample.counts[from + k] * factors[row]);
      yield { rows: partners.subarray(own - from), partners, counts };
    }
    return;
  }
  const all = weights.length > 1 ? indices(0, weights.length) : Uint32Array.of(0, 0);
  const counts = new Float64Array(all.length).fill(1);
  for (let start = 1; start < all.length; start += mostRows)
    yield {
      rows: all.subarray(start, start + mostRows),
      partners: all.subarray(0, start + mostRows),
      counts,
    };
}
