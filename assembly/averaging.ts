// The running mean of src/backends/averaging.ts. The lag and the anchor follow x in memory.
import { addScaled } from './dense';
import { Trials } from './records';
import { mulAdd, splat } from './simd';

export function averagedBy(study: Trials, step: u32): u32 {
  return step - min(step, study.averageFrom);
}

/** target += factor · (x − anchor) */
function addOffset<T>(bytes: usize, target: usize, factor: f64, x: usize): void {
  const factors = splat<T>(factor);
  for (let at: usize = 0; at < bytes; at += 16) {
    const offset = v128.sub<T>(v128.load(x + at), v128.load(x + 2 * bytes + at));
    v128.store(target + at, mulAdd<T>(factors, offset, v128.load(target + at)));
  }
}

/** Call it after every step, with the number of steps averaged. */
export function endStretch<T>(study: Trials, count: u32, x: usize): void {
  if (count === 0 || count & (study.stretch - 1)) return;
  const bytes = study.system.vectorBytes;
  addOffset<T>(bytes, x + bytes, -f64(study.stretch), x);
  if (count & (count - 1)) return;
  addScaled<T>(study.system, x + 2 * bytes, -1 / f64(count), x + bytes);
  memory.fill(x + bytes, 0, bytes);
}

export function writeMean<T>(study: Trials, count: u32, x: usize, out: usize): void {
  const bytes = study.system.vectorBytes;
  memory.copy(out, x + 2 * bytes, bytes);
  addOffset<T>(bytes, out, f64(count & (study.stretch - 1)) / f64(count), x);
  addScaled<T>(study.system, out, -1 / f64(count), x + bytes);
}
