// Measures the rows that a rule chooses among. Real dense rows, which trials store as unit vectors, go four at a time.

import { noiseIn } from './random';
import { System } from './records';
import { denseRow, idOf, residual } from './rows';
import { laneSums } from './runs';
import { im, re, Scalar } from './scalar';
import { mulAdd, splat } from './simd';
import { floatAt, wordAt } from './sparse';

/** A list has an f64 for each of the up to 65 rows that src/trials/options.ts allows, and room for three more. */
const LIST_BYTES = 68 * 8;
export const realParts: usize = memory.data(LIST_BYTES);
const imaginaryParts: usize = memory.data(LIST_BYTES);
export const separations: usize = memory.data(LIST_BYTES);

export function isRealDense(system: System): bool {
  return !system.complex && !system.columns;
}

export function residualAt(system: System, i: u32): Scalar {
  return f64x2(floatAt<f64>(realParts, i), system.complex ? floatAt<f64>(imaginaryParts, i) : 0);
}

export function squareAt(system: System, i: u32): f64 {
  const part = floatAt<f64>(realParts, i);
  const other = system.complex ? floatAt<f64>(imaginaryParts, i) : 0;
  return part * part + other * other;
}

/** The sums of the lanes of a and of b, as f64. */
function twoSums<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 8) return laneSums(a, b);
  const halves = f32x4.add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  return f64x2.promote_low_f32x4(f32x4.add(halves, v128.shuffle<f32>(halves, halves, 2, 3, 0, 1)));
}

function term<T>(row: v128, vector: v128, sum: v128, isGap: bool): v128 {
  return isGap
    ? mulAdd<T>(v128.sub<T>(row, vector), v128.sub<T>(row, vector), sum)
    : mulAdd<T>(row, vector, sum);
}

/** Lists each row's product with a vector, or else its squared distance from it. */
function againstEach<T>(
  system: System,
  rows: usize,
  count: u32,
  vector: usize,
  isGap: bool,
  out: usize,
): void {
  const bytes = system.vectorBytes;
  for (let i: u32 = 0; i < count; i += 4) {
    const a = denseRow(system, idOf(system, wordAt(rows, i)));
    const b = denseRow(system, idOf(system, wordAt(rows, min(i + 1, count - 1))));
    const c = denseRow(system, idOf(system, wordAt(rows, min(i + 2, count - 1))));
    const d = denseRow(system, idOf(system, wordAt(rows, min(i + 3, count - 1))));
    let first = splat<T>(0);
    let second = first;
    let third = first;
    let fourth = first;
    let at: usize = 0;
    do {
      const entries = v128.load(vector + at);
      first = inline.always(term<T>(v128.load(a + at), entries, first, isGap));
      second = inline.always(term<T>(v128.load(b + at), entries, second, isGap));
      third = inline.always(term<T>(v128.load(c + at), entries, third, isGap));
      fourth = inline.always(term<T>(v128.load(d + at), entries, fourth, isGap));
      at += 16;
    } while (at < bytes);
    v128.store(out + (i << 3), inline.always(twoSums<T>(first, second)));
    v128.store(out + (i << 3), inline.always(twoSums<T>(third, fourth)), 16);
  }
}

export function measureResiduals<T>(system: System, rows: usize, count: u32, x: usize): void {
  if (!isRealDense(system)) {
    for (let i: u32 = 0; i < count; i++) {
      const miss = residual<T>(system, wordAt(rows, i), x);
      store<f64>(realParts + (i << 3), re(miss));
      store<f64>(imaginaryParts + (i << 3), im(miss));
    }
    return;
  }
  inline.always(againstEach<T>(system, rows, count, x, false, realParts));
  for (let i: u32 = 0, rhs = system.rhs; i < count; i++)
    store<f64>(realParts + (i << 3), floatAt<f64>(rhs, wordAt(rows, i)) - floatAt<f64>(realParts, i));
  for (let i: u32 = 0; system.noise && i < count; i++)
    store<f64>(realParts + (i << 3), floatAt<f64>(realParts, i) + re(noiseIn(system, wordAt(rows, i))));
}

/** ‖a − a_r‖² for each real dense row a. */
export function measureSeparations<T>(system: System, rows: usize, count: u32, r: u32): void {
  inline.always(againstEach<T>(system, rows, count, denseRow(system, idOf(system, r)), true, separations));
}
