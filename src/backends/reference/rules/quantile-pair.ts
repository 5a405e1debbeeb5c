import { LIMIT } from '../../trials.ts';
import { type ApplyRule, pairGain } from './rule.ts';

/**
 * A corrupt row makes a long step. So a pair is passed over if its step is longer than a limit, which follows a
 * quantile of the lengths. On sparse rows that would leave some entries of x out for good, so there the step is cut to
 * the limit.
 */
export const quantilePair: ApplyRule = ([r, s], turn) => {
  const { memory, rule, step, isSparse } = turn;
  const [limit, length] = [memory[0], Math.sqrt(pairGain(turn, r, s))];
  const isWarmingUp = limit === 0 || step < LIMIT.warmUp;
  // Rows whose b is 0 fit the start exactly, and on sparse rows they go on fitting. They say nothing of the limit.
  if (length === 0 && (isWarmingUp || isSparse)) return;
  if (isWarmingUp) {
    memory[0] = Math.min(limit || length, length);
    return;
  }
  const isShort = length <= limit;
  memory[0] = Math.max(LIMIT.least, limit * Math.exp(LIMIT.rate * (rule.quantile - Number(isShort))));
  if (isShort || isSparse) turn.project([r, s], Math.min(1, limit / length));
};
