import { type Advance, maxSolveSteps } from '../../backends/backend.ts';
import { DeviceLostError } from '../../core/errors.ts';
import { meanRowLength } from '../../core/matrix.ts';
import { Pacer } from '../../core/pacing.ts';
import { drawRows, type Sampler } from '../../core/sampling.ts';
import { windowPairs } from '../../core/trend.ts';
import { norm } from '../../core/vector.ts';
import type { Run } from '../run.ts';

/** A stretch of 2SRK steps, long enough to judge progress by. */
export interface Window {
  readonly x: Float64Array;
  /** The root mean square residual of the rows that it drew. */
  readonly level: number;
  readonly pairs: number;
  readonly smallestGap: number;
  /** Where the probe ended, if the engine carries one. */
  readonly probe?: Float64Array;
}

/** Takes windows of steps along one stream of row pairs. */
export class Windows {
  /** Pairs in a whole window. */
  readonly length: number;
  drawnPairs = 0;
  private readonly pacer: Pacer;

  /** The solve proper draws the rows of trial 0. Steps of other trials do not count as its iterations. */
  constructor(
    private readonly run: Run,
    private readonly sampler: Sampler,
    private readonly trial: number,
  ) {
    const { engine, matrix } = run.objective.prepared;
    this.length =
      engine.pairs * Math.max(engine.minSteps, Math.ceil(windowPairs(matrix.cols) / engine.pairs));
    this.pacer = new Pacer(Math.min(256, 2 ** 22 / (engine.pairs * meanRowLength(matrix) + matrix.cols)));
  }

  /** Gives nothing if the device was lost or x overflowed. The pacer cuts a window into submissions, which changes no bit. */
  async next(): Promise<Window | undefined> {
    const { run, pacer, trial } = this;
    const { pairs } = run.objective.prepared.engine;
    const length = Math.min(this.length / pairs, trial === 0 ? run.iterationsLeft : Number.POSITIVE_INFINITY);
    let [done, sum, smallestGap] = [0, 0, 4];
    for (;;) {
      const steps = Math.min(length - done, Math.ceil(pacer.work), maxSolveSteps(pairs));
      const advance = await this.submit(steps);
      if (!advance) return undefined;
      for (const residual of advance.residuals) sum += residual;
      smallestGap = Math.min(smallestGap, advance.smallestGap);
      done += steps;
      await run.spend(trial === 0 ? steps : 0, 2 * steps * pairs);
      if (done < length && !run.limit()) continue;
      const { x, probe } = advance;
      const level = Math.sqrt(sum / (2 * pairs * done));
      return Number.isFinite(level + norm(x))
        ? { x, level, pairs: done * pairs, smallestGap, probe }
        : undefined;
    }
  }

  private async submit(steps: number): Promise<Advance | undefined> {
    const { engine } = this.run.objective.prepared;
    const from = this.drawnPairs;
    this.drawnPairs += steps * engine.pairs;
    const submittedAt = performance.now();
    try {
      const picks = drawRows(this.sampler, { firstTrial: this.trial, trials: 1, from, to: this.drawnPairs });
      const advance = await engine.advance(picks);
      this.pacer.finished(steps, submittedAt);
      return advance;
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      this.run.loss = error;
      return undefined;
    }
  }
}
