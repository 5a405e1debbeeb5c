import { maxSolveSteps, type Timed } from '../../backends/backend.ts';
import { DeviceLostError } from '../../core/errors.ts';
import { meanRowLength } from '../../core/matrix.ts';
import { Pacer } from '../../core/pacing.ts';
import { drawRows, type Sampler } from '../../core/sampling.ts';
import type { Run } from '../run.ts';

/** Draws the row pairs of one trial, and sends them to an engine in submissions of a safe length, which changes no bit. */
export class PairStream {
  drawnPairs = 0;
  private readonly pacer: Pacer;

  /** `columns` is the number of right-hand sides that take each step. */
  constructor(
    private readonly run: Run,
    private readonly sampler: Sampler,
    private readonly trial: number,
    private readonly pairs: number,
    columns = 1,
  ) {
    const { matrix } = run.objective.prepared;
    this.pacer = new Pacer(Math.min(256, 2 ** 22 / columns / (pairs * meanRowLength(matrix) + matrix.cols)));
  }

  /** Sends up to `most` steps. Gives nothing if the device was lost. */
  async send<Result extends Timed>(
    most: number,
    advance: (picks: Uint32Array, isAll: boolean) => Promise<Result>,
  ): Promise<{ steps: number; result: Result } | undefined> {
    const steps = Math.min(most, Math.ceil(this.pacer.work), maxSolveSteps(this.pairs));
    const from = this.drawnPairs;
    this.drawnPairs += steps * this.pairs;
    const submittedAt = performance.now();
    try {
      const result = await advance(
        drawRows(this.sampler, { firstTrial: this.trial, trials: 1, from, to: this.drawnPairs }),
        steps === most,
      );
      if (steps > 0) this.pacer.finished(steps, submittedAt, result.milliseconds);
      return { steps, result };
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      this.run.account.call.loss = error;
      return undefined;
    }
  }
}
