import {
  type Backend,
  type Chunk,
  type ChunkResult,
  type EngineInfo,
  MAX_DEVICE_LOSSES,
  partsPerRecord,
  type TrialEngine,
  type TrialPlan,
} from '../backends/backend.ts';
import { referenceBackend } from '../backends/reference/index.ts';
import { DeviceLostError } from '../core/errors.ts';
import { breather, Pacer } from '../core/pacing.ts';
import type { Recorder } from './recorder.ts';
import { chunkEnd, endOf, isInLongRecord, maxBatch, type Position, workBetween } from './schedule.ts';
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
/** A few trials take as long as this many, since a step cannot be spread over a device. */
const LEAST_PARALLEL = 64;
/** States are saved this often against the loss of a GPU device, and less often where they are large. */
const CHECKPOINT = { milliseconds: 250, floatsPerMillisecond: 5000 };

interface Submission {
  readonly chunk: Chunk;
  readonly work: number;
  readonly pacer: Pacer;
  readonly result: Promise<ChunkResult>;
  readonly submittedAt: number;
}

/** Submits the chunks of one batch in order, and keeps enough of them in flight. */
class BatchQueue {
  private readonly queue: Submission[] = [];
  /** An abort makes it end at the step that has been reached. */
  private plan: TrialPlan;
  private position: Position;
  private hasEnded = false;
  private checkpointDue: number;

  constructor(
    private readonly engine: TrialEngine,
    private readonly study: Study,
    private readonly recorder: Recorder,
    private readonly batch: { trials: number; states: Float64Array },
    private readonly pacers: Record<'steps' | 'records', Pacer>,
  ) {
    const { step, records } = recorder.saved;
    this.plan = study.plan;
    this.position = { step, parts: records * partsPerRecord(study.plan) };
    this.checkpointDue = engine.info.name === 'webgpu' ? 0 : Number.POSITIVE_INFINITY;
    engine.load(batch.states, batch.trials);
  }

  /** Submits another chunk if the queue is short, and gives whether it did. */
  topUp(isAborted: boolean): boolean {
    const { queue, engine, position } = this;
    // On an abort, an unfinished batch is dropped if there are finished trials to report.
    this.hasEnded ||= isAborted && this.recorder.finished > 0;
    // A chunk that was cut short by its buffer size counts as a fraction of a full one.
    const queued = queue.reduce((sum, each) => sum + Math.min(1, each.work / each.pacer.work), 0);
    if (this.hasEnded || queue.length >= engine.inFlight ** 2 || queued >= engine.inFlight - 0.5)
      return false;
    if (isAborted) this.plan = { ...this.plan, iterations: position.step };
    const pacer = this.pacers[isInLongRecord(this.plan, position) ? 'records' : 'steps'];
    queue.push({ ...this.submit(pacer.work), pacer });
    return true;
  }

  takeOldest(): Submission | undefined {
    return this.queue.shift();
  }

  private submit(budget: number): Omit<Submission, 'pacer'> {
    const { engine, plan, position: from } = this;
    const { trials, states } = this.batch;
    const perRecord = partsPerRecord(plan);
    const to = chunkEnd(plan, from, budget, trials, !engine.drawsRows);
    this.position = to;
    this.hasEnded = to.parts === endOf(plan).parts;
    // A run resumes only between records.
    const saves = this.hasEnded || (performance.now() >= this.checkpointDue && to.parts % perRecord === 0);
    if (saves)
      this.checkpointDue =
        performance.now() + CHECKPOINT.milliseconds + states.length / CHECKPOINT.floatsPerMillisecond;
    const chunk = {
      firstTrial: this.study.firstTrial + this.recorder.finished,
      trials,
      from: from.step,
      to: to.step,
      firstRecord: Math.floor(from.parts / perRecord),
      firstPart: from.parts % perRecord,
      parts: to.parts - from.parts,
      saveTo: saves ? states : undefined,
    };
    const [submittedAt, result] = [performance.now(), engine.advance(chunk)];
    // If an earlier chunk fails, nothing awaits this one.
    result.catch(() => {});
    return { chunk, work: workBetween(plan, from, to), result, submittedAt };
  }
}

/** Runs the recorder's unfinished trials, batch by batch and chunk by chunk, until all end or the signal fires. */
async function drive(engine: TrialEngine, study: Study, recorder: Recorder, control: Control): Promise<void> {
  const { plan } = study;
  const batchSize = Math.min(engine.capacity, maxBatch(plan, engine), control.batchSize ?? plan.trials);
  // The pacers count work per trial, not per batch. So a smaller last batch gets no longer chunks, which could be slow
  // when it fills little of a device.
  const firstWork = FIRST_WORK / Math.max(batchSize, LEAST_PARALLEL);
  const pacers = { steps: new Pacer(firstWork), records: new Pacer(firstWork) };
  const breathe = breather();
  do {
    const { finished } = recorder;
    const trials = recorder.saved.trials || Math.min(batchSize, plan.trials - finished);
    const states = await recorder.beginBatch(trials, engine.precision);
    const batch = new BatchQueue(engine, study, recorder, { trials, states }, pacers);
    for (;;) {
      // Drawing the rows of a chunk on the host takes a while too.
      while (batch.topUp(control.signal?.aborted ?? false)) await breathe();
      const submission = batch.takeOldest();
      if (!submission) break;
      const { chunk, work, pacer, result, submittedAt } = submission;
      const { errors, milliseconds } = await result;
      recorder.add(chunk, errors);
      if (work > 0) pacer.finished(work, submittedAt, milliseconds);
      control.report((finished + trials * (plan.iterations ? chunk.to / plan.iterations : 1)) / plan.trials);
      await breathe();
    }
  } while (recorder.finished < plan.trials && !control.signal?.aborted);
}

/** With the device gone, the host takes the record of the last step that was saved. */
async function recordCheckpoint(study: Study, recorder: Recorder): Promise<void> {
  if (recorder.finished > 0 || recorder.saved.trials === 0) return;
  const control = { signal: AbortSignal.abort(), mayReopen: false, report: (): void => {} };
  await drive(await referenceBackend.openTrials(study.plan), study, recorder, control);
}

/** Runs a study, resuming from the last checkpoint if the device is lost. Gives the loss if that is not possible. */
export async function driveToEnd(
  backend: Backend,
  study: Study,
  recorder: Recorder,
  control: Control,
): Promise<{ info: EngineInfo; loss?: DeviceLostError }> {
  const position = (): string => `${recorder.finished} ${recorder.saved.step}`;
  const breathe = breather();
  let engine = await backend.openTrials(study.plan);
  for (let losses = 0; ; ) {
    const { info } = engine;
    const before = position();
    let loss: DeviceLostError;
    try {
      await breathe();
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
      await recordCheckpoint(study, recorder);
      return { info, loss };
    }
    engine = replacement;
  }
}
