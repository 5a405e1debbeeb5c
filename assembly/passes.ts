// Passes over the rows of A as they are stored, in f64.
import { denseRow, storedAdd, storedDot } from './rows';
import { laneSum, mulAdd } from './simd';
import { columnAt, floatAt, startOf } from './sparse';
import { columns, complex, imaginary, values, vectorBytes } from './system';

function surveyDense(row: usize, sizes: usize): f64 {
  let sum = f64x2.splat(0);
  for (let at: usize = 0, bytes = vectorBytes; at < bytes; at += 16) {
    const entries = v128.load(row + at);
    sum = mulAdd<f64>(entries, entries, sum);
    v128.store(sizes + at, f64x2.pmax(v128.load(sizes + at), f64x2.abs(entries)));
  }
  return laneSum<f64>(sum);
}

function surveySparse(id: u32, sizes: usize): f64 {
  const shift = u32(complex);
  let sum: f64 = 0;
  for (let k = startOf(id) << shift, end = startOf(id + 1) << shift; k < end; k++) {
    const size = abs(floatAt<f64>(values, k));
    const at = sizes + (((columnAt(k >> shift) << shift) + (k & shift)) << 3);
    sum += size * size;
    if (size > load<f64>(at)) store<f64>(at, size);
  }
  return sum;
}

/** Writes each row's sum of squares, and raises `sizes` to the largest magnitude in each column. */
export function survey(from: u32, to: u32, squares: usize, sizes: usize): void {
  for (let id = from; id < to; id++) {
    store<f64>(squares + (id << 3), columns ? surveySparse(id, sizes) : surveyDense(denseRow(id), sizes));
  }
}

/** y += WAx and adjoint += AᴴWy, while each row is in the cache. `weights` and `adjoint` may be 0. */
export function sweep(rows: u32, x: usize, y: usize, weights: usize, adjoint: usize): void {
  for (let id: u32 = 0; id < rows; id++) {
    const at = y + (id << (complex ? 4 : 3));
    const weight = weights ? load<f64>(weights + (id << 3)) : 1;
    const re = load<f64>(at) + weight * storedDot<f64>(id, x);
    const im = complex ? load<f64>(at, 8) + weight * imaginary : 0;
    store<f64>(at, re);
    if (complex) store<f64>(at, im, 8);
    if (adjoint) storedAdd<f64>(id, weight * re, weight * im, adjoint);
  }
}
