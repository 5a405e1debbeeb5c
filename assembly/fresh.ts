// The trials' own systems of src/core/fresh.ts, bit for bit. A row is made when it is drawn, and kept if there is room.

import { floatDot } from './dense';
import { mix, mixFour } from './random';
import { Fresh, System, Trials } from './records';
import { denseRow } from './rows';
import { mulAdd, splat } from './simd';
import { floatAt } from './sparse';

/** The place of row 0 in a trial's stream, as in src/core/fresh.ts. */
const FIRST_ROW: u32 = 0xc0000000;

/** For each trial in hand, the deviation of the noise in a corrupt row. */
const corruptDeviations: usize = memory.data(16);

function uniformsAt(counters: v128): v128 {
  const odd = v128.or(i32x4.shr_s(inline.always(mixFour(counters)), 8), i32x4.splat(1));
  return f32x4.mul(f32x4.convert_i32x4_s(odd), f32x4.splat(1 / f32(1 << 23)));
}

function horner(sum: v128, square: v128, term: f32): v128 {
  return mulAdd<f32>(sum, square, f32x4.splat(term));
}

function logarithms(u: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(u, f32x4.splat(0.75)), 23);
  const fraction = i32x4.sub(u, i32x4.shl(exponent, 23));
  const t = f32x4.div(f32x4.sub(fraction, f32x4.splat(1)), f32x4.add(fraction, f32x4.splat(1)));
  const s = f32x4.mul(t, t);
  const series = horner(horner(horner(horner(f32x4.splat(2 / 9), s, 2 / 7), s, 2 / 5), s, 2 / 3), s, 2);
  return mulAdd<f32>(f32x4.convert_i32x4_s(exponent), f32x4.splat(Mathf.LN2), f32x4.mul(t, series));
}

function quarterSines(t: v128): v128 {
  const s = f32x4.mul(t, t);
  const high = horner(horner(f32x4.splat(-3.5988432e-6), s, 1.6044118e-4), s, -4.6817541e-3);
  return f32x4.mul(t, horner(horner(horner(high, s, 7.9692626e-2), s, -0.6459641), s, 1.5707963));
}

/** Writes `count` numbers of a state as f32, from number `first` on, and pads them with four zeros. */
function drawFloats(
  system: System,
  step: u32,
  first: u32,
  count: u32,
  isNormal: bool,
  mean: f64,
  spread: f64,
  out: usize,
): void {
  const strides = i32x4.splat(system.streamStride);
  const draws = i32x4.add(i32x4.splat(2 * first), i32x4(1, 3, 5, 7));
  let counters = i32x4.add(i32x4.splat(mix(step ^ system.streamOffset)), i32x4.mul(draws, strides));
  const means = splat<f32>(mean);
  const spreads = splat<f32>(spread);
  for (let j: u32 = 0; j < count; j += 4) {
    let z = inline.always(uniformsAt(counters));
    if (isNormal) {
      const radii = f32x4.sqrt(f32x4.mul(f32x4.splat(-2), inline.always(logarithms(f32x4.abs(z)))));
      z = f32x4.mul(
        radii,
        inline.always(quarterSines(inline.always(uniformsAt(i32x4.add(counters, strides))))),
      );
    }
    v128.store(out + (j << 2), mulAdd<f32>(spreads, z, means));
    counters = i32x4.add(counters, i32x4.shl(strides, 3));
  }
  v128.store(out + (count << 2), f32x4.splat(0));
}

/** out = factor · floats, as a vector of T. */
function convert<T>(fresh: Fresh, factor: f64, out: usize): void {
  const factors = splat<T>(factor);
  const floats = fresh.floats;
  for (let at: usize = 0, end = fresh.cols << alignof<T>(); at < end; at += 16) {
    const values =
      sizeof<T>() === 4
        ? v128.load(floats + at)
        : f64x2.promote_low_f32x4(v128.load64_zero(floats + (at >> 1)));
    v128.store(out + at, v128.mul<T>(factors, values));
  }
}

/** Draws the solution of trial k of those in hand, whose stream is started. */
export function openTrial<T>(study: Trials, k: u32): void {
  const system = study.system;
  const fresh = changetype<Fresh>(study.fresh);
  const solution = study.solution + k * system.vectorBytes;
  drawFloats(system, u32.MAX_VALUE, 0, fresh.cols, true, 0, 1, fresh.floats);
  convert<T>(fresh, fresh.solutionScale, solution);
  let sum: f64 = 0;
  for (let j: u32 = 0; j < fresh.cols; j++) sum += fresh.mean * floatAt<T>(solution, j);
  const variance =
    (fresh.spread * fresh.spread * floatDot<T>(system, solution, solution)) / (fresh.isNormal ? 1 : 3);
  const noise = fresh.noise * fresh.noise;
  store<f64>(
    corruptDeviations + (k << 3),
    sqrt(noise + fresh.corruption * fresh.corruption * (sum * sum + variance + noise)),
  );
  if (fresh.isMade) memory.fill(fresh.isMade + k * fresh.slots, 0, fresh.slots);
}

function makeRow<T>(study: Trials, k: u32, row: u32, slot: u32): void {
  const system = study.system;
  const fresh = changetype<Fresh>(study.fresh);
  const out = denseRow(system, slot);
  const step: u32 = FIRST_ROW + row;
  let rhs =
    row * fresh.corruptShare < fresh.corruptShare ? load<f64>(corruptDeviations + (k << 3)) : fresh.noise;
  if (rhs > 0) {
    drawFloats(system, step, 0, 1, true, 0, 1, fresh.floats);
    rhs *= load<f32>(fresh.floats);
  }
  drawFloats(system, step, 1, fresh.cols, fresh.isNormal > 0, fresh.mean, fresh.spread, fresh.floats);
  if (sizeof<T>() === 8) convert<T>(fresh, 1, out);
  const entries = sizeof<T>() === 8 ? out : fresh.floats;
  const square = floatDot<T>(system, entries, entries);
  const inverseNorm = square > 0 ? 1 / sqrt(square) : 1;
  convert<T>(fresh, inverseNorm, out);
  store<f64>(
    system.rhs + (slot << 3),
    floatDot<T>(system, out, study.solution + k * system.vectorBytes) + inverseNorm * rhs,
  );
}

/** Makes the rows that trial k has picked, and writes their slots to `out`, which may be `picks`. */
export function takeRows<T>(study: Trials, k: u32, picks: usize, count: u32, out: usize): void {
  const fresh = changetype<Fresh>(study.fresh);
  const isMade = fresh.isMade;
  for (let i: u32 = 0; i < count; i++) {
    const row = load<u32>(picks + (i << 2));
    const slot = k * fresh.slots + (isMade ? row : i);
    if (!isMade || !load<u8>(isMade + slot)) makeRow<T>(study, k, row, slot);
    if (isMade) store<u8>(isMade + slot, 1);
    store<u32>(out + (i << 2), slot);
  }
}
