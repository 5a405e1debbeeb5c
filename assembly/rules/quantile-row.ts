// src/backends/reference/rules/quantile-row.ts

import { moveAlong } from '../moves';
import { Trials } from '../records';
import { measureResiduals, residualAt, squareAt } from '../sample';
import { wordAt } from '../sparse';

export function quantileRow<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const system = study.system;
  const count = study.rowsPerStep;
  measureResiduals<T>(system, rows, count, x);
  const square = squareAt(system, 0);
  let smaller: u32 = 0;
  for (let i: u32 = 1; i < count; i++) smaller += u32(inline.always(squareAt(system, i)) < square);
  if (f64(smaller) < study.quantile * f64(count - 1))
    moveAlong<T>(study, step, wordAt(rows, 0), residualAt(system, 0), x);
}
