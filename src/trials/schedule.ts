import { MAX_CHUNK_WORDS, type TrialPlan } from '../backends/backend.ts';
import { meanRowLength, widthOf } from '../core/matrix.ts';

/** Fixed cost of touching a row, in multiply-adds: its index, its right-hand side, a reduction. */
const ROW_OVERHEAD = 32;
/** The least that a chunk can do is one step and two records for each trial; this bounds that work. */
const MAX_UNSPLIT_WORK = 2 ** 30;
/** Leaves room in a chunk for several steps of each trial. */
const MAX_BATCH = MAX_CHUNK_WORDS / 32;

/** The number of records taken once `step` steps are done. */
export function recordsThrough({ iterations, recordEvery }: TrialPlan, step: number): number {
  return 1 + (step === iterations ? Math.ceil(step / recordEvery) : Math.floor(step / recordEvery));
}

export function recordedSteps({ iterations, recordEvery }: TrialPlan, records: number): number[] {
  return Array.from({ length: records }, (_, i) => Math.min(i * recordEvery, iterations));
}

function recordWork({ rows, metric }: TrialPlan): number {
  if ('solution' in metric) return widthOf(rows.matrix);
  return (rows.ids.length * (meanRowLength(rows.matrix) + ROW_OVERHEAD)) / 2;
}

/** The cost of one step of one trial, with its share of the records. */
export function stepWork(plan: TrialPlan): number {
  const rowWork = meanRowLength(plan.rows.matrix) + ROW_OVERHEAD;
  return plan.sampler.rowsPerStep * rowWork + recordWork(plan) / plan.recordEvery;
}

export function maxBatch(plan: TrialPlan): number {
  return Math.min(MAX_BATCH, Math.ceil(MAX_UNSPLIT_WORK / (recordWork(plan) + stepWork(plan))));
}

/** The steps that `trials` trials can take for `work`, within what a chunk holds. */
export function chunkSteps(plan: TrialPlan, trials: number, work: number): number {
  // Half the room is kept for the first and last records, and for trials that pad a work group.
  const room = MAX_CHUNK_WORDS / (2 * Math.max(trials, 64) * plan.sampler.rowsPerStep);
  return Math.max(1, Math.floor(Math.min(work / (trials * stepWork(plan)), room)));
}
