// src/backends/reference/rules/quantile-pair.ts

import { pair, takePair } from '../moves';
import { measurePair } from '../pair';
import { Trials } from '../records';
import { wordAt } from '../sparse';

/** The share to take of a step of this squared length. The limit starts the last vector of the state. */
export function shareOfStep<T>(study: Trials, step: u32, gain: f64, x: usize): f64 {
  const limitAt = x + study.stateBytes - study.system.vectorBytes;
  const limit = load<T>(limitAt) as f64;
  const length = sqrt(gain);
  const isWarmingUp = limit === 0 || step < study.warmUp;
  if (length === 0 && (isWarmingUp || study.system.columns)) return 0;
  if (isWarmingUp) {
    store<T>(limitAt, (limit === 0 ? length : min(limit, length)) as T);
    return 0;
  }
  store<T>(limitAt, max(study.leastLimit, limit * select(study.shrink, study.grow, length <= limit)) as T);
  return study.system.columns ? min(1, limit / length) : f64(length <= limit);
}

export function quantilePair<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  measurePair<T>(study.system, wordAt(rows, 0), wordAt(rows, 1), x, study.scratch, pair);
  const share = shareOfStep<T>(study, step, pair.sumGain + pair.differenceGain, x);
  if (share > 0) takePair<T>(study, step, wordAt(rows, 0), wordAt(rows, 1), share, x);
}
