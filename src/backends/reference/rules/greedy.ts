import { abs2 } from '../../../core/scalar.ts';
import { type ApplyRule, greatest, pairGain } from './rule.ts';

/**
 * Takes the row that x misses by most, which is sampling Kaczmarz–Motzkin. For a pair, it adds the row that makes the
 * longest step with that one.
 */
export const greedy: ApplyRule = (drawn, turn) => {
  const worst = drawn[greatest(drawn.map((row) => abs2(turn.equations.residual(row, turn.x))))];
  if (turn.rule.chosen === 1) return turn.project([worst]);
  turn.project([worst, drawn[greatest(drawn.map((row) => pairGain(turn, worst, row)))]]);
};
