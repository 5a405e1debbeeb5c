import { MAX_CHUNK_WORDS, type TrialPlan } from '../backends/backend.ts';
import { recordWork, stepWork } from '../backends/work.ts';

/** The least that a chunk can do is one step and two records for each trial; this bounds that work. */
const MAX_UNSPLIT_WORK = 2 ** 30;
/** Leaves room in a chunk for several steps of each trial. */
const MAX_BATCH = MAX_CHUNK_WORDS / 32;

/** Uploads this small reuse the driver's staging memory. Larger ones are worth it only to spread the loading of x. */
const UPLOAD_WORDS = 2 ** 18;
const MIN_PICKS_PER_TRIAL = 64;

/** The number of records taken once `step` steps are done. */
export function recordsThrough({ iterations, recordEvery }: TrialPlan, step: number): number {
  return 1 + (step === iterations ? Math.ceil(step / recordEvery) : Math.floor(step / recordEvery));
}

export function recordedSteps({ iterations, recordEvery }: TrialPlan, records: number): number[] {
  return Array.from({ length: records }, (_, i) => Math.min(i * recordEvery, iterations));
}

export function maxBatch(plan: TrialPlan): number {
  return Math.min(MAX_BATCH, Math.ceil(MAX_UNSPLIT_WORK / (recordWork(plan) + stepWork(plan))));
}

/** The steps that `trials` trials can take for `work`, within what a chunk holds. */
export function chunkSteps(plan: TrialPlan, trials: number, work: number, holdsRows: boolean): number {
  // Half the room is kept for the first and last records, and for trials that pad a work group.
  const words = MAX_CHUNK_WORDS / (2 * Math.max(trials, 64));
  const pickWords = Math.min(words, Math.max(UPLOAD_WORDS / trials, MIN_PICKS_PER_TRIAL));
  const room = holdsRows ? pickWords / plan.sampler.rowsPerStep : (words - 2) * plan.recordEvery;
  return Math.max(1, Math.floor(Math.min(work / (trials * stepWork(plan)), room)));
}
