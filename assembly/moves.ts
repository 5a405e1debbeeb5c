// What a rule can do to a trial's x. Each move goes into the lag of averaging too.

import { averagedBy } from './averaging';
import { addPair, PairStep } from './pair';
import { Trials } from './records';
import { addRow } from './rows';
import { Scalar, scaled } from './scalar';

/** Trials never share their memory with another thread, so this scratch is their own. */
export const pair: PairStep = changetype<PairStep>(memory.data(offsetof<PairStep>()));

export function lagWeight(study: Trials, step: u32): f64 {
  return study.relaxation * f64(averagedBy(study, step) & (study.stretch - 1));
}

export function moveAlong<T>(study: Trials, step: u32, row: u32, multiple: Scalar, x: usize): void {
  const system = study.system;
  addRow<T>(system, row, scaled(multiple, study.relaxation), x);
  const weight = lagWeight(study, step);
  if (weight > 0) addRow<T>(system, row, scaled(multiple, weight), x + system.vectorBytes);
}

/** Takes a share of the step that `pair` holds. */
export function takePair<T>(study: Trials, step: u32, r: u32, s: u32, share: f64, x: usize): void {
  const system = study.system;
  addPair<T>(system, r, s, pair, share * study.relaxation, share * study.relaxation, x);
  const weight = share * lagWeight(study, step);
  if (weight > 0) addPair<T>(system, r, s, pair, weight, weight, x + system.vectorBytes);
}
