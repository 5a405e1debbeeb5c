// Steps on all the rows that were drawn.

import { addBlock, measureBlock } from '../block';
import { lagWeight, moveAlong, pair, takePair } from '../moves';
import { measurePair } from '../pair';
import { Trials } from '../records';
import { residual } from '../rows';
import { wordAt } from '../sparse';

export function all<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const system = study.system;
  const count = study.rowsPerStep;
  if (count === 1 || step >= study.switchAt) {
    for (let i: u32 = 0; i < count; i++)
      moveAlong<T>(study, step, wordAt(rows, i), residual<T>(system, wordAt(rows, i), x), x);
  } else if (count === 2) {
    measurePair<T>(system, wordAt(rows, 0), wordAt(rows, 1), x, study.scratch, pair);
    takePair<T>(study, step, wordAt(rows, 0), wordAt(rows, 1), 1, x);
  } else {
    measureBlock<T>(system, rows, count, x, study.scratch);
    addBlock<T>(system, rows, count, study.relaxation, x);
    const weight = lagWeight(study, step);
    if (weight > 0) addBlock<T>(system, rows, count, weight, x + system.vectorBytes);
  }
}
