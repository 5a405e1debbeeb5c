// src/backends/reference/rules/quantile-row.ts

import { moveAlong } from '../moves';
import { Trials } from '../records';
import { measureSample, sampled } from '../sample';
import { abs2 } from '../scalar';
import { wordAt } from '../sparse';

export function quantileRow<T>(study: Trials, step: u32, rows: usize, x: usize): void {
  const count = study.rowsPerStep;
  measureSample<T>(study.system, rows, count, x);
  const square = abs2(sampled(0));
  let smaller: u32 = 0;
  for (let i: u32 = 1; i < count; i++) smaller += u32(abs2(sampled(i)) < square);
  if (f64(smaller) < study.quantile * f64(count - 1))
    moveAlong<T>(study, step, wordAt(rows, 0), sampled(0), x);
}
