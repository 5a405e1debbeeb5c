// Operations on sparse rows, given by their number in A. Each row's columns rise strictly.
import { System } from './records';
import { im, re, real, Scalar } from './scalar';

export function startOf(system: System, id: u32): u32 {
  return load<u32>(system.starts + (id << 2));
}

export function wordAt(array: usize, index: u32): u32 {
  return load<u32>(array + (index << 2));
}

/** The place in its row of float k, where a complex entry is two floats. */
export function floatColumn(system: System, k: u32): u32 {
  return system.complex ? 2 * wordAt(system.columns, k >> 1) + (k & 1) : wordAt(system.columns, k);
}

export function floatAt<T>(array: usize, index: u32): f64 {
  return load<T>(array + (index << alignof<T>())) as f64;
}

function addAt<T>(array: usize, index: u32, amount: f64): void {
  store<T>(array + (index << alignof<T>()), (floatAt<T>(array, index) + amount) as T);
}

export function sparseDot<T>(system: System, id: u32, x: usize): Scalar {
  const entries = system.values;
  const indices = system.columns;
  const end = startOf(system, id + 1);
  let sumRe: f64 = 0;
  let sumIm: f64 = 0;
  if (!system.complex) {
    for (let k = startOf(system, id); k < end; k++)
      sumRe += floatAt<T>(entries, k) * floatAt<T>(x, wordAt(indices, k));
    return real(sumRe);
  }
  for (let k = startOf(system, id); k < end; k++) {
    const j = 2 * wordAt(indices, k);
    const aRe = floatAt<T>(entries, 2 * k);
    const aIm = floatAt<T>(entries, 2 * k + 1);
    sumRe += aRe * floatAt<T>(x, j) - aIm * floatAt<T>(x, j + 1);
    sumIm += aRe * floatAt<T>(x, j + 1) + aIm * floatAt<T>(x, j);
  }
  return f64x2(sumRe, sumIm);
}

/** x += multiple · conj(a) */
export function sparseAdd<T>(system: System, id: u32, multiple: Scalar, x: usize): void {
  const entries = system.values;
  const indices = system.columns;
  const end = startOf(system, id + 1);
  const byRe = re(multiple);
  const byIm = im(multiple);
  if (!system.complex) {
    for (let k = startOf(system, id); k < end; k++)
      addAt<T>(x, wordAt(indices, k), byRe * floatAt<T>(entries, k));
    return;
  }
  for (let k = startOf(system, id); k < end; k++) {
    const aRe = floatAt<T>(entries, 2 * k);
    const aIm = floatAt<T>(entries, 2 * k + 1);
    addAt<T>(x, 2 * wordAt(indices, k), byRe * aRe + byIm * aIm);
    addAt<T>(x, 2 * wordAt(indices, k) + 1, byIm * aRe - byRe * aIm);
  }
}

/** Zeroes x in the row's columns, and gives the sum of the squares that were there. */
export function sparseDrain<T>(system: System, id: u32, x: usize): f64 {
  const parts: u32 = system.complex ? 2 : 1;
  let sum: f64 = 0;
  for (let k = startOf(system, id), end = startOf(system, id + 1); k < end; k++) {
    for (let j = parts * wordAt(system.columns, k), last = j + parts; j < last; j++) {
      sum += floatAt<T>(x, j) * floatAt<T>(x, j);
      store<T>(x + (j << alignof<T>()), 0);
    }
  }
  return sum;
}
