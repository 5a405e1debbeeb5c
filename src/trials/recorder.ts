import { reportedPoint } from '../backends/averaging.ts';
import { type Chunk, partsPerRecord, stateLength } from '../backends/trials.ts';
import { BackendError } from '../core/errors.ts';
import { widthOf } from '../core/matrix.ts';
import { requireMemory } from '../core/memory.ts';
import { breather } from '../core/pacing.ts';
import type { Precision } from '../core/precision.ts';
import { type Floats, restride, scale } from '../core/vector.ts';
import { recordedSteps, recordsThrough } from './schedule.ts';
import type { Study } from './study.ts';

/** Histories of equal length. */
interface Histories {
  readonly trials: number;
  readonly steps: number[];
  readonly errors: Float64Array;
}

/** The histories and iterates of a study, as far as it has come. Batches arrive in order. */
export class Recorder {
  /** Trials that have run to the end. */
  finished = 0;
  /** The trials after those, whose iterates are saved as of `step`. */
  saved = { trials: 0, step: 0, records: 0 };
  private latest = { trials: 0, step: 0, records: 0 };
  /** For each trial of the batch in hand. */
  private toCallerErrors: ((error: number) => number)[] = [];
  private readonly records: number;
  private readonly errors: Float64Array;
  private readonly stateLength: number;
  private readonly states: Float64Array;

  constructor(private readonly study: Study) {
    const { plan } = study;
    this.records = recordsThrough(plan, plan.iterations);
    this.stateLength = stateLength(plan);
    requireMemory(
      `${plan.trials} trials with ${this.records} records and an iterate each`,
      // The statistics and the list of steps take about as much as ten more trials.
      8 * ((plan.trials + 10) * this.records + 2 * plan.trials * this.stateLength),
      "Lower 'trials' or raise 'recordEvery', or run the study in parts with 'firstTrial'.",
    );
    this.errors = new Float64Array(plan.trials * this.records);
    this.states = new Float64Array(plan.trials * this.stateLength);
  }

  /** Gives the states of the next `trials` unfinished trials: as they were saved, or else their starts. */
  async beginBatch(trials: number, precision: Precision): Promise<Float64Array> {
    const { study, finished, stateLength } = this;
    const states = this.states.subarray(finished * stateLength, (finished + trials) * stateLength);
    if (this.saved.trials > 0) return states;
    const breathe = breather();
    this.toCallerErrors = [];
    for (let t = 0; t < trials; t++) {
      const trial = study.firstTrial + finished + t;
      states.set(study.startOf(trial), t * stateLength);
      this.toCallerErrors.push(study.toCallerErrors(trial, precision));
      if (t % 16 === 15) await breathe();
    }
    return states;
  }

  /** `states` are the batch's after the chunk, if they were read. */
  add(chunk: Chunk, errors: Floats, states?: Float64Array): void {
    const { trials, parts, firstRecord, firstPart, to } = chunk;
    const perRecord = partsPerRecord(this.study.plan);
    for (let t = 0; t < trials; t++) {
      const offset = (this.finished + t) * this.records + firstRecord;
      for (let i = 0; i < parts; i++) {
        const part = errors[t * parts + i];
        if (!Number.isFinite(part))
          throw new BackendError(`Trial ${chunk.firstTrial + t} overflowed by step ${to}.`);
        const at = offset + Math.floor((firstPart + i) / perRecord);
        const place = (firstPart + i) % perRecord;
        const error = place > 0 ? Math.hypot(this.errors[at], part) : part;
        this.errors[at] = place === perRecord - 1 ? this.toCallerErrors[t](error) : error;
      }
    }
    this.latest = { trials, step: to, records: firstRecord + Math.floor((firstPart + parts) / perRecord) };
    if (!states) return;
    this.states.set(states, this.finished * this.stateLength);
    this.saved = this.latest;
    if (to === this.study.plan.iterations && this.latest.records === this.records) {
      this.finished += trials;
      this.saved = { trials: 0, step: 0, records: 0 };
    }
  }

  /** The finished trials if there are any, and otherwise the first batch as far as `unfinished` says. */
  histories(unfinished: Recorder['saved'] = this.latest): Histories {
    const { plan } = this.study;
    const { trials, step, records } =
      this.finished > 0
        ? { trials: this.finished, step: plan.iterations, records: this.records }
        : unfinished;
    const steps = recordedSteps({ ...plan, iterations: step }, records);
    if (trials * records === this.errors.length) return { trials, steps, errors: this.errors };
    const errors = new Float64Array(trials * records);
    restride(this.errors, this.records, errors, records, trials);
    return { trials, steps, errors };
  }

  /** Histories with the iterates that go with them, in the caller's units. Ends the recording. */
  outcome(): Histories & { iterations: number; x: Float64Array } {
    const { plan, xScale } = this.study;
    const histories = this.histories(this.saved);
    const iterations = this.finished > 0 ? plan.iterations : this.saved.step;
    const { states, stateLength } = this;
    const width = widthOf(plan.rows.matrix);
    for (let t = 0; stateLength > width && t < histories.trials; t++)
      states.set(reportedPoint(plan, iterations, states.subarray(t * stateLength)), t * width);
    const x = states.subarray(0, histories.trials * width);
    scale(x, xScale);
    return { ...histories, iterations, x };
  }
}
