// The dual form of src/backends/kaczmarz.ts, in f64, for three layouts of the right-hand sides.
import { denseDot } from './dense';
import { clippedDot, scatterRow, sparseOverlap } from './gather';
import { Dual, System } from './records';
import { denseRow, idOf, scaleOf, storedAdd, storedDot } from './rows';
import { addFloat, addPacket } from './runs';
import { abs2, conj, real, Scalar, scaled, times } from './scalar';
import { mulAdd } from './simd';
import { sparseDrain, startOf } from './sparse';
import { clip, WIDE_BYTES, wideAdd, wideDot } from './wide';

/** The picks of eight pairs. */
const BURST_BYTES: usize = 64;

/**
 * At the start of each burst of pairs, reads a word from each cache line of their sparse rows. WebAssembly cannot
 * prefetch, but these loads wait for nothing, so many are under way at once. The sum is stored to keep them.
 */
export function touchBurst(system: System, picks: usize, at: usize, end: usize, sink: usize): void {
  if ((at - picks) % BURST_BYTES) return;
  const entries = system.values;
  const indices = system.columns;
  let sum: u32 = 0;
  for (let pick = at; pick < min(end, at + BURST_BYTES); pick += 4) {
    const id = idOf(system, load<u32>(pick));
    for (let k = startOf(system, id) << 2, last = startOf(system, id + 1) << 2; k < last; k += 64)
      sum += load<u32>(indices + k) + load<u32>(entries + 2 * k) + load<u32>(entries + 2 * k, 64);
  }
  store<u32>(sink, sum);
}

/** The inner product of two of the longer rows, at unit norm. */
function overlapOf(system: System, r: u32, s: u32, scratch: usize): Scalar {
  if (r === s) return real(1);
  if (!system.columns)
    return scaled(
      denseDot<f64>(system, denseRow(system, idOf(system, r)), denseRow(system, idOf(system, s)), -1),
      scaleOf(system, r) * scaleOf(system, s),
    );
  storedAdd<f64>(system, idOf(system, s), real(1), scratch);
  const product = storedDot<f64>(system, idOf(system, r), scratch);
  sparseDrain<f64>(system, idOf(system, s), scratch);
  return scaled(product, scaleOf(system, r) * scaleOf(system, s));
}

/**
 * For unit rows with overlap μ and gaps e and f, the first row's multiple is own·e − cross·μ·f. Gives (own, cross):
 * the steps along p and q together, or along p alone for rows that are parallel.
 */
function pairWeights(system: System, size: f64): v128 {
  if (2 - 2 * size > system.parallelSeparation) return f64x2.splat(1 / ((1 - size) * (1 + size)));
  return f64x2(1 / (2 + 2 * size), -1 / (2 + 2 * size) / size);
}

/** x = clip(z), in the columns of one real row. */
function clipRow(
  system: System,
  id: u32,
  z: usize,
  x: usize,
  bounds: usize,
  boundMask: u32,
  cols: u32,
): void {
  for (
    let k = system.columns ? startOf(system, id) : 0, end = system.columns ? startOf(system, id + 1) : cols;
    k < end;
    k++
  ) {
    const j = system.columns ? load<u32>(system.columns + (k << 2)) : k;
    const pair = bounds + ((j & boundMask) << 4);
    const entry = clip(v128.load64_splat(z + (j << 3)), v128.load64_splat(pair), v128.load64_splat(pair, 8));
    v128.store64_lane(x + (j << 3), entry, 0);
  }
}

/** A row's record is its b and then its y, each as (re, im). */
function gapOf(system: System, record: usize, id: u32, x: usize, dampingSquared: f64): Scalar {
  const owed = mulAdd<f64>(f64x2.splat(-dampingSquared), v128.load(record, 16), v128.load(record));
  return f64x2.sub(owed, storedDot<f64>(system, id, x));
}

/** Rows of any kind, with one right-hand side after another while the pair is in the cache. Each has z and then x. */
export function advanceDual(group: Dual, from: u32, to: u32): void {
  const system = group.system;
  for (let at = group.picks + (from << 3), end = group.picks + (to << 3); at < end; at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    const mu = overlapOf(system, r, s, group.scratch);
    const weights = pairWeights(system, sqrt(abs2(mu)));
    const own = f64x2.extract_lane(weights, 0);
    const cross = scaled(mu, f64x2.extract_lane(weights, 1));
    for (let column: u32 = 0; column < group.count; column++) {
      const z = group.vectors + 2 * column * system.vectorBytes;
      const x = group.bounds ? z + system.vectorBytes : z;
      const first = group.records + ((r * group.count + column) << 5);
      const second = group.records + ((s * group.count + column) << 5);
      const gapR = gapOf(system, first, idOf(system, r), x, group.dampingSquared);
      const gapS = gapOf(system, second, idOf(system, s), x, group.dampingSquared);
      addFloat(group.sums + (column << 3), abs2(gapR) + abs2(gapS));
      const e = scaled(gapR, scaleOf(system, r));
      const f = scaled(gapS, scaleOf(system, s));
      const alongR = scaled(f64x2.sub(scaled(e, own), times(cross, f)), scaleOf(system, r));
      const alongS = scaled(f64x2.sub(scaled(f, own), times(conj(cross), e)), scaleOf(system, s));
      addPacket(first + 16, f64x2.splat(1), alongR);
      addPacket(second + 16, f64x2.splat(1), alongS);
      storedAdd<f64>(system, idOf(system, r), alongR, z);
      storedAdd<f64>(system, idOf(system, s), alongS, z);
      if (group.bounds) clipRow(system, idOf(system, r), z, x, group.bounds, group.boundMask, group.cols);
      if (group.bounds && system.columns)
        clipRow(system, idOf(system, s), z, x, group.bounds, group.boundMask, group.cols);
    }
  }
}

/**
 * Finds the overlap of each pair of real sparse rows. It needs no z, so another thread can do it ahead of the steps.
 */
export function measureOverlaps(group: Dual, from: u32, to: u32): void {
  const system = group.system;
  for (let at = group.picks + (from << 3), end = group.picks + (to << 3); at < end; at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    const overlap = group.overlaps + at - group.picks;
    touchBurst(system, group.picks, at, end, overlap);
    const product = sparseOverlap(system, idOf(system, r), idOf(system, s), group.scratch);
    store<f64>(overlap, r === s ? 1 : product * scaleOf(system, r) * scaleOf(system, s));
  }
}

/** Real sparse rows and eight right-hand sides side by side. A row's record is eight of b, then eight of y. */
export function advanceDualWide(group: Dual, from: u32, to: u32): void {
  const system = group.system;
  const ofFirst = group.sums + WIDE_BYTES;
  const ofSecond = ofFirst + WIDE_BYTES;
  const minusDamping = f64x2.splat(-group.dampingSquared);
  for (let at = group.picks + (from << 3), end = group.picks + (to << 3); at < end; at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    touchBurst(system, group.picks, at, end, ofFirst);
    const mu = load<f64>(group.overlaps + at - group.picks);
    const weights = pairWeights(system, abs(mu));
    const own = f64x2.extract_lane(weights, 0);
    const cross = f64x2.splat(-f64x2.extract_lane(weights, 1) * mu * scaleOf(system, r) * scaleOf(system, s));
    wideDot(system, idOf(system, r), group.vectors, group.bounds, group.boundMask, ofFirst);
    wideDot(system, idOf(system, s), group.vectors, group.bounds, group.boundMask, ofSecond);
    for (let lane: usize = 0; lane < WIDE_BYTES; lane += 16) {
      const first = group.records + 2 * r * WIDE_BYTES + lane;
      const second = group.records + 2 * s * WIDE_BYTES + lane;
      const e = f64x2.sub(
        mulAdd<f64>(minusDamping, v128.load(first + WIDE_BYTES), v128.load(first)),
        v128.load(ofFirst + lane),
      );
      const f = f64x2.sub(
        mulAdd<f64>(minusDamping, v128.load(second + WIDE_BYTES), v128.load(second)),
        v128.load(ofSecond + lane),
      );
      addPacket(group.sums + lane, e, e);
      addPacket(group.sums + lane, f, f);
      const alongR = mulAdd<f64>(
        f64x2.splat(own * scaleOf(system, r) * scaleOf(system, r)),
        e,
        f64x2.mul(cross, f),
      );
      const alongS = mulAdd<f64>(
        f64x2.splat(own * scaleOf(system, s) * scaleOf(system, s)),
        f,
        f64x2.mul(cross, e),
      );
      v128.store(ofFirst + lane, alongR);
      v128.store(ofSecond + lane, alongS);
      addPacket(first + WIDE_BYTES, f64x2.splat(1), alongR);
      addPacket(second + WIDE_BYTES, f64x2.splat(1), alongS);
    }
    wideAdd(system, idOf(system, r), ofFirst, group.vectors);
    wideAdd(system, idOf(system, s), ofSecond, group.vectors);
  }
}

/** Real sparse rows and one right-hand side. A row's record is b, then y. */
export function advanceDualSparse(group: Dual, from: u32, to: u32): void {
  const system = group.system;
  for (let at = group.picks + (from << 3), end = group.picks + (to << 3); at < end; at += 8) {
    const r = load<u32>(at);
    const s = load<u32>(at, 4);
    touchBurst(system, group.picks, at, end, group.sums + WIDE_BYTES);
    const mu = load<f64>(group.overlaps + at - group.picks);
    const first = group.records + (r << 4);
    const second = group.records + (s << 4);
    const e =
      load<f64>(first) -
      group.dampingSquared * load<f64>(first, 8) -
      clippedDot(system, idOf(system, r), group.vectors, group.bounds, group.boundMask);
    const f =
      load<f64>(second) -
      group.dampingSquared * load<f64>(second, 8) -
      clippedDot(system, idOf(system, s), group.vectors, group.bounds, group.boundMask);
    const weights = pairWeights(system, abs(mu));
    const cross = -f64x2.extract_lane(weights, 1) * mu * scaleOf(system, r) * scaleOf(system, s);
    const alongR = f64x2.extract_lane(weights, 0) * scaleOf(system, r) * scaleOf(system, r) * e + cross * f;
    const alongS = f64x2.extract_lane(weights, 0) * scaleOf(system, s) * scaleOf(system, s) * f + cross * e;
    addFloat(group.sums, e * e + f * f);
    addFloat(first + 8, alongR);
    addFloat(second + 8, alongS);
    scatterRow(system, idOf(system, r), alongR, group.vectors);
    scatterRow(system, idOf(system, s), alongS, group.vectors);
  }
}
