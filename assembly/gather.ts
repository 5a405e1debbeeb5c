// Real sparse rows against one f64 vector. A SIMD packet holds two entries, and each loop turn takes two packets.
import { System } from './records';
import { addFloat } from './runs';
import { laneSum, mulAdd } from './simd';
import { startOf } from './sparse';
import { clip } from './wide';

function gather(base: usize, i: u32, j: u32): v128 {
  return v128.load64_lane(base + j, v128.load64_zero(base + i), 1);
}

/** The entries of a vector in the two columns that are listed at `at`. */
function packetAt(vector: usize, at: usize): v128 {
  return gather(vector, load<u32>(at) << 3, load<u32>(at, 4) << 3);
}

/**
 * A row times z, with z clipped if `bounds` is not 0. Column j uses the (lower, upper) pair number `j & boundMask`.
 */
export function clippedDot(system: System, id: u32, z: usize, bounds: usize, boundMask: u32): f64 {
  let entry = system.values + (startOf(system, id) << 3);
  let at = system.columns + (startOf(system, id) << 2);
  const end = system.columns + (startOf(system, id + 1) << 2);
  let even = f64x2.splat(0);
  let odd = even;
  if (!bounds) {
    for (; at + 16 <= end; at += 16, entry += 32) {
      even = mulAdd<f64>(v128.load(entry), packetAt(z, at), even);
      odd = mulAdd<f64>(v128.load(entry, 16), packetAt(z, at + 8), odd);
    }
  } else if (!boundMask) {
    const lower = v128.load64_splat(bounds);
    const upper = v128.load64_splat(bounds, 8);
    for (; at + 16 <= end; at += 16, entry += 32) {
      even = mulAdd<f64>(v128.load(entry), clip(packetAt(z, at), lower, upper), even);
      odd = mulAdd<f64>(v128.load(entry, 16), clip(packetAt(z, at + 8), lower, upper), odd);
    }
  }
  for (; at < end; at += 4, entry += 8) {
    const pair = bounds + ((load<u32>(at) & boundMask) << 4);
    let x = v128.load64_zero(z + (load<u32>(at) << 3));
    if (bounds) x = clip(x, v128.load64_zero(pair), v128.load64_zero(pair, 8));
    even = mulAdd<f64>(v128.load64_zero(entry), x, even);
  }
  return laneSum<f64>(f64x2.add(even, odd));
}

/** z += multiple · row */
export function scatterRow(system: System, id: u32, multiple: f64, z: usize): void {
  let entry = system.values + (startOf(system, id) << 3);
  let at = system.columns + (startOf(system, id) << 2);
  const end = system.columns + (startOf(system, id + 1) << 2);
  for (; at + 16 <= end; at += 16, entry += 32) {
    addFloat(z + (load<u32>(at) << 3), multiple * load<f64>(entry));
    addFloat(z + (load<u32>(at, 4) << 3), multiple * load<f64>(entry, 8));
    addFloat(z + (load<u32>(at, 8) << 3), multiple * load<f64>(entry, 16));
    addFloat(z + (load<u32>(at, 12) << 3), multiple * load<f64>(entry, 24));
  }
  for (; at < end; at += 4, entry += 8) addFloat(z + (load<u32>(at) << 3), multiple * load<f64>(entry));
}

/**
 * The inner product of two rows. The first notes in `places`, a u32 for each column, where it stores that column. Old
 * notes point into other rows, or nowhere if they are 0, so they need no clearing.
 */
export function sparseOverlap(system: System, first: u32, second: u32, places: usize): f64 {
  const indices = system.columns;
  const start = indices + (startOf(system, first) << 2);
  const bytes = (startOf(system, first + 1) - startOf(system, first)) << 2;
  for (let at = start; at < start + bytes; at += 4) store<u32>(places + (load<u32>(at) << 2), at);
  let sum: f64 = 0;
  for (
    let at = indices + (startOf(system, second) << 2), end = indices + (startOf(system, second + 1) << 2);
    at < end;
    at += 4
  ) {
    const place = load<u32>(places + (load<u32>(at) << 2));
    if (place - start < bytes)
      sum += load<f64>(system.values + 2 * (place - indices)) * load<f64>(system.values + 2 * (at - indices));
  }
  return sum;
}
