// The generator of src/core/random.ts and the draw of src/core/sampling.ts, bit for bit.
import { Trials } from './records';

export function mix(word: u32): u32 {
  let h = (word ^ (word >> 16)) * 0x7feb352d;
  h = (h ^ (h >> 15)) * 0x846ca68b;
  return h ^ (h >> 16);
}

/** Writes `count` distinct rows as u32. Where A has too few, the first is repeated. */
function drawStep(state: u32, stride: u32, rows: u32, count: u32, out: usize): void {
  const distinct = min(count, rows);
  // Each draw counts among the rows that earlier ones left.
  for (let i = distinct; i-- > 0; ) {
    const row = mix(state + (i + 1) * stride) % (rows - i);
    store<u32>(out + (i << 2), row);
    for (let later = out + ((i + 1) << 2); later < out + (distinct << 2); later += 4) {
      store<u32>(later, load<u32>(later) + u32(load<u32>(later) >= row));
    }
  }
  for (let i = distinct; i < count; i++) store<u32>(out + (i << 2), load<u32>(out));
}

/** The common case of `drawStep`, without its loops. */
function drawPair(state: u32, stride: u32, rows: u32, out: usize): void {
  const r = mix(state + stride) % rows;
  const s = mix(state + 2 * stride) % (rows - 1);
  store<u32>(out, r);
  store<u32>(out, s + u32(s >= r), 4);
}

export function drawRows(study: Trials, trial: u32, firstStep: u32, steps: u32, out: usize): void {
  const offset = mix(mix(trial ^ study.firstSeedWord) + study.secondSeedWord);
  const stride = mix(offset ^ study.firstSeedWord) | 1;
  const rows = study.system.rowCount;
  const count = study.rowsPerStep;
  for (let i: u32 = 0; i < steps; i++) {
    const state = mix((firstStep + i) ^ offset);
    if (count === 2 && rows > 1) drawPair(state, stride, rows, out + (i << 3));
    else drawStep(state, stride, rows, count, out + ((i * count) << 2));
  }
}
