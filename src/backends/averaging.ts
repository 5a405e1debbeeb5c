// The running mean of a trial's iterates, in a form that suits sparse rows and float32.
//
// The N averaged steps come in stretches, of which the last has n steps so far. Then
//
//     mean = anchor + (n·(x − anchor) − lag)/N
//
// A step adds its change, times the steps before it in the stretch, to `lag`: that touches only its rows' columns.
// The end of a stretch moves n·(x − anchor) into the lag. That reads x as it was rounded, so no rounding builds up.
// Whenever N has doubled the anchor moves to the mean, which keeps the lag small.
import { meanRowLength, widthOf } from '../core/matrix.ts';
import { NEVER, type TrialPlan } from './trials.ts';

/** Steps in a stretch: a power of two, and enough to outweigh the pass over x that ends it. */
export function stretchOf({ rows: { matrix } }: TrialPlan): number {
  return Math.min(2 ** 30, 16 * 2 ** Math.ceil(Math.log2(widthOf(matrix) / meanRowLength(matrix))));
}

/** N, once `step` steps are done. */
export function averagedBy({ averageFrom = NEVER }: TrialPlan, step: number): number {
  return Math.max(0, step - averageFrom);
}

/** What the records describe once `step` steps are done. `state` is x, and then any lag and anchor. */
export function reportedPoint(plan: TrialPlan, step: number, state: Float64Array): Float64Array {
  const [count, width] = [averagedBy(plan, step), widthOf(plan.rows.matrix)];
  const x = state.subarray(0, width);
  if (count === 0) return x;
  const inStretch = count % stretchOf(plan);
  return x.map((value, j) => {
    const anchor = state[2 * width + j];
    return anchor + (inStretch * (value - anchor) - state[width + j]) / count;
  });
}
