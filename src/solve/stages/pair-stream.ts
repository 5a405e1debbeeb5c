import { maxSolveSteps, type Pipelined, type Submission, type Timed } from '../../backends/backend.ts';
import { DeviceLostError } from '../../core/errors.ts';
import { meanRowLength } from '../../core/matrix.ts';
import { Lookahead, Pacer } from '../../core/pacing.ts';
import { drawRows, type Sampler } from '../../core/sampling.ts';
import type { Run } from '../run.ts';

interface Source {
  readonly sampler: Sampler;
  readonly trial: number;
  readonly engine: Pipelined & { readonly pairs: number };
  readonly windowSteps: number;
  /** The number of right-hand sides that take each step. */
  readonly columns: number;
}

/**
 * Draws the row pairs of one trial, and sends them to an engine in submissions of a safe length. If results are slow
 * to come back, it sends the next submissions ahead. Neither the lengths nor the timing change the result.
 */
export class PairStream {
  takenPairs = 0;
  private readonly pacer: Pacer;
  private readonly lookahead = new Lookahead();
  /** Drawn, and not yet taken. A new round starts at a window's edge, so they stay good for it. */
  private readonly queue: (Submission & { steps: number; drawnAt: number })[] = [];

  constructor(
    private readonly run: Run,
    private readonly source: Source,
  ) {
    const { matrix } = run.objective.prepared;
    const stepWork = source.columns * (source.engine.pairs * meanRowLength(matrix) + matrix.cols);
    this.pacer = new Pacer(Math.min(256, 2 ** 22 / stepWork));
  }

  /**
   * Takes some of the `left` steps of this window. Later windows may be sent as far as `allowed` steps from here.
   * Gives nothing if the device was lost.
   */
  async send<Result extends Timed>(
    left: number,
    allowed: number,
    advance: (submission: Submission) => Promise<Result>,
  ): Promise<{ steps: number; result: Result } | undefined> {
    const { queue, source } = this;
    this.topUp(left, allowed);
    const [submission] = queue;
    const { steps, drawnAt } = submission;
    try {
      source.engine.expect?.(queue);
      queue.shift();
      this.takenPairs += steps * source.engine.pairs;
      const result = await advance(submission);
      if (steps > 0) this.pacer.finished(steps, drawnAt, result.milliseconds);
      this.lookahead.finished(drawnAt, result.milliseconds);
      return { steps, result };
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      this.run.account.call.loss = error;
      return undefined;
    }
  }

  private topUp(left: number, allowed: number): void {
    const { queue } = this;
    const { sampler, trial, engine, windowSteps } = this.source;
    const depth = engine.expect && left > 0 ? this.lookahead.depth : 1;
    for (let queued = queue.reduce((sum, { steps }) => sum + steps, 0); queue.length < depth; ) {
      const isLater = queue.length > 0 && queued >= left;
      const toEdge = isLater ? windowSteps - ((queued - left) % windowSteps) : left - queued;
      if (isLater && queued + toEdge > allowed) return;
      const steps = Math.min(toEdge, Math.ceil(this.pacer.work), maxSolveSteps(engine.pairs));
      const from = this.takenPairs + queued * engine.pairs;
      const drawnAt = performance.now();
      const picks = drawRows(sampler, {
        firstTrial: trial,
        trials: 1,
        from,
        to: from + steps * engine.pairs,
      });
      queue.push({ picks, endsWindow: steps === toEdge, steps, drawnAt });
      queued += steps;
    }
  }
}
