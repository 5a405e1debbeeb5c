// The generator of src/core/random.ts and the draw of src/core/sampling.ts, bit for bit.
import { rowCount } from './system';

let keyOffset: u32 = 0;
let keyStride: u32 = 0;

export function mix(word: u32): u32 {
  let h = (word ^ (word >> 16)) * 0x7feb352d;
  h = (h ^ (h >> 15)) * 0x846ca68b;
  return h ^ (h >> 16);
}

export function startStream(firstSeedWord: u32, secondSeedWord: u32, trial: u32): void {
  keyOffset = mix(mix(trial ^ firstSeedWord) + secondSeedWord);
  keyStride = mix(keyOffset ^ firstSeedWord) | 1;
}

/** Writes `count` distinct rows as u32. Where A has too few, the first is repeated. */
function drawStep(step: u32, count: u32, out: usize): void {
  const state = mix(step ^ keyOffset);
  const distinct = min(count, rowCount);
  // Each draw counts among the rows that earlier ones left.
  for (let i = distinct; i-- > 0; ) {
    const row = mix(state + (i + 1) * keyStride) % (rowCount - i);
    store<u32>(out + (i << 2), row);
    for (let later = out + ((i + 1) << 2); later < out + (distinct << 2); later += 4) {
      store<u32>(later, load<u32>(later) + u32(load<u32>(later) >= row));
    }
  }
  for (let i = distinct; i < count; i++) store<u32>(out + (i << 2), load<u32>(out));
}

/** The common case of `drawStep`, without its loops. */
function drawPair(step: u32, out: usize): void {
  const state = mix(step ^ keyOffset);
  const r = mix(state + keyStride) % rowCount;
  const s = mix(state + 2 * keyStride) % (rowCount - 1);
  store<u32>(out, r);
  store<u32>(out, s + u32(s >= r), 4);
}

export function drawRows(firstStep: u32, steps: u32, count: u32, out: usize): void {
  if (count === 2 && rowCount > 1)
    for (let i: u32 = 0; i < steps; i++) drawPair(firstStep + i, out + (i << 3));
  else for (let i: u32 = 0; i < steps; i++) drawStep(firstStep + i, count, out + ((i * count) << 2));
}
