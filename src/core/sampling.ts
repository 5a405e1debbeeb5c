import { drawUniform, drawWord, mix, type StreamKey, stepState, streamKey } from './random.ts';
import { maxAbs } from './vector.ts';

export const SAMPLINGS = ['uniform', 'norm', 'without-replacement'] as const;
export type Sampling = (typeof SAMPLINGS)[number];

/** Writes the rows of steps `from` to `to` of one trial. Those of one step are distinct if A has enough. */
type Draw = (key: StreamKey, from: number, to: number, out: Uint32Array) => void;

/** Which rows each step of each trial uses. */
export interface Sampler {
  readonly order: Sampling | 'cyclic';
  readonly seed: number;
  readonly rowsPerStep: number;
  readonly draw: Draw;
}

/** Steps `from` (counted) to `to` (not counted) of consecutive trials. */
export interface Span {
  readonly firstTrial: number;
  readonly trials: number;
  readonly from: number;
  readonly to: number;
}

/** The common case of `uniformRows`, without its inner loops. */
function uniformPairs(rows: number): Draw {
  return (key, from, to, out) => {
    for (let step = from, at = 0; step < to; step++) {
      const state = stepState(key, step);
      const r = drawWord(key, state, 0) % rows;
      const s = drawWord(key, state, 1) % (rows - 1);
      out[at++] = r;
      out[at++] = s + Number(s >= r);
    }
  };
}

/** Taking a word modulo m favours some rows by a share of at most m/2^32. */
function uniformRows({ length: rows }: Float64Array, count: number): Draw {
  if (count === 2 && rows > 1) return uniformPairs(rows);
  const distinct = Math.min(count, rows);
  return (key, from, to, out) => {
    for (let step = from, at = 0; step < to; step++, at += count) {
      const state = stepState(key, step);
      // Each draw counts among the rows that earlier ones left.
      for (let i = distinct - 1; i >= 0; i--) {
        const row = drawWord(key, state, i) % (rows - i);
        out[at + i] = row;
        for (let later = at + i + 1; later < at + distinct; later++) out[later] += Number(out[later] >= row);
      }
      for (let i = distinct; i < count; i++) out[at + i] = out[at];
    }
  };
}

/**
 * A set of rows in proportion to the product of their squared norms. Redrawing repeats would never end beside one
 * dominant row, so the set is drawn in rising order: `tails[k][i]` is the weight of all k-sets within rows i and up.
 */
function rowsByNorm(norms: Float64Array, count: number): Draw {
  const distinct = Math.min(count, norms.length);
  const largest = maxAbs(norms);
  const least = 1e-290 ** (1 / distinct);
  // The sums for a long sample from very many rows would overflow.
  const unit = count > 8 ? Math.min(1, 2 ** 16 / norms.length) : 1;
  const weights = norms.map((size) => unit * Math.max((size / largest) ** 2, least));
  const tails = [new Float64Array(norms.length + 1).fill(1)];
  for (let k = 1; k <= distinct; k++) {
    const tail = new Float64Array(norms.length + 1);
    for (let i = norms.length - 1; i >= 0; i--) tail[i] = tail[i + 1] + weights[i] * tails[k - 1][i + 1];
    tails.push(tail);
  }
  return (key, from, to, out) => {
    for (let step = from, at = 0; step < to; step++, at += count) {
      const state = stepState(key, step);
      const rotation = drawWord(key, state, 0) % distinct;
      for (let i = 0, low = 0; i < distinct; i++, low++) {
        const tail = tails[distinct - i];
        const threshold = drawUniform(key, state, 1 + 2 * i) * tail[low];
        for (let high = norms.length; high - low > 1; ) {
          const middle = (low + high) >>> 1;
          if (tail[middle] > threshold) low = middle;
          else high = middle;
        }
        out[at + ((i + rotation) % distinct)] = low;
      }
      for (let i = distinct; i < count; i++) out[at + i] = out[at];
    }
  };
}

const FEISTEL_ROUNDS = 8;

/**
 * Each epoch takes the rows in a fresh order; those left over from the last whole step sit it out. The order is a
 * Feistel permutation, applied until it lands on a row, so any step can be drawn without the ones before it.
 */
function shuffledRows({ length: rows }: Float64Array, count: number): Draw {
  const stepsPerEpoch = Math.max(1, Math.floor(rows / count));
  const halfBits = Math.max(3, Math.ceil(Math.log2(rows) / 2));
  const mask = 2 ** halfBits - 1;
  const permute = (key: StreamKey, state: number, position: number): number => {
    let row = position;
    do {
      let left = row >>> halfBits;
      let right = row & mask;
      for (let round = 0; round < FEISTEL_ROUNDS; round++) {
        const mixed = left ^ (mix(right ^ drawWord(key, state, round)) & mask);
        left = right;
        right = mixed;
      }
      row = ((left << halfBits) | right) >>> 0;
    } while (row >= rows);
    return row;
  };
  return (key, from, to, out) => {
    for (let step = from, at = 0; step < to; step++) {
      const state = stepState(key, Math.floor(step / stepsPerEpoch));
      for (let i = 0; i < count; i++)
        out[at++] = permute(key, state, ((step % stepsPerEpoch) * count + i) % rows);
    }
  };
}

function cyclicRows({ length: rows }: Float64Array): Draw {
  return (_key, from, to, out) => {
    for (let step = from; step < to; step++) out[step - from] = step % rows;
  };
}

/** `norms` has an entry for each row that may be drawn. */
export function makeSampler(
  order: Sampler['order'],
  seed: number,
  norms: Float64Array,
  rowsPerStep: number,
): Sampler {
  const make = {
    uniform: uniformRows,
    norm: rowsByNorm,
    'without-replacement': shuffledRows,
    cyclic: cyclicRows,
  };
  return { order, seed, rowsPerStep, draw: make[order](norms, rowsPerStep) };
}

export function picksIn({ rowsPerStep }: Sampler, { trials, from, to }: Span): number {
  return trials * (to - from) * rowsPerStep;
}

/** The row indices of a span: by trial, then step, then draw. */
export function drawRows(
  sampler: Sampler,
  span: Span,
  out: Uint32Array = new Uint32Array(picksIn(sampler, span)),
): Uint32Array {
  const length = (span.to - span.from) * sampler.rowsPerStep;
  for (let t = 0; t < span.trials; t++) {
    const key = streamKey(sampler.seed, span.firstTrial + t);
    sampler.draw(key, span.from, span.to, out.subarray(t * length, (t + 1) * length));
  }
  return out;
}
