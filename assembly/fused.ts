// Runs of 2SRK steps on real dense rows, the path that matters most. One loop over x applies a step and
// measures the next, so the arithmetic of one hides the wait for the other's rows.
import { addScaled, denseGap } from './dense';
import { inverseGap } from './pair';
import { denseRow } from './rows';
import { laneSum, mulAdd, splat } from './simd';
import { idOf, rhsRe, scaleOf, vectorBytes } from './system';

/**
 * Reads a word from each cache line of the rows of `steps` steps. WebAssembly cannot prefetch, but these loads wait
 * for nothing, so many are under way at once. The sum must be stored, or they would be optimised away.
 */
export function touchRows(picks: usize, steps: u32): u32 {
  let sum: u32 = 0;
  for (let step: u32 = 0; step + 2 <= steps; step += 2) {
    const at = picks + (step << 3);
    const first = denseRow(idOf(load<u32>(at)));
    const second = denseRow(idOf(load<u32>(at, 4)));
    const third = denseRow(idOf(load<u32>(at, 8)));
    const fourth = denseRow(idOf(load<u32>(at, 12)));
    for (let line: usize = 0, bytes = vectorBytes; line < bytes; line += 64)
      sum +=
        load<u32>(first + line) +
        load<u32>(second + line) +
        load<u32>(third + line) +
        load<u32>(fourth + line);
  }
  return sum;
}

/** Writes |e_r|² + |e_s|² for each step to `residuals`, unless that is 0. */
export function projectFused<T>(picks: usize, steps: u32, relaxation: f64, x: usize, residuals: usize): void {
  const bytes = vectorBytes;
  let lastFirst = x;
  let lastSecond = x;
  let alongFirst: f64 = 0;
  let alongSecond: f64 = 0;
  for (let step: u32 = 0; step < steps; step++) {
    const r = load<u32>(picks + (step << 3));
    const s = load<u32>(picks + (step << 3), 4);
    const first = denseRow(idOf(r));
    const second = denseRow(idOf(s));
    const firstRhs = rhsRe(r);
    const secondRhs = rhsRe(s);
    // Rows in f32 are stored as unit vectors.
    const firstScale = sizeof<T>() === 4 ? 1.0 : scaleOf(r);
    const secondScale = sizeof<T>() === 4 ? 1.0 : scaleOf(s);
    const ratio = splat<T>(secondScale / firstScale);
    const firstMultiple = splat<T>(alongFirst);
    const secondMultiple = splat<T>(alongSecond);
    let firstDot = splat<T>(0);
    let secondDot = firstDot;
    let squares = firstDot;
    let at: usize = 0;
    do {
      let point = mulAdd<T>(firstMultiple, v128.load(lastFirst + at), v128.load(x + at));
      point = mulAdd<T>(secondMultiple, v128.load(lastSecond + at), point);
      const a = v128.load(first + at);
      const b = v128.load(second + at);
      v128.store(x + at, point);
      const difference = v128.sub<T>(a, sizeof<T>() === 4 ? b : v128.mul<T>(b, ratio));
      firstDot = mulAdd<T>(a, point, firstDot);
      secondDot = mulAdd<T>(b, point, secondDot);
      squares = mulAdd<T>(difference, difference, squares);
      at += 16;
    } while (at < bytes);
    const qq = laneSum<T>(squares) * firstScale * firstScale;
    const pp = qq > 3 ? denseGap<T>(firstScale, first, -secondScale, 0, second) : 4 - qq;
    const er = firstRhs - laneSum<T>(firstDot) * firstScale;
    const es = secondRhs - laneSum<T>(secondDot) * secondScale;
    const alongSum = (er + es) * inverseGap(pp);
    const alongDifference = (er - es) * inverseGap(qq);
    alongFirst = (alongSum + alongDifference) * (relaxation * firstScale);
    alongSecond = (alongSum - alongDifference) * (relaxation * secondScale);
    lastFirst = first;
    lastSecond = second;
    if (residuals) store<f64>(residuals + (step << 3), er * er + es * es);
  }
  addScaled<T>(x, alongFirst, lastFirst);
  addScaled<T>(x, alongSecond, lastSecond);
}
