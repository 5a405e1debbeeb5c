// Rough costs of trials, in multiply-adds, for sizing chunks and choosing where to run.
import { meanRowLength, widthOf } from '../core/matrix.ts';
import type { TrialPlan } from './backend.ts';

/** The fixed cost of touching a row: its index, its right-hand side, a reduction. */
const ROW_OVERHEAD = 32;

function rowWork({ rows }: TrialPlan): number {
  return meanRowLength(rows.matrix) + ROW_OVERHEAD;
}

export function recordWork(plan: TrialPlan): number {
  return 'solution' in plan.metric ? widthOf(plan.rows.matrix) : (plan.rows.ids.length * rowWork(plan)) / 2;
}

/** One step of one trial, with its share of the records. */
export function stepWork(plan: TrialPlan): number {
  const rows = plan.sampler.rowsPerStep;
  // A block is made orthogonal row against row.
  return (rows > 2 ? rows * rows : rows) * rowWork(plan) + recordWork(plan) / plan.recordEvery;
}

export function totalWork(plan: TrialPlan): number {
  return plan.trials * plan.iterations * stepWork(plan);
}
