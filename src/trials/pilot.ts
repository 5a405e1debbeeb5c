import { stepWork } from '../backends/costs.ts';
import { Equations } from '../backends/reference/equations.ts';
import { trialSystem } from '../backends/reference/trial-system.ts';
import type { TrialPlan } from '../backends/trials.ts';
import { breather } from '../core/pacing.ts';
import { drawRows } from '../core/sampling.ts';
import { Trend, windowPairs } from '../core/trend.ts';

const MIN_WINDOWS = 16;
const PIECE_WORK = 2 ** 20;
/** A fall of less than this share from one quarter of the run to the next is a stall. */
const STALL = 0.03;
/**
 * A stall is detected once the later half of the run is flat. The error levels off later than the residual, so the
 * switch is put in the middle of that half.
 */
const SWITCH_SHARE = 0.75;

/**
 * The step at which 2SRK stops making progress, or `iterations` if it does not. It comes from one float64 run of
 * trial 0, so every trial, back end and shard of a study switches at the same step.
 */
export async function findStall(plan: TrialPlan, start: Float64Array, signal?: AbortSignal): Promise<number> {
  const length = windowPairs(plan.rows.matrix.cols);
  if (SWITCH_SHARE * (MIN_WINDOWS - 1) * length >= plan.iterations) return plan.iterations;
  // The noise that each trial draws for itself is left out, as in every release.
  const [{ equations, take }, x] = [trialSystem({ ...plan, noise: undefined }, 0), start.slice()];
  const piece = Math.ceil(PIECE_WORK / stepWork(plan));
  const trend = new Trend();
  const breathe = breather();
  for (let from = 0; SWITCH_SHARE * from < plan.iterations && !signal?.aborted; from += length) {
    let sum = 0;
    for (let at = from; at < from + length && !signal?.aborted; at += piece) {
      const span = { firstTrial: 0, trials: 1, from: at, to: Math.min(at + piece, from + length) };
      for (let k = 0, picks = drawRows(plan.sampler, span); k < picks.length; k += 2) {
        const pair = take(picks.subarray(k, k + 2));
        const step = equations.pairStep(pair[0], pair[1], x);
        for (const [i, multiple] of Equations.perRow(step).entries()) equations.add(pair[i], multiple, x);
        sum += step.squares[0] + step.squares[1];
      }
      await breathe();
    }
    const windows = trend.add(Math.sqrt(sum));
    if (windows >= MIN_WINDOWS && !((trend.fallPerWindow() * windows) / 4 > STALL))
      return Math.floor(SWITCH_SHARE * (from + length));
  }
  return plan.iterations;
}
