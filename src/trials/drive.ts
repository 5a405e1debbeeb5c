import type { Chunk, TrialEngine } from '../backends/backend.ts';
import { stepWork } from '../backends/work.ts';
import { breather, Pacer } from '../core/pacing.ts';
import type { Floats } from '../core/vector.ts';
import type { Recorder } from './recorder.ts';
import { chunkSteps, maxBatch, recordsThrough } from './schedule.ts';
import type { Study } from './study.ts';

export interface Control {
  readonly batchSize?: number;
  readonly signal?: AbortSignal;
  report(fraction: number): void;
}

/** A first chunk that even the slowest back end ends in a fraction of a second. */
const FIRST_WORK = 2 ** 24;
/** One chunk runs while the host draws and uploads the next. */
const IN_FLIGHT = 2;

interface Submission {
  readonly chunk: Chunk;
  readonly result: Promise<Floats>;
  readonly submittedAt: number;
}

/** Runs the recorder's unfinished trials, batch by batch and chunk by chunk, until all end or the signal fires. */
export async function drive(
  engine: TrialEngine,
  study: Study,
  recorder: Recorder,
  control: Control,
): Promise<void> {
  const { plan } = study;
  const pacer = new Pacer(FIRST_WORK);
  const breathe = breather();

  const runBatch = async (trials: number): Promise<void> => {
    const { finished } = recorder;
    const firstTrial = study.firstTrial + finished;
    const queue: Submission[] = [];
    let { step: from, records: firstRecord } = recorder.saved;
    let ending = false;
    const states = recorder.nextStates(trials);
    engine.load(states, trials);
    while (!ending || queue.length > 0) {
      while (!ending && queue.length < IN_FLIGHT) {
        // After an abort, a chunk of no steps fetches the iterates.
        const steps = control.signal?.aborted ? 0 : chunkSteps(plan, trials, pacer.work, !engine.drawsRows);
        const to = Math.min(from + steps, plan.iterations);
        const records = recordsThrough(plan, to) - firstRecord;
        ending = steps === 0 || to === plan.iterations;
        const chunk = {
          firstTrial,
          trials,
          from,
          to,
          firstRecord,
          records,
          saveTo: ending ? states : undefined,
        };
        const submission = { chunk, submittedAt: performance.now(), result: engine.advance(chunk) };
        // If an earlier chunk fails, nothing awaits this one.
        submission.result.catch(() => {});
        queue.push(submission);
        from = to;
        firstRecord += records;
      }
      const { chunk, result, submittedAt } = queue.shift() as Submission;
      recorder.add(chunk, await result);
      pacer.finished(trials * Math.max(1, chunk.to - chunk.from) * stepWork(plan), submittedAt);
      control.report((finished + trials * (plan.iterations ? chunk.to / plan.iterations : 1)) / plan.trials);
      await breathe();
    }
  };

  const batchSize = Math.min(engine.capacity, maxBatch(plan), control.batchSize ?? plan.trials);
  do {
    await runBatch(Math.min(batchSize, plan.trials - recorder.finished));
  } while (recorder.finished < plan.trials && !control.signal?.aborted);
}
