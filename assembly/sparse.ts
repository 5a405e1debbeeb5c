// Operations on sparse rows, given by their number in A. Each row's columns rise strictly.
import { columns, complex, result, starts, values } from './system';

export function startOf(id: u32): u32 {
  return load<u32>(starts + (id << 2));
}

function columnAt(k: u32): u32 {
  return load<u32>(columns + (k << 2));
}

/** The place in its row of float k, where a complex entry is two floats. */
export function floatColumn(k: u32): u32 {
  return complex ? 2 * columnAt(k >> 1) + (k & 1) : columnAt(k);
}

export function floatAt<T>(array: usize, index: u32): f64 {
  return load<T>(array + (index << alignof<T>())) as f64;
}

function addAt<T>(array: usize, index: u32, amount: f64): void {
  store<T>(array + (index << alignof<T>()), (floatAt<T>(array, index) + amount) as T);
}

export function sparseDot<T>(id: u32, x: usize): f64 {
  const end = startOf(id + 1);
  let re: f64 = 0;
  let im: f64 = 0;
  if (!complex) {
    for (let k = startOf(id); k < end; k++) re += floatAt<T>(values, k) * floatAt<T>(x, columnAt(k));
    return result(re, 0);
  }
  for (let k = startOf(id); k < end; k++) {
    const j = 2 * columnAt(k);
    const aRe = floatAt<T>(values, 2 * k);
    const aIm = floatAt<T>(values, 2 * k + 1);
    re += aRe * floatAt<T>(x, j) - aIm * floatAt<T>(x, j + 1);
    im += aRe * floatAt<T>(x, j + 1) + aIm * floatAt<T>(x, j);
  }
  return result(re, im);
}

/** x += (re + i·im) · conj(a) */
export function sparseAdd<T>(id: u32, re: f64, im: f64, x: usize): void {
  const end = startOf(id + 1);
  if (!complex) {
    for (let k = startOf(id); k < end; k++) addAt<T>(x, columnAt(k), re * floatAt<T>(values, k));
    return;
  }
  for (let k = startOf(id); k < end; k++) {
    const aRe = floatAt<T>(values, 2 * k);
    const aIm = floatAt<T>(values, 2 * k + 1);
    addAt<T>(x, 2 * columnAt(k), re * aRe + im * aIm);
    addAt<T>(x, 2 * columnAt(k) + 1, im * aRe - re * aIm);
  }
}

/** Zeroes x in the row's columns, and gives the sum of the squares that were there. */
export function sparseDrain<T>(id: u32, x: usize): f64 {
  const parts: u32 = complex ? 2 : 1;
  let sum: f64 = 0;
  for (let k = startOf(id), end = startOf(id + 1); k < end; k++) {
    for (let j = parts * columnAt(k), last = j + parts; j < last; j++) {
      sum += floatAt<T>(x, j) * floatAt<T>(x, j);
      store<T>(x + (j << alignof<T>()), 0);
    }
  }
  return sum;
}
