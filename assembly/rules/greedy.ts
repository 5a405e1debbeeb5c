// src/backends/reference/rules/greedy.ts

import { realGap } from '../dense';
import { tabulatedGap } from '../fused';
import { moveAlong, pair, takePair } from '../moves';
import { fillPair, orient } from '../pair';
import { Trials } from '../records';
import { denseRow, idOf } from '../rows';
import { measureSample, sampled } from '../sample';
import { abs2, re } from '../scalar';
import { laneSum } from '../simd';
import { wordAt } from '../sparse';

/** The squared length of the step on two rows of the sample. For real dense rows it need not know their inner product. */
function gainOf<T>(study: Trials, rows: usize, i: u32, k: u32): f64 {
  const system = study.system;
  const r = wordAt(rows, i);
  const s = wordAt(rows, k);
  if (system.complex || system.columns) {
    fillPair(system, orient<T>(system, r, s, study.scratch, pair), sampled(i), sampled(k), pair);
    return pair.sumGain + pair.differenceGain;
  }
  const qq = study.gaps
    ? tabulatedGap(study.gaps, r, s)
    : realGap<T>(system, denseRow(system, idOf(system, r)), denseRow(system, idOf(system, s)));
  const squares = f64x2(4 - qq, qq);
  const residuals = f64x2(re(sampled(i)) + re(sampled(k)), re(sampled(i)) - re(sampled(k)));
  const gains = f64x2.div(f64x2.mul(residuals, residuals), squares);
  return laneSum<f64>(v128.and(gains, f64x2.gt(squares, f64x2.splat(system.parallelSeparation))));
}

export function greedy<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const system = study.system;
  measureSample<T>(system, rows, study.rowsPerStep, x);
  let worst: u32 = 0;
  let most: f64 = 0;
  for (let i: u32 = 0; i < study.rowsPerStep; i++) {
    worst = select(i, worst, abs2(sampled(i)) > most);
    most = max(most, abs2(sampled(i)));
  }
  const r = wordAt(rows, worst);
  if (study.chosen === 1) {
    moveAlong<T>(study, step, r, sampled(worst), x);
    return;
  }
  let partner = worst;
  for (let i: u32 = 0; i < study.rowsPerStep; i++) {
    const gain = gainOf<T>(study, rows, worst, i);
    partner = select(i, partner, gain > most);
    most = max(most, gain);
  }
  const s = wordAt(rows, partner);
  fillPair(system, orient<T>(system, r, s, study.scratch, pair), sampled(worst), sampled(partner), pair);
  takePair<T>(study, step, r, s, 1, x);
}
