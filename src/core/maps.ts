// Matrices known only by their products with vectors, and ways to combine them.

import { randomStream } from './random.ts';
import { divided, multiplied, norm, type Parts } from './vector.ts';

/** A real matrix M. Neither product changes its argument, though the identity gives it back. */
export interface LinearMap {
  readonly rows: number;
  readonly cols: number;
  times(v: Float64Array): Float64Array;
  transposeTimes(u: Float64Array): Float64Array;
}

export function identity(size: number): LinearMap {
  return { rows: size, cols: size, times: (v) => v, transposeTimes: (u) => u };
}

export function diagonal(entries: Float64Array): LinearMap {
  const times = (v: Float64Array): Float64Array => multiplied(v, entries);
  return { rows: entries.length, cols: entries.length, times, transposeTimes: times };
}

/** Puts entry k of a vector at `places[k]` in one of length `rows`, which is otherwise zero. */
export function scatter(rows: number, places: ArrayLike<number>): LinearMap {
  return {
    rows,
    cols: places.length,

    times(v): Float64Array {
      const out = new Float64Array(rows);
      for (let k = 0; k < places.length; k++) out[places[k]] = v[k];
      return out;
    },

    transposeTimes(u): Float64Array {
      const out = new Float64Array(places.length);
      for (let k = 0; k < places.length; k++) out[k] = u[places[k]];
      return out;
    },
  };
}

/** from, from + 1, …, to − 1 */
export function indices(from: number, to: number): Uint32Array {
  const all = new Uint32Array(to - from);
  for (let k = 0; k < all.length; k++) all[k] = from + k;
  return all;
}

export function columnsOf(map: LinearMap, from: number, to: number): LinearMap {
  return product(map, scatter(map.cols, indices(from, to)));
}

export function transpose({ rows, cols, times, transposeTimes }: LinearMap): LinearMap {
  return { rows: cols, cols: rows, times: transposeTimes, transposeTimes: times };
}

export function product(...maps: LinearMap[]): LinearMap {
  return {
    rows: maps[0].rows,
    cols: maps[maps.length - 1].cols,
    times: (v) => maps.reduceRight((vector, map) => map.times(vector), v),
    transposeTimes: (u) => maps.reduce((vector, map) => map.transposeTimes(vector), u),
  };
}

const POWER_STEPS = { least: 4, most: 20 };

/** The largest singular value, by power iteration. It comes from below, and is seldom off by a factor of two. */
export function normOf(map: LinearMap): number {
  const random = randomStream(0);
  let vector: Float64Array = new Float64Array(map.cols).map(() => random.uniform() - 0.5);
  let [size, estimate] = [norm(vector), 0];
  for (let step = 1; step <= POWER_STEPS.most && size > 0; step++) {
    vector = (step % 2 ? map.times : map.transposeTimes)(divided(vector, size));
    size = norm(vector);
    if (!Number.isFinite(size)) return Infinity;
    if (step >= POWER_STEPS.least && size < 1.05 * estimate) return size;
    estimate = size;
  }
  return estimate;
}

const FROBENIUS_SAMPLES = 4;

/** The root of the sum of the squared entries, from random vectors. */
export function frobeniusNormOf(map: LinearMap): number {
  const random = randomStream(0);
  const sizes = new Float64Array(FROBENIUS_SAMPLES).map(() =>
    norm(map.times(new Float64Array(map.cols).map(random.normal))),
  );
  return norm(sizes) / Math.sqrt(FROBENIUS_SAMPLES);
}

const NORM_SAMPLES = 8;

/**
 * The norm of each row, from random vectors. About one in a million is seven times too small. Both floats of a complex
 * entry get their mean.
 */
export function sampledRowNorms(map: LinearMap, parts: Parts): Float64Array {
  const [random, norms] = [randomStream(0), new Float64Array(map.rows)];
  for (let sample = 0; sample < NORM_SAMPLES; sample++) {
    const image = map.times(new Float64Array(map.cols).map(random.normal));
    for (let i = 0; i < norms.length; i++) norms[i] = Math.hypot(norms[i], image[i]);
  }
  const joined = parts === 1 ? norms : norms.map((size, i) => Math.hypot(size, norms[i ^ 1]));
  return divided(joined, Math.sqrt(NORM_SAMPLES * parts));
}
