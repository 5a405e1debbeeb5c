// Real sparse rows against eight vectors that lie side by side, so that each entry of a row is loaded once for all.
import { System } from './records';
import { addPacket } from './runs';
import { mulAdd } from './simd';
import { startOf } from './sparse';

export const WIDE_BYTES: usize = 64;

export function clip(z: v128, lower: v128, upper: v128): v128 {
  return f64x2.pmin(f64x2.pmax(z, lower), upper);
}

/**
 * Writes the row's product with each vector, clipped if `bounds` is not 0. Column j has pair `j & boundMask` of them.
 */
export function wideDot(
  system: System,
  id: u32,
  vectors: usize,
  bounds: usize,
  boundMask: u32,
  out: usize,
): void {
  const entries = system.values;
  const indices = system.columns;
  let s0 = f64x2.splat(0);
  let s1 = s0;
  let s2 = s0;
  let s3 = s0;
  for (let k = startOf(system, id) << 2, end = startOf(system, id + 1) << 2; k < end; k += 4) {
    const j = load<u32>(indices + k);
    const at = vectors + (j << 6);
    const a = v128.load64_splat(entries + 2 * k);
    let x0 = v128.load(at);
    let x1 = v128.load(at, 16);
    let x2 = v128.load(at, 32);
    let x3 = v128.load(at, 48);
    if (bounds) {
      const lower = v128.load64_splat(bounds + ((j & boundMask) << 4));
      const upper = v128.load64_splat(bounds + ((j & boundMask) << 4), 8);
      x0 = clip(x0, lower, upper);
      x1 = clip(x1, lower, upper);
      x2 = clip(x2, lower, upper);
      x3 = clip(x3, lower, upper);
    }
    s0 = mulAdd<f64>(a, x0, s0);
    s1 = mulAdd<f64>(a, x1, s1);
    s2 = mulAdd<f64>(a, x2, s2);
    s3 = mulAdd<f64>(a, x3, s3);
  }
  v128.store(out, s0);
  v128.store(out, s1, 16);
  v128.store(out, s2, 32);
  v128.store(out, s3, 48);
}

/** Adds the row to each vector, times its own one of the eight `multiples`. */
export function wideAdd(system: System, id: u32, multiples: usize, vectors: usize): void {
  const entries = system.values;
  const indices = system.columns;
  const c0 = v128.load(multiples);
  const c1 = v128.load(multiples, 16);
  const c2 = v128.load(multiples, 32);
  const c3 = v128.load(multiples, 48);
  for (let k = startOf(system, id) << 2, end = startOf(system, id + 1) << 2; k < end; k += 4) {
    const at = vectors + (load<u32>(indices + k) << 6);
    const a = v128.load64_splat(entries + 2 * k);
    addPacket(at, a, c0);
    addPacket(at + 16, a, c1);
    addPacket(at + 32, a, c2);
    addPacket(at + 48, a, c3);
  }
}

/** y = Ax or, if `transposed`, x += Aᵀy. */
export function wideProduct(system: System, rows: u32, x: usize, y: usize, transposed: bool): void {
  for (let id: u32 = 0; id < rows; id++) {
    if (transposed) wideAdd(system, id, y + id * WIDE_BYTES, x);
    else wideDot(system, id, x, 0, 0, y + id * WIDE_BYTES);
  }
}
