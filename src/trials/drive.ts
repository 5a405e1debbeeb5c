import type { Backend } from '../backends/backend.ts';
import type { EngineInfo } from '../backends/engine.ts';
import { referenceBackend } from '../backends/reference/index.ts';
import { type Piece, Pipeline } from '../backends/stepper.ts';
import { type Chunk, partsPerRecord, stateLength, type TrialStepper } from '../backends/trials.ts';
import { DeviceLostError } from '../core/errors.ts';
import { breather, Pacer } from '../core/pacing.ts';
import type { Recorder } from './recorder.ts';
import { chunkEnd, endOf, isInLongRecord, maxBatch, type Position, workBetween } from './schedule.ts';
import type { Study } from './study.ts';

interface Control {
  readonly batchSize?: number;
  readonly signal?: AbortSignal;
  report(fraction: number): void;
  onStart?(): void;
}

type Pacers = Record<'steps' | 'records', Pacer>;

/** A first chunk that even the slowest back end ends in a fraction of a second. */
const FIRST_WORK = 2 ** 24;
/** A few trials take as long as this many, since a step cannot be spread over a device. */
const LEAST_PARALLEL = 64;
/** States are saved this often against the loss of a GPU device, and less often where they are large. */
const CHECKPOINT = { milliseconds: 250, floatsPerMillisecond: 5000 };

/** Gives a function that cuts the next chunk of the recorder's batch, from where that was last saved. */
function chunksOf(
  stepper: TrialStepper,
  study: Study,
  recorder: Recorder,
  trials: number,
  pacers: Pacers,
  signal?: AbortSignal,
): () => Piece<Chunk> | undefined {
  let { plan } = study;
  const [perRecord, firstTrial] = [partsPerRecord(plan), study.firstTrial + recorder.finished];
  const interval = CHECKPOINT.milliseconds + (trials * stateLength(plan)) / CHECKPOINT.floatsPerMillisecond;
  let position: Position = { step: recorder.saved.step, parts: recorder.saved.records * perRecord };
  let [hasEnded, checkpointDue] = [false, stepper.isRemote ? 0 : Infinity];
  return () => {
    // An abort drops an unfinished batch if there are finished trials to report, and otherwise ends it where it is.
    if (hasEnded || (signal?.aborted && firstTrial > study.firstTrial)) return undefined;
    if (signal?.aborted) plan = { ...plan, iterations: position.step };
    const [from, pacer] = [position, pacers[isInLongRecord(plan, position) ? 'records' : 'steps']];
    position = chunkEnd(plan, from, pacer.work, trials, !stepper.drawsRows);
    hasEnded = position.parts === endOf(plan).parts;
    // A run resumes only between records.
    const saves = hasEnded || (performance.now() >= checkpointDue && position.parts % perRecord === 0);
    if (saves) checkpointDue = performance.now() + interval;
    const steps = {
      firstTrial,
      trials,
      from: from.step,
      to: position.step,
      firstRecord: Math.floor(from.parts / perRecord),
      firstPart: from.parts % perRecord,
      parts: position.parts - from.parts,
    };
    return { steps, saves, pacer, work: workBetween(plan, from, position) };
  };
}

/** Runs the recorder's unfinished trials, batch by batch and chunk by chunk, until all end or the signal fires. */
async function drive(
  pipeline: Pipeline<TrialStepper>,
  study: Study,
  recorder: Recorder,
  control: Control,
): Promise<void> {
  const [{ plan }, { stepper }] = [study, pipeline];
  const batchSize = Math.min(stepper.capacity, maxBatch(plan, stepper), control.batchSize ?? plan.trials);
  // The pacers count work per trial, not per batch. So a smaller last batch gets no longer chunks, which could be slow
  // when it fills little of a device.
  const firstWork = FIRST_WORK / Math.max(batchSize, LEAST_PARALLEL);
  const pacers = { steps: new Pacer(firstWork), records: new Pacer(firstWork) };
  const breathe = breather();
  do {
    const { finished } = recorder;
    const trials = recorder.saved.trials || Math.min(batchSize, plan.trials - finished);
    const start = await recorder.beginBatch(trials, stepper.precision);
    const next = chunksOf(stepper, study, recorder, trials, pacers, control.signal);
    for await (const { steps: chunk, report, state } of pipeline.run(start, next)) {
      recorder.add(chunk, report.errors, state);
      control.report((finished + trials * (plan.iterations ? chunk.to / plan.iterations : 1)) / plan.trials);
      await breathe();
    }
  } while (recorder.finished < plan.trials && !control.signal?.aborted);
}

/** With the device gone, the host takes the record of the last step that was saved. */
async function recordCheckpoint(study: Study, recorder: Recorder): Promise<void> {
  if (recorder.finished > 0 || recorder.saved.trials === 0) return;
  const control = { signal: AbortSignal.abort(), report: (): void => {} };
  await drive(new Pipeline(await referenceBackend().openTrials(study.plan)), study, recorder, control);
}

/** Runs a study. Gives the loss of a device that could not be replaced, if that cut it short. */
export async function driveToEnd(
  backend: Backend,
  study: Study,
  recorder: Recorder,
  control: Control,
): Promise<{ info: EngineInfo; loss?: DeviceLostError }> {
  const [open, breathe] = [(): Promise<TrialStepper> => backend.openTrials(study.plan), breather()];
  const pipeline = new Pipeline(await open(), open);
  try {
    await breathe();
    control.onStart?.();
    await drive(pipeline, study, recorder, control);
    return { info: pipeline.stepper.info };
  } catch (loss) {
    if (!(loss instanceof DeviceLostError)) throw loss;
    await recordCheckpoint(study, recorder);
    return { info: pipeline.stepper.info, loss };
  } finally {
    pipeline.close();
  }
}
