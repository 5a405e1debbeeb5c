// Runs of 2SRK steps on real dense rows, the path that matters most. One loop over x applies a step and
// measures the next, so the arithmetic of one hides the wait for the other's rows.

import { addScaled, denseGap, realGap } from './dense';
import { PairStep } from './pair';
import { System, Trials } from './records';
import { denseRow, idOf, scaleOf } from './rows';
import { shareOfStep } from './rules/quantile-pair';
import { real } from './scalar';
import { laneSum, mulAdd, splat } from './simd';

/** An iterate, the pairs that it is to take, and the step that it has measured but not yet taken. */
@unmanaged
export class FusedRun {
  x: usize;
  picks: usize;
  /** An f64 to add to b for each pick, if the system has noise. */
  noise: usize;
  first: usize;
  second: usize;
  alongFirst: f64;
  alongSecond: f64;
}

export function runAt(runs: usize, i: u32): FusedRun {
  return changetype<FusedRun>(runs + i * offsetof<FusedRun>());
}

/**
 * Reads a word from each cache line of the rows of `steps` steps. WebAssembly cannot prefetch, but these loads wait
 * for nothing, so many are under way at once. The sum must be stored, or they would be optimised away.
 */
export function touchRows(system: System, picks: usize, steps: u32): u32 {
  let sum: u32 = 0;
  for (let step: u32 = 0; step + 2 <= steps; step += 2) {
    const at = picks + (step << 3);
    const first = denseRow(system, idOf(system, load<u32>(at)));
    const second = denseRow(system, idOf(system, load<u32>(at, 4)));
    const third = denseRow(system, idOf(system, load<u32>(at, 8)));
    const fourth = denseRow(system, idOf(system, load<u32>(at, 12)));
    for (let line: usize = 0, bytes = system.vectorBytes; line < bytes; line += 64)
      sum +=
        load<u32>(first + line) +
        load<u32>(second + line) +
        load<u32>(third + line) +
        load<u32>(fourth + line);
  }
  return sum;
}

/**
 * Writes ‖a_r − a_s‖² for all s ≤ r, of rows that are stored as unit vectors. They have the bits that a step would
 * find.
 */
export function tabulateGaps(system: System, single: bool, gaps: usize): void {
  for (let r: u32 = 0; r < system.rowCount; r++) {
    for (let s: u32 = 0; s <= r; s++) {
      const first = denseRow(system, idOf(system, r));
      const second = denseRow(system, idOf(system, s));
      const gap = single ? realGap<f32>(system, first, second) : realGap<f64>(system, first, second);
      store<f64>(gaps, gap);
      gaps += 8;
    }
  }
}

function tabulatedGap(gaps: usize, r: u32, s: u32): f64 {
  return load<f64>(gaps + ((max(r, s) * (max(r, s) + 1)) << 2) + (min(r, s) << 3));
}

/**
 * Takes `steps` steps in each of `count` runs. They take turns, so that one's loop hides the wait for another's sums.
 * `gaps` is a table from `tabulateGaps`, or 0. A lone run writes |e_r|² + |e_s|² to `residuals`, unless that is 0.
 * `limited` is the study, if its rule limits the length of a step.
 */
export function projectFused<T>(
  system: System,
  runs: usize,
  count: u32,
  steps: u32,
  relaxation: f64,
  gaps: usize,
  residuals: usize,
  pair: PairStep,
  limited: usize = 0,
  firstStep: u32 = 0,
): void {
  const bytes = system.vectorBytes;
  const parallelSeparation = f64x2.splat(system.parallelSeparation);
  for (let i: u32 = 0; i < count; i++) {
    const run = runAt(runs, i);
    run.first = run.second = run.x;
    run.alongFirst = run.alongSecond = 0;
  }
  for (let step: u32 = 0; step < steps; step++) {
    for (let i: u32 = 0; i < count; i++) {
      const run = runAt(runs, i);
      const r = load<u32>(run.picks + (step << 3));
      const s = load<u32>(run.picks + (step << 3), 4);
      const first = system.values + idOf(system, r) * bytes;
      const second = system.values + idOf(system, s) * bytes;
      // Rows in f32 are stored as unit vectors.
      const firstScale = sizeof<T>() === 4 ? 1.0 : scaleOf(system, r);
      const secondScale = sizeof<T>() === 4 ? 1.0 : scaleOf(system, s);
      const x = run.x;
      const lastFirst = run.first;
      const lastSecond = run.second;
      const firstMultiple = splat<T>(run.alongFirst);
      const secondMultiple = splat<T>(run.alongSecond);
      let firstDot = splat<T>(0);
      let secondDot = firstDot;
      let qq: f64;
      let at: usize = 0;
      if (gaps) {
        qq = tabulatedGap(gaps, r, s);
        do {
          let point = mulAdd<T>(firstMultiple, v128.load(lastFirst + at), v128.load(x + at));
          point = mulAdd<T>(secondMultiple, v128.load(lastSecond + at), point);
          v128.store(x + at, point);
          firstDot = mulAdd<T>(v128.load(first + at), point, firstDot);
          secondDot = mulAdd<T>(v128.load(second + at), point, secondDot);
          at += 16;
        } while (at < bytes);
      } else {
        const ratio = splat<T>(secondScale / firstScale);
        let squares = firstDot;
        do {
          const a = v128.load(first + at);
          const b = v128.load(second + at);
          let point = mulAdd<T>(firstMultiple, v128.load(lastFirst + at), v128.load(x + at));
          point = mulAdd<T>(secondMultiple, v128.load(lastSecond + at), point);
          v128.store(x + at, point);
          const difference = v128.sub<T>(a, sizeof<T>() === 4 ? b : v128.mul<T>(b, ratio));
          firstDot = mulAdd<T>(a, point, firstDot);
          secondDot = mulAdd<T>(b, point, secondDot);
          squares = mulAdd<T>(difference, difference, squares);
          at += 16;
        } while (at < bytes);
        qq = laneSum<T>(squares) * firstScale * firstScale;
      }
      const pp = qq > 3 ? denseGap<T>(system, firstScale, first, real(-secondScale), second) : 4 - qq;
      let er = load<f64>(system.rhs + (r << 3)) - laneSum<T>(firstDot) * firstScale;
      let es = load<f64>(system.rhs + (s << 3)) - laneSum<T>(secondDot) * secondScale;
      if (system.noise) {
        er += load<f64>(run.noise + (step << 4));
        es += load<f64>(run.noise + (step << 4), 8);
      }
      // As `inverseGap` in pair.ts, for both at once and with no call, which would spill every register.
      const both = f64x2(pp, qq);
      const inverses = v128.and(f64x2.div(f64x2.splat(1), both), f64x2.gt(both, parallelSeparation));
      const alongSum = (er + es) * f64x2.extract_lane(inverses, 0);
      const alongDifference = (er - es) * f64x2.extract_lane(inverses, 1);
      let share = relaxation;
      if (limited) {
        const gain = alongSum * (er + es) + alongDifference * (er - es);
        share *= inline.always(shareOfStep<T>(changetype<Trials>(limited), firstStep + step, gain, x));
      }
      run.alongFirst = (alongSum + alongDifference) * (share * firstScale);
      run.alongSecond = (alongSum - alongDifference) * (share * secondScale);
      run.first = first;
      run.second = second;
      if (!residuals) continue;
      store<f64>(residuals + (step << 3), er * er + es * es);
      if (min(pp, qq) > system.parallelSeparation)
        pair.leastSeparation = min(pair.leastSeparation, min(pp, qq));
    }
  }
  for (let i: u32 = 0; i < count; i++) {
    const run = runAt(runs, i);
    addScaled<T>(system, run.x, run.alongFirst, run.first);
    addScaled<T>(system, run.x, run.alongSecond, run.second);
  }
}
