// src/backends/reference/rules/greedy.ts

import { moveAlong, pair, takePair } from '../moves';
import { fillPair, orient } from '../pair';
import { System, Trials } from '../records';
import {
  isRealDense,
  measureResiduals,
  measureSeparations,
  realParts,
  residualAt,
  separations,
  squareAt,
} from '../sample';
import { real } from '../scalar';
import { laneSum } from '../simd';
import { floatAt, wordAt } from '../sparse';

/** The squared length of the step on two real rows. Their sum and difference are orthogonal, whatever their overlap. */
function realGain(system: System, first: f64, second: f64, separation: f64): f64 {
  const squares = f64x2(4 - separation, separation);
  const residuals = f64x2(first + second, first - second);
  const gains = f64x2.div(f64x2.mul(residuals, residuals), squares);
  return laneSum<f64>(v128.and(gains, f64x2.gt(squares, f64x2.splat(system.parallelSeparation))));
}

/** Leaves in `pair` the step on rows i and k of the sample, and gives its squared length. */
function measureSamplePair<T>(study: Trials, rows: usize, i: u32, k: u32): f64 {
  const system = study.system;
  let separation = floatAt<f64>(separations, k);
  pair.sigma = real(1);
  // ‖a_i − a_k‖² is at most 4. Near that, 4 less it would lose the digits of ‖a_i + a_k‖², so that is measured.
  if (!isRealDense(system) || separation > 3)
    separation = orient<T>(system, wordAt(rows, i), wordAt(rows, k), study.scratch, pair);
  fillPair(system, separation, residualAt(system, i), residualAt(system, k), pair);
  return pair.sumGain + pair.differenceGain;
}

export function greedy<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const system = study.system;
  const count = study.rowsPerStep;
  measureResiduals<T>(system, rows, count, x);
  let worst: u32 = 0;
  // Squares sort as their bits do, and to compare those takes no branch.
  let most: u64 = 0;
  for (let i: u32 = 0; i < count; i++) {
    const bits = reinterpret<u64>(inline.always(squareAt(system, i)));
    worst = select(i, worst, bits > most);
    most = max(most, bits);
  }
  const r = wordAt(rows, worst);
  if (study.chosen === 1) {
    moveAlong<T>(study, step, r, residualAt(system, worst), x);
    return;
  }
  const isFast = isRealDense(system);
  if (isFast) measureSeparations<T>(system, rows, count, r);
  // `most` is now the gain of a step on the worst row alone, which a partner has to beat.
  let partner = worst;
  const miss = floatAt<f64>(realParts, worst);
  for (let i: u32 = 0; i < count; i++) {
    const gain = isFast
      ? inline.always(realGain(system, miss, floatAt<f64>(realParts, i), floatAt<f64>(separations, i)))
      : measureSamplePair<T>(study, rows, worst, i);
    partner = select(i, partner, reinterpret<u64>(gain) > most);
    most = max(most, reinterpret<u64>(gain));
  }
  measureSamplePair<T>(study, rows, worst, partner);
  takePair<T>(study, step, r, wordAt(rows, partner), 1, x);
}
