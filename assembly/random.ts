// The generator of src/core/random.ts and the draw of src/core/sampling.ts, bit for bit.
import { System, Trials } from './records';
import { real, Scalar } from './scalar';

// Imported from JavaScript's Math, so that they take no space here and match the reference bit for bit.
declare function log(value: f64): f64;
declare function cos(angle: f64): f64;
declare function sin(angle: f64): f64;

export function mix(word: u32): u32 {
  let h = (word ^ (word >> 16)) * 0x7feb352d;
  h = (h ^ (h >> 15)) * 0x846ca68b;
  return h ^ (h >> 16);
}

export function mixFour(words: v128): v128 {
  let h = i32x4.mul(v128.xor(words, i32x4.shr_u(words, 16)), i32x4.splat(0x7feb352d));
  h = i32x4.mul(v128.xor(h, i32x4.shr_u(h, 15)), i32x4.splat(0x846ca68b));
  return v128.xor(h, i32x4.shr_u(h, 16));
}

/** Each word modulo `count`. `inverse` is ⌊(2³² − 1)/count⌋, so the quotient is at most one short. */
function remainders(words: v128, count: v128, inverse: v128): v128 {
  const low = i64x2.extmul_low_i32x4_u(words, inverse);
  const high = i64x2.extmul_high_i32x4_u(words, inverse);
  const rest = i32x4.sub(words, i32x4.mul(v128.shuffle<u32>(low, high, 1, 3, 5, 7), count));
  return i32x4.min_u(rest, i32x4.sub(rest, count));
}

/** For each draw of a step: its rows in four steps, and the inverse of the number that it draws among. */
const draws: usize = memory.data(65 * 16);
const inverses: usize = memory.data(65 * 4);

/**
 * Writes `count` distinct rows for each step as u32, four steps at a time. Where A has too few, the first is repeated.
 */
function drawSamples(
  offset: u32,
  stride: u32,
  rows: u32,
  count: u32,
  firstStep: u32,
  steps: u32,
  out: usize,
): void {
  const distinct = min(count, rows);
  for (let i: u32 = 0; i < distinct; i++) store<u32>(inverses + (i << 2), u32.MAX_VALUE / (rows - i));
  for (let step: u32 = 0; step < steps; step += 4) {
    const states = mixFour(
      v128.xor(i32x4.add(i32x4.splat(firstStep + step), i32x4(0, 1, 2, 3)), i32x4.splat(offset)),
    );
    for (let i: u32 = 0; i < distinct; i++) {
      const words = inline.always(mixFour(i32x4.add(states, i32x4.splat((i + 1) * stride))));
      v128.store(
        draws + (i << 4),
        inline.always(remainders(words, i32x4.splat(rows - i), v128.load32_splat(inverses + (i << 2)))),
      );
    }
    // Each draw counts among the rows that earlier ones left. A true comparison is −1.
    for (let i = distinct - 1; i-- > 0; ) {
      const earlier = v128.load(draws + (i << 4));
      for (let at = draws + ((i + 1) << 4), end = draws + (distinct << 4); at < end; at += 16)
        v128.store(at, i32x4.sub(v128.load(at), i32x4.ge_s(v128.load(at), earlier)));
    }
    for (let lane: u32 = 0; lane < min<u32>(4, steps - step); lane++)
      for (let i: u32 = 0; i < count; i++, out += 4)
        store<u32>(out, load<u32>(draws + (select<u32>(i, 0, i < distinct) << 4) + (lane << 2)));
  }
}

/** The common case of `drawSamples`. It may write up to three steps too many. */
function drawPairs(offset: u32, stride: u32, rows: u32, firstStep: u32, steps: u32, out: usize): void {
  const strides = i32x4.splat(stride);
  const firstInverse = i32x4.splat(u32.MAX_VALUE / rows);
  const secondInverse = i32x4.splat(u32.MAX_VALUE / (rows - 1));
  for (let i: u32 = 0; i < steps; i += 4, out += 32) {
    const numbers = i32x4.add(i32x4.splat(firstStep + i), i32x4(0, 1, 2, 3));
    const first = i32x4.add(mixFour(v128.xor(numbers, i32x4.splat(offset))), strides);
    const r = remainders(mixFour(first), i32x4.splat(rows), firstInverse);
    const among = remainders(mixFour(i32x4.add(first, strides)), i32x4.splat(rows - 1), secondInverse);
    // A true comparison is −1.
    const s = i32x4.sub(among, i32x4.ge_u(among, r));
    v128.store(out, v128.shuffle<u32>(r, s, 0, 4, 1, 5));
    v128.store(out, v128.shuffle<u32>(r, s, 2, 6, 3, 7), 16);
  }
}

export function startStream(study: Trials, trial: u32): void {
  const offset = mix(mix(trial ^ study.firstSeedWord) + study.secondSeedWord);
  study.system.streamOffset = offset;
  study.system.streamStride = mix(offset ^ study.firstSeedWord) | 1;
}

/** What the trial in hand adds to a row's b, as `drawNormal` gives it. */
export function noiseIn(system: System, row: u32): Scalar {
  const state = mix((0x80000000 + row) ^ system.streamOffset);
  const uniform = (f64(mix(state + system.streamStride) >> 9) + 0.5) / 0x800000;
  const angle = (f64(mix(state + 2 * system.streamStride) >> 8) / 0x800000 - 1) * Math.PI;
  const radius = load<f64>(system.noise + (row << 3)) * sqrt((system.complex ? -1 : -2) * log(uniform));
  return system.complex ? f64x2(radius * cos(angle), radius * sin(angle)) : real(radius * cos(angle));
}

/** For the trial in hand. */
export function drawRows(study: Trials, firstStep: u32, steps: u32, out: usize): void {
  const offset = study.system.streamOffset;
  const stride = study.system.streamStride;
  const rows = study.rowCount;
  const count = study.rowsPerStep;
  if (count === 2 && rows > 1) drawPairs(offset, stride, rows, firstStep, steps, out);
  else drawSamples(offset, stride, rows, count, firstStep, steps, out);
}
