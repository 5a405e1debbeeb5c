// Small matrices that stand in for a tall A: its Gram matrix and its sketch. Both take a row as plain floats.

import { addCombinations } from './algebra';
import { mix } from './random';
import { System } from './records';
import { denseRow } from './rows';
import { addFloat, runAdd } from './runs';
import { floatAt, floatColumn, startOf } from './sparse';

/** Dense rows are taken this many at a time, so that they stay in the cache. */
const GRAM_DEPTH: u32 = 64;

function addSparseGram(system: System, id: u32, first: u32, end: u32, out: usize, stride: usize): void {
  const shift = u32(system.complex);
  const start = startOf(system, id) << shift;
  for (let k = start, stop = startOf(system, id + 1) << shift; k < stop; k++) {
    const j = floatColumn(system, k);
    if (j < first || j >= end) continue;
    const factor = floatAt<f64>(system.values, k);
    for (let l = start; l <= k; l++)
      addFloat(out + j * stride + (floatColumn(system, l) << 3), factor * floatAt<f64>(system.values, l));
  }
}

/** Adds the outer products of rows `from` to `to` to columns `first` to `end` of `out`, down to the diagonal. */
export function addGram(
  system: System,
  from: u32,
  to: u32,
  first: u32,
  end: u32,
  out: usize,
  stride: usize,
): void {
  if (system.columns) {
    for (let id = from; id < to; id++) addSparseGram(system, id, first, end, out, stride);
    return;
  }
  const bytes = system.vectorBytes;
  for (let id = from; id < to; id += GRAM_DEPTH) {
    const rows = denseRow(system, id);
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

/** Adds each row, times its weight, to one of the `size` rows at `out`: see `sketchPlace` in src/core/sketch.ts. */
export function addSketch(
  system: System,
  rows: u32,
  key: u32,
  size: u32,
  weights: usize,
  out: usize,
  width: u32,
): void {
  const shift = u32(system.complex);
  for (let id: u32 = 0; id < rows; id++) {
    const word = mix(mix(id) + key);
    const target = out + ((((word >> 1) % size) * width) << 3);
    const factor = (word & 1 ? -1.0 : 1.0) * (weights ? load<f64>(weights + (id << 3)) : 1);
    if (!system.columns) runAdd(target, factor, denseRow(system, id), width << 3);
    else {
      for (let k = startOf(system, id) << shift, stop = startOf(system, id + 1) << shift; k < stop; k++)
        addFloat(target + (floatColumn(system, k) << 3), factor * floatAt<f64>(system.values, k));
    }
  }
}
