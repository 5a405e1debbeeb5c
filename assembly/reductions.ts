// Small matrices that stand in for a tall A: its Gram matrix and its sketch. Both take a row as plain floats.
import { addCombinations } from './algebra';
import { mix } from './random';
import { denseRow } from './rows';
import { addFloat, runAdd } from './runs';
import { floatAt, floatColumn, startOf } from './sparse';
import { columns, complex, values, vectorBytes } from './system';

/** Dense rows are taken this many at a time, so that they stay in the cache. */
const GRAM_DEPTH: u32 = 64;

function addSparseGram(id: u32, first: u32, end: u32, out: usize, stride: usize): void {
  const shift = u32(complex);
  const start = startOf(id) << shift;
  for (let k = start, stop = startOf(id + 1) << shift; k < stop; k++) {
    const j = floatColumn(k);
    if (j < first || j >= end) continue;
    const factor = floatAt<f64>(values, k);
    for (let l = start; l <= k; l++)
      addFloat(out + j * stride + (floatColumn(l) << 3), factor * floatAt<f64>(values, l));
  }
}

/** Adds the outer products of rows `from` to `to` to columns `first` to `end` of `out`, down to the diagonal. */
export function addGram(from: u32, to: u32, first: u32, end: u32, out: usize, stride: usize): void {
  if (columns) {
    for (let id = from; id < to; id++) addSparseGram(id, first, end, out, stride);
    return;
  }
  const bytes = vectorBytes;
  for (let id = from; id < to; id += GRAM_DEPTH) {
    const rows = denseRow(id);
    const depth = min(GRAM_DEPTH, to - id);
    for (let j = first; j < end; j += 4) {
      const count = min<u32>(4, end - j);
      addCombinations(
        out + j * stride,
        stride,
        rows,
        bytes,
        rows + (j << 3),
        bytes,
        8,
        j + count,
        count,
        depth,
        1,
      );
    }
  }
}

/** Adds each row, times its weight, to one of the `size` rows at `out`: see `sketchPlace` in src/core/random.ts. */
export function addSketch(rows: u32, key: u32, size: u32, weights: usize, out: usize, width: u32): void {
  const shift = u32(complex);
  for (let id: u32 = 0; id < rows; id++) {
    const word = mix(mix(id) + key);
    const target = out + ((((word >> 1) % size) * width) << 3);
    const factor = (word & 1 ? -1.0 : 1.0) * (weights ? load<f64>(weights + (id << 3)) : 1);
    if (!columns) runAdd(target, factor, denseRow(id), width << 3);
    else {
      for (let k = startOf(id) << shift, stop = startOf(id + 1) << shift; k < stop; k++)
        addFloat(target + (floatColumn(k) << 3), factor * floatAt<f64>(values, k));
    }
  }
}
