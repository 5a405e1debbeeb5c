import { type Chunk, partsPerRecord, stateVectors } from '../backends/backend.ts';
import { BackendError } from '../core/errors.ts';
import { requireMemory } from '../core/memory.ts';
import { type Floats, restride } from '../core/vector.ts';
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
  private latest = { trials: 0, records: 0 };
  private readonly records: number;
  private readonly errors: Float64Array;
  private readonly stateLength: number;
  private readonly states: Float64Array;

  constructor(private readonly study: Study) {
    const { plan, start } = study;
    this.records = recordsThrough(plan, plan.iterations);
    this.stateLength = stateVectors(plan) * start.length;
    requireMemory(
      `${plan.trials} trials with ${this.records} records and an iterate each`,
      // The statistics and the list of steps take about as much as ten more trials.
      8 * ((plan.trials + 10) * this.records + 2 * plan.trials * this.stateLength),
      "Lower 'trials' or raise 'recordEvery', or run the study in parts with 'firstTrial'.",
    );
    this.errors = new Float64Array(plan.trials * this.records);
    this.states = new Float64Array(plan.trials * this.stateLength);
    for (let t = 0; t < plan.trials; t++) this.states.set(start, t * this.stateLength);
  }

  /** The saved states of the next `trials` unfinished trials. */
  nextStates(trials: number): Float64Array {
    return this.states.subarray(
      this.finished * this.stateLength,
      (this.finished + trials) * this.stateLength,
    );
  }

  add(chunk: Chunk, errors: Floats): void {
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
        this.errors[at] = place === perRecord - 1 ? this.study.toCallerError(error) : error;
      }
    }
    this.latest = { trials, records: firstRecord + Math.floor((firstPart + parts) / perRecord) };
    if (!chunk.saveTo) return;
    this.saved = { ...this.latest, step: to };
    if (this.latest.records === this.records) {
      this.finished += trials;
      this.saved = { trials: 0, step: 0, records: 0 };
    }
  }

  /** The finished trials if there are any, and otherwise the first batch as far as `unfinished` says. */
  histories(unfinished: { trials: number; records: number } = this.latest): Histories {
    const { trials, records } =
      this.finished > 0 ? { trials: this.finished, records: this.records } : unfinished;
    const steps = recordedSteps(this.study.plan, records);
    if (trials * records === this.errors.length) return { trials, steps, errors: this.errors };
    const errors = new Float64Array(trials * records);
    restride(this.errors, this.records, errors, records, trials);
    return { trials, steps, errors };
  }

  /** Histories with the iterates that go with them, in the caller's units. Ends the recording. */
  outcome(): Histories & { iterations: number; x: Float64Array } {
    const { plan, start, xScale } = this.study;
    const histories = this.histories(this.saved);
    const iterations = this.finished > 0 ? plan.iterations : this.saved.step;
    const averaged = iterations - (plan.averageFrom ?? iterations);
    const { states, stateLength } = this;
    const width = start.length;
    for (let t = 0; t < histories.trials; t++) {
      for (let j = 0; j < width; j++) {
        const at = t * stateLength + j;
        states[t * width + j] =
          xScale * (averaged > 0 ? states[at] - states[at + width] / averaged : states[at]);
      }
    }
    return { ...histories, iterations, x: states.subarray(0, histories.trials * width) };
  }
}
