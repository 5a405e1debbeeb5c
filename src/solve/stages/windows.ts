import { mostRank } from '../../core/matrix.ts';
import type { Sampler } from '../../core/sampling.ts';
import { windowPairs } from '../../core/trend.ts';
import { norm } from '../../core/vector.ts';
import type { Run } from '../run.ts';
import { PairStream } from './pair-stream.ts';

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
  readonly stream: PairStream;

  /** The solve proper draws the rows of trial 0. Steps of other trials do not count as its iterations. */
  constructor(
    private readonly run: Run,
    sampler: Sampler,
    private readonly trial: number,
  ) {
    const { engine, matrix } = run.objective.prepared;
    this.length =
      engine.pairs * Math.max(engine.minSteps, Math.ceil(windowPairs(mostRank(matrix)) / engine.pairs));
    this.stream = new PairStream(run, {
      sampler,
      trial,
      engine,
      windowSteps: this.length / engine.pairs,
      columns: 1,
    });
  }

  /** Gives nothing if the device was lost or x overflowed. */
  async next(): Promise<Window | undefined> {
    const { run, stream, trial } = this;
    const { engine } = run.objective.prepared;
    const { pairs } = engine;
    const allowed = trial === 0 ? run.account.stepsLeft : Number.POSITIVE_INFINITY;
    const length = Math.min(this.length / pairs, allowed);
    let [done, sum, smallestGap] = [0, 0, 4];
    for (;;) {
      const sent = await stream.send(length - done, allowed - done, ({ picks }) => engine.advance(picks));
      if (!sent) return undefined;
      const { steps, result: advance } = sent;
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
}
