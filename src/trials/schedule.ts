// Cuts a batch of trials into chunks, the units of work sent to a back end. A trial alternates steps with records of
// its error, and a record that reads many rows is split into parts. A chunk is a stretch of that sequence.

import { partWork, stepWork } from '../backends/costs.ts';
import {
  MAX_CHUNK_WORDS,
  partsPerRecord,
  stateLength,
  type TrialPlan,
  type TrialStepper,
} from '../backends/trials.ts';

/** The least that a chunk can do is one step and a part of a record for each trial; this bounds that work. */
const MAX_UNSPLIT_WORK = { hardware: 2 ** 29, software: 2 ** 25 };
/**
 * The host converts a batch's iterates in one go. It is cut to this many floats, while enough trials remain to fill a
 * GPU.
 */
const BATCH = { floats: 2 ** 21, leastTrials: 512 };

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

export function maxBatch(plan: TrialPlan, { info }: TrialStepper): number {
  const most = MAX_UNSPLIT_WORK[info.software ? 'software' : 'hardware'];
  const converted = Math.max(BATCH.leastTrials, Math.floor(BATCH.floats / stateLength(plan)));
  // A chunk must have room for the rows of a step of each trial, or of several short steps.
  const fitting = Math.floor(MAX_CHUNK_WORDS / 2 / Math.max(16, plan.sampler.rowsPerStep));
  return Math.min(fitting, converted, Math.ceil(most / (partWork(plan) + stepWork(plan))));
}

/** The steps that are done, and the parts of all records. */
export interface Position {
  readonly step: number;
  readonly parts: number;
}

export function endOf(plan: TrialPlan): Position {
  return { step: plan.iterations, parts: recordsThrough(plan, plan.iterations) * partsPerRecord(plan) };
}

/** A record of many parts has chunks to itself, since its work may run at quite another rate than that of steps. */
export function isInLongRecord(plan: TrialPlan, { step, parts }: Position): boolean {
  const perRecord = partsPerRecord(plan);
  return perRecord > 1 && step >= Math.min(Math.floor(parts / perRecord) * plan.recordEvery, plan.iterations);
}

export function workBetween(plan: TrialPlan, from: Position, to: Position): number {
  return (to.step - from.step) * stepWork(plan) + (to.parts - from.parts) * partWork(plan);
}

/**
 * How far each of `trials` trials gets for `work`, within what a chunk holds. A record of one part stays with the step
 * before it.
 */
export function chunkEnd(
  plan: TrialPlan,
  from: Position,
  work: number,
  trials: number,
  holdsRows: boolean,
): Position {
  // Half the room is kept for trials that pad a work group.
  const words = MAX_CHUNK_WORDS / (2 * Math.max(trials, 64));
  const pickWords = Math.min(
    words,
    Math.max(UPLOAD_WORDS / trials, MIN_PICKS_PER_TRIAL, plan.sampler.rowsPerStep),
  );
  const lastStep = holdsRows ? from.step + Math.floor(pickWords / plan.sampler.rowsPerStep) : plan.iterations;
  const [perStep, perPart, perRecord] = [stepWork(plan), partWork(plan), partsPerRecord(plan)];
  const lastPart = Math.min(endOf(plan).parts, from.parts + Math.floor(words));
  let [{ step, parts }, left] = [from, work];
  while (parts < lastPart) {
    const due = Math.min(Math.floor(parts / perRecord) * plan.recordEvery, plan.iterations);
    const steps = Math.min(
      due - step,
      lastStep - step,
      perRecord > 1 && parts > from.parts ? 0 : Math.ceil(left / perStep),
    );
    if (steps > 0) [step, left] = [step + steps, left - steps * perStep];
    if (step < due || (perRecord > 1 && (left <= 0 || steps > 0))) break;
    [parts, left] = [parts + 1, left - perPart];
  }
  return { step, parts };
}
