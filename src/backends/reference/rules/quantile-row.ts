import { abs2 } from '../../../core/scalar.ts';
import type { ApplyRule } from './rule.ts';

/** QuantileRK: steps on the first row, unless its residual is over a quantile of those of the others. */
export const quantileRow: ApplyRule = ([row, ...sample], { equations, x, rule, project }) => {
  const square = abs2(equations.residual(row, x));
  const smaller = sample.filter((other) => abs2(equations.residual(other, x)) < square);
  if (smaller.length < rule.quantile * sample.length) project([row]);
};
