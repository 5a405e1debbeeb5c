import {
  type Backend,
  type Chunk,
  type EngineInfo,
  MAX_DEVICE_LOSSES,
  type TrialEngine,
} from '../backends/backend.ts';
import { stepWork } from '../backends/work.ts';
import { DeviceLostError } from '../core/errors.ts';
import { breather, Pacer } from '../core/pacing.ts';
import type { Floats } from '../core/vector.ts';
import type { Recorder } from './recorder.ts';
import { chunkSteps, maxBatch, recordsThrough } from './schedule.ts';
import type { Study } from './study.ts';

interface Control {
  readonly batchSize?: number;
  readonly signal?: AbortSignal;
  /** Whether a lost device may be replaced. */
  readonly mayReopen: boolean;
  report(fraction: number): void;
}

/** A first chunk that even the slowest back end ends in a fraction of a second. */
const FIRST_WORK = 2 ** 24;
/** One chunk runs while the host draws and uploads the next. */
const IN_FLIGHT = 2;
/** States are saved this often against the loss of a GPU device, and less often where they are large. */
const CHECKPOINT = { milliseconds: 250, floatsPerMillisecond: 5000 };

interface Submission {
  readonly chunk: Chunk;
  readonly result: Promise<Floats>;
  readonly submittedAt: number;
}

/** Runs the recorder's unfinished trials, batch by batch and chunk by chunk, until all end or the signal fires. */
async function drive(engine: TrialEngine, study: Study, recorder: Recorder, control: Control): Promise<void> {
  const { plan } = study;
  const pacer = new Pacer(FIRST_WORK);
  const breathe = breather();

  const runBatch = async (trials: number): Promise<void> => {
    const { finished } = recorder;
    const firstTrial = study.firstTrial + finished;
    const queue: Submission[] = [];
    let { step: from, records: firstRecord } = recorder.saved;
    let ending = false;
    let checkpointDue = engine.info.name === 'webgpu' ? 0 : Number.POSITIVE_INFINITY;
    const states = recorder.nextStates(trials);
    engine.load(states, trials);
    while (!ending || queue.length > 0) {
      while (!ending && queue.length < IN_FLIGHT) {
        // After an abort, a chunk of no steps fetches the iterates.
        const steps = control.signal?.aborted ? 0 : chunkSteps(plan, trials, pacer.work, !engine.drawsRows);
        const to = Math.min(from + steps, plan.iterations);
        const records = recordsThrough(plan, to) - firstRecord;
        ending = steps === 0 || to === plan.iterations;
        const saves = ending || performance.now() >= checkpointDue;
        if (saves)
          checkpointDue =
            performance.now() + CHECKPOINT.milliseconds + states.length / CHECKPOINT.floatsPerMillisecond;
        const chunk = {
          firstTrial,
          trials,
          from,
          to,
          firstRecord,
          records,
          saveTo: saves ? states : undefined,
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
    await runBatch(recorder.saved.trials || Math.min(batchSize, plan.trials - recorder.finished));
  } while (recorder.finished < plan.trials && !control.signal?.aborted);
}

/** Runs a study, resuming from the last checkpoint if the device is lost. Gives the loss if that is not possible. */
export async function driveToEnd(
  backend: Backend,
  study: Study,
  recorder: Recorder,
  control: Control,
): Promise<{ info: EngineInfo; loss?: DeviceLostError }> {
  const position = (): string => `${recorder.finished} ${recorder.saved.step}`;
  let engine = await backend.openTrials(study.plan);
  for (let losses = 0; ; ) {
    const { info } = engine;
    const before = position();
    let loss: DeviceLostError;
    try {
      await drive(engine, study, recorder, control);
      return { info };
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      loss = error;
    } finally {
      engine.close();
    }
    losses = position() === before ? losses + 1 : 1;
    const mayReopen = control.mayReopen && losses <= MAX_DEVICE_LOSSES;
    const replacement = mayReopen ? await backend.openTrials(study.plan).catch(() => undefined) : undefined;
    if (!replacement || replacement.capacity < recorder.saved.trials) {
      replacement?.close();
      return { info, loss };
    }
    engine = replacement;
  }
}
