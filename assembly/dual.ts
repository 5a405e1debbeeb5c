// The damped, bounded pair step of src/backends/dual.ts, in f64, for three layouts of the right-hand sides.
// `scaleOf` is 1/√(‖a‖² + d²) here. Bounds are (lower, upper) pairs, of which column j has number `j & boundMask`.
import { denseDot } from './dense';
import { clippedDot, scatterRow, sparseOverlap } from './gather';
import { denseRow, storedAdd, storedDot } from './rows';
import { addFloat, addPacket } from './runs';
import { laneSum, mulAdd } from './simd';
import { sparseDrain, startOf } from './sparse';
import {
  columns,
  complex,
  idOf,
  imaginary,
  parallelGap,
  result,
  scaleOf,
  values,
  vectorBytes,
} from './system';
import { clip, WIDE_BYTES, wideAdd, wideDot } from './wide';

/** The picks of eight pairs. */
const BURST_BYTES: usize = 64;

/**
 * At the start of each burst of pairs, reads a word from each cache line of their sparse rows. WebAssembly cannot
 * prefetch, but these loads wait for nothing, so many are under way at once. The sum is stored to keep them.
 */
function touchBurst(picks: usize, at: usize, end: usize, sink: usize): void {
  if ((at - picks) % BURST_BYTES) return;
  const entries = values;
  const indices = columns;
  let sum: u32 = 0;
  for (let pick = at; pick < min(end, at + BURST_BYTES); pick += 4) {
    const id = idOf(load<u32>(pick));
    for (let k = startOf(id) << 2, last = startOf(id + 1) << 2; k < last; k += 64)
      sum += load<u32>(indices + k) + load<u32>(entries + 2 * k) + load<u32>(entries + 2 * k, 64);
  }
  store<u32>(sink, sum);
}

/** The inner product of two of the longer rows, at unit norm. */
function overlapOf(r: u32, s: u32, scratch: usize): f64 {
  if (r === s) return result(1, 0);
  let re: f64;
  if (columns) {
    storedAdd<f64>(idOf(s), 1, 0, scratch);
    re = storedDot<f64>(idOf(r), scratch);
    sparseDrain<f64>(idOf(s), scratch);
  } else re = denseDot<f64>(denseRow(idOf(r)), denseRow(idOf(s)), -1);
  return result(re * scaleOf(r) * scaleOf(s), imaginary * scaleOf(r) * scaleOf(s));
}

/**
 * For unit rows with overlap μ and gaps e and f, the first row's multiple is own·e − cross·μ·f. Gives (own, cross):
 * the steps along p and q together, or along p alone for rows that are parallel.
 */
function pairWeights(size: f64): v128 {
  if (2 - 2 * size > parallelGap) return f64x2.splat(1 / ((1 - size) * (1 + size)));
  return f64x2(1 / (2 + 2 * size), -1 / (2 + 2 * size) / size);
}

/** x = clip(z), in the columns of one real row. */
function clipRow(id: u32, z: usize, x: usize, bounds: usize, boundMask: u32, cols: u32): void {
  for (let k = columns ? startOf(id) : 0, end = columns ? startOf(id + 1) : cols; k < end; k++) {
    const j = columns ? load<u32>(columns + (k << 2)) : k;
    const pair = bounds + ((j & boundMask) << 4);
    const entry = clip(v128.load64_splat(z + (j << 3)), v128.load64_splat(pair), v128.load64_splat(pair, 8));
    v128.store64_lane(x + (j << 3), entry, 0);
  }
}

/** A row's record is its b and then its y, each as (re, im). */
function gapOf(record: usize, id: u32, x: usize, dampingSquared: f64): v128 {
  const re = storedDot<f64>(id, x);
  return f64x2.sub(
    mulAdd<f64>(f64x2.splat(-dampingSquared), v128.load(record, 16), v128.load(record)),
    f64x2(re, imaginary),
  );
}

/** own·e + (re + i·im)·f, times `scale`. */
function multipleOf(own: f64, e: v128, re: f64, im: f64, f: v128, scale: f64): v128 {
  const turned = mulAdd<f64>(f64x2.splat(re), f, f64x2.mul(f64x2(-im, im), v128.shuffle<f64>(f, f, 1, 0)));
  return f64x2.mul(mulAdd<f64>(f64x2.splat(own), e, turned), f64x2.splat(scale));
}

/** Rows of any kind, with one right-hand side after another while the pair is in the cache. Each has z and then x. */
export function advanceDual(
  picks: usize,
  pairs: u32,
  dampingSquared: f64,
  bounds: usize,
  boundMask: u32,
  vectors: usize,
  records: usize,
  scratch: usize,
  sums: usize,
  count: u32,
  cols: u32,
): void {
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    const muRe = overlapOf(r, s, scratch);
    const muIm = complex ? imaginary : 0;
    const weights = pairWeights(sqrt(muRe * muRe + muIm * muIm));
    const own = f64x2.extract_lane(weights, 0);
    const cross = f64x2.extract_lane(weights, 1);
    for (let column: u32 = 0; column < count; column++) {
      const z = vectors + 2 * column * vectorBytes;
      const x = bounds ? z + vectorBytes : z;
      const first = records + ((r * count + column) << 5);
      const second = records + ((s * count + column) << 5);
      const gapR = gapOf(first, idOf(r), x, dampingSquared);
      const gapS = gapOf(second, idOf(s), x, dampingSquared);
      addFloat(sums + (column << 3), laneSum<f64>(mulAdd<f64>(gapR, gapR, f64x2.mul(gapS, gapS))));
      const e = f64x2.mul(gapR, f64x2.splat(scaleOf(r)));
      const f = f64x2.mul(gapS, f64x2.splat(scaleOf(s)));
      const alongR = multipleOf(own, e, -cross * muRe, -cross * muIm, f, scaleOf(r));
      const alongS = multipleOf(own, f, -cross * muRe, cross * muIm, e, scaleOf(s));
      addPacket(first + 16, f64x2.splat(1), alongR);
      addPacket(second + 16, f64x2.splat(1), alongS);
      storedAdd<f64>(idOf(r), f64x2.extract_lane(alongR, 0), f64x2.extract_lane(alongR, 1), z);
      storedAdd<f64>(idOf(s), f64x2.extract_lane(alongS, 0), f64x2.extract_lane(alongS, 1), z);
      if (bounds) clipRow(idOf(r), z, x, bounds, boundMask, cols);
      if (bounds && columns) clipRow(idOf(s), z, x, bounds, boundMask, cols);
    }
  }
}

/** Real sparse rows and eight right-hand sides side by side. A row's record is eight of b, then eight of y. */
export function advanceDualWide(
  picks: usize,
  pairs: u32,
  dampingSquared: f64,
  bounds: usize,
  boundMask: u32,
  vectors: usize,
  records: usize,
  scratch: usize,
  sums: usize,
): void {
  const ofFirst = sums + WIDE_BYTES;
  const ofSecond = ofFirst + WIDE_BYTES;
  const minusDamping = f64x2.splat(-dampingSquared);
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    touchBurst(picks, at, picks + (pairs << 3), ofFirst);
    const mu = r === s ? 1 : sparseOverlap(idOf(r), idOf(s), scratch) * scaleOf(r) * scaleOf(s);
    const weights = pairWeights(abs(mu));
    const own = f64x2.extract_lane(weights, 0);
    const cross = f64x2.splat(-f64x2.extract_lane(weights, 1) * mu * scaleOf(r) * scaleOf(s));
    wideDot(idOf(r), vectors, bounds, boundMask, ofFirst);
    wideDot(idOf(s), vectors, bounds, boundMask, ofSecond);
    for (let lane: usize = 0; lane < WIDE_BYTES; lane += 16) {
      const first = records + 2 * r * WIDE_BYTES + lane;
      const second = records + 2 * s * WIDE_BYTES + lane;
      const e = f64x2.sub(
        mulAdd<f64>(minusDamping, v128.load(first + WIDE_BYTES), v128.load(first)),
        v128.load(ofFirst + lane),
      );
      const f = f64x2.sub(
        mulAdd<f64>(minusDamping, v128.load(second + WIDE_BYTES), v128.load(second)),
        v128.load(ofSecond + lane),
      );
      addPacket(sums + lane, e, e);
      addPacket(sums + lane, f, f);
      const alongR = mulAdd<f64>(f64x2.splat(own * scaleOf(r) * scaleOf(r)), e, f64x2.mul(cross, f));
      const alongS = mulAdd<f64>(f64x2.splat(own * scaleOf(s) * scaleOf(s)), f, f64x2.mul(cross, e));
      v128.store(ofFirst + lane, alongR);
      v128.store(ofSecond + lane, alongS);
      addPacket(first + WIDE_BYTES, f64x2.splat(1), alongR);
      addPacket(second + WIDE_BYTES, f64x2.splat(1), alongS);
    }
    wideAdd(idOf(r), ofFirst, vectors);
    wideAdd(idOf(s), ofSecond, vectors);
  }
}

/** Real sparse rows and one right-hand side. A row's record is b, then y. */
export function advanceDualSparse(
  picks: usize,
  pairs: u32,
  dampingSquared: f64,
  bounds: usize,
  boundMask: u32,
  z: usize,
  records: usize,
  places: usize,
  sums: usize,
): void {
  for (let at = picks; at < picks + (pairs << 3); at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    touchBurst(picks, at, picks + (pairs << 3), sums + WIDE_BYTES);
    const mu = r === s ? 1 : sparseOverlap(idOf(r), idOf(s), places) * scaleOf(r) * scaleOf(s);
    const first = records + (r << 4);
    const second = records + (s << 4);
    const e =
      load<f64>(first) - dampingSquared * load<f64>(first, 8) - clippedDot(idOf(r), z, bounds, boundMask);
    const f =
      load<f64>(second) - dampingSquared * load<f64>(second, 8) - clippedDot(idOf(s), z, bounds, boundMask);
    const weights = pairWeights(abs(mu));
    const cross = -f64x2.extract_lane(weights, 1) * mu * scaleOf(r) * scaleOf(s);
    const alongR = f64x2.extract_lane(weights, 0) * scaleOf(r) * scaleOf(r) * e + cross * f;
    const alongS = f64x2.extract_lane(weights, 0) * scaleOf(s) * scaleOf(s) * f + cross * e;
    addFloat(sums, e * e + f * f);
    addFloat(first + 8, alongR);
    addFloat(second + 8, alongS);
    scatterRow(idOf(r), alongR, z);
    scatterRow(idOf(s), alongS, z);
  }
}
