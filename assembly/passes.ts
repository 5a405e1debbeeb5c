// Passes over rows `from` to `to` of A as they are stored, in f64.
import { System } from './records';
import { denseRow, scalarAt, storedAdd, storedDot } from './rows';
import { addFloat, laneSums } from './runs';
import { abs2, re, scaled } from './scalar';
import { laneSum, mulAdd } from './simd';
import { floatAt, floatColumn, startOf } from './sparse';

function surveyDense(system: System, row: usize, columnSquares: usize): f64 {
  let sum = f64x2.splat(0);
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(row + at);
    const squares = f64x2.mul(entries, entries);
    sum = f64x2.add(sum, squares);
    v128.store(columnSquares + at, f64x2.add(v128.load(columnSquares + at), squares));
  }
  return laneSum<f64>(sum);
}

function surveySparse(system: System, id: u32, columnSquares: usize): f64 {
  const shift = u32(system.complex);
  let sum: f64 = 0;
  for (let k = startOf(system, id) << shift, end = startOf(system, id + 1) << shift; k < end; k++) {
    const square = floatAt<f64>(system.values, k) * floatAt<f64>(system.values, k);
    sum += square;
    addFloat(columnSquares + (floatColumn(system, k) << 3), square);
  }
  return sum;
}

/** Moves dense rows of `bytes` each, which lie packed at the end of their room, to their places, and pads them. */
export function padRows(system: System, from: u32, to: u32, bytes: usize): void {
  for (let id = from, source = denseRow(system, to) - (to - from) * bytes; id < to; id++, source += bytes) {
    const row = denseRow(system, id);
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) v128.store(row + at, v128.load(source + at));
    for (; at < system.vectorBytes; at += 8) store<f64>(row + at, at < bytes ? load<f64>(source + at) : 0);
  }
}

/** Writes each row's sum of squares, and adds to each column's. */
export function survey(system: System, from: u32, to: u32, rowSquares: usize, columnSquares: usize): void {
  for (let id = from; id < to; id++) {
    const sum = system.columns
      ? surveySparse(system, id, columnSquares)
      : surveyDense(system, denseRow(system, id), columnSquares);
    store<f64>(rowSquares + (id << 3), sum);
  }
}

function sweepAny(
  system: System,
  from: u32,
  to: u32,
  x: usize,
  y: usize,
  keep: f64,
  weights: usize,
  adjoint: usize,
): f64 {
  let squares: f64 = 0;
  for (let id = from; id < to; id++) {
    const weight = weights ? load<f64>(weights + (id << 3)) : 1;
    let entry = scaled(scalarAt(system, y, id), keep);
    if (x) entry = f64x2.add(entry, scaled(storedDot<f64>(system, id, x), weight));
    if (system.complex) v128.store(y + (id << 4), entry);
    else store<f64>(y + (id << 3), re(entry));
    squares += abs2(entry);
    storedAdd<f64>(system, id, scaled(entry, weight), adjoint);
  }
  return squares;
}

/** Real sparse rows are often so short that a call for each would cost more than its entries. */
function sweepSparse(
  system: System,
  from: u32,
  to: u32,
  x: usize,
  y: usize,
  keep: f64,
  weights: usize,
  adjoint: usize,
): f64 {
  const entries = system.values;
  const indices = system.columns;
  const ends = system.starts + 4;
  let squares: f64 = 0;
  for (let id = from, start = startOf(system, from) << 2; id < to; id++) {
    const end = load<u32>(ends + (id << 2)) << 2;
    const weight = weights ? load<f64>(weights + (id << 3)) : 1;
    let sum: f64 = 0;
    for (let k = x ? start : end; k < end; k += 4)
      sum += load<f64>(entries + 2 * k) * load<f64>(x + (load<u32>(indices + k) << 3));
    sum = keep * load<f64>(y + (id << 3)) + weight * sum;
    store<f64>(y + (id << 3), sum);
    squares += sum * sum;
    sum *= weight;
    for (; start < end; start += 4)
      addFloat(adjoint + (load<u32>(indices + start) << 3), sum * load<f64>(entries + 2 * start));
  }
  return squares;
}

/**
 * Real dense rows, four at a time. One loop multiplies four by x and adds the four before them to the adjoint, so
 * the memory never stands idle. A last turn with no new rows adds the last four.
 */
function sweepDense(
  system: System,
  from: u32,
  to: u32,
  x: usize,
  y: usize,
  keep: f64,
  weights: usize,
  adjoint: usize,
): f64 {
  const bytes = system.vectorBytes;
  let squares = f64x2.splat(0);
  let upper = squares;
  let lower = squares;
  let last = denseRow(system, from);
  for (let id = from; ; id += 4) {
    const rows = id < to ? denseRow(system, id) : last;
    const c0 = v128.shuffle<f64>(upper, upper, 0, 0);
    const c1 = v128.shuffle<f64>(upper, upper, 1, 1);
    const c2 = v128.shuffle<f64>(lower, lower, 0, 0);
    const c3 = v128.shuffle<f64>(lower, lower, 1, 1);
    let s0 = f64x2.splat(0);
    let s1 = s0;
    let s2 = s0;
    let s3 = s0;
    let at: usize = 0;
    do {
      const point = v128.load(x + at);
      s0 = mulAdd<f64>(v128.load(rows + at), point, s0);
      s1 = mulAdd<f64>(v128.load(rows + bytes + at), point, s1);
      s2 = mulAdd<f64>(v128.load(rows + 2 * bytes + at), point, s2);
      s3 = mulAdd<f64>(v128.load(rows + 3 * bytes + at), point, s3);
      let sum = mulAdd<f64>(v128.load(last + at), c0, v128.load(adjoint + at));
      sum = mulAdd<f64>(v128.load(last + bytes + at), c1, sum);
      sum = mulAdd<f64>(v128.load(last + 2 * bytes + at), c2, sum);
      v128.store(adjoint + at, mulAdd<f64>(v128.load(last + 3 * bytes + at), c3, sum));
      at += 16;
    } while (at < bytes);
    if (id >= to) break;
    const upperWeights = weights ? v128.load(weights + (id << 3)) : f64x2.splat(1);
    const lowerWeights = weights ? v128.load(weights + (id << 3), 16) : f64x2.splat(1);
    upper = mulAdd<f64>(
      upperWeights,
      laneSums(s0, s1),
      f64x2.mul(f64x2.splat(keep), v128.load(y + (id << 3))),
    );
    lower = mulAdd<f64>(
      lowerWeights,
      laneSums(s2, s3),
      f64x2.mul(f64x2.splat(keep), v128.load(y + (id << 3), 16)),
    );
    v128.store(y + (id << 3), upper);
    v128.store(y + (id << 3), lower, 16);
    squares = mulAdd<f64>(upper, upper, mulAdd<f64>(lower, lower, squares));
    upper = f64x2.mul(upper, upperWeights);
    lower = f64x2.mul(lower, lowerWeights);
    last = rows;
  }
  return laneSum<f64>(squares);
}

/**
 * y = keep·y + WAx, with no W if `weights` is 0. For a sparse A, `x` may be 0 too. `sums` gets these rows' part of
 * AᴴWy, and after it of ‖y‖².
 */
export function sweep(
  system: System,
  from: u32,
  to: u32,
  x: usize,
  y: usize,
  keep: f64,
  weights: usize,
  sums: usize,
): void {
  for (let at: usize = 0, bytes = system.vectorBytes; at < bytes; at += 16)
    v128.store(sums + at, f64x2.splat(0));
  const rest = system.complex ? from : system.columns ? to : to - ((to - from) % 4);
  let squares = sweepAny(system, rest, to, x, y, keep, weights, sums);
  if (rest > from && system.columns) squares += sweepSparse(system, from, rest, x, y, keep, weights, sums);
  else if (rest > from) squares += sweepDense(system, from, rest, x, y, keep, weights, sums);
  store<f64>(sums + system.vectorBytes, squares);
}
