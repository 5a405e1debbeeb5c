// 2SRK runs in rounds. Each starts from a residual that was taken in float64, and goes on window by window until the
// rows drawn show that it has got as far as it should, or as the precision of its steps allows.

import { NEGLIGIBLE } from '../../../backends/costs.ts';
import {
  type DualForm,
  type Iterate,
  type KaczmarzJob,
  type KaczmarzStepper,
  maxSteps,
} from '../../../backends/kaczmarz.ts';
import { Pipeline } from '../../../backends/stepper.ts';
import { DeviceLostError } from '../../../core/errors.ts';
import { mostRank } from '../../../core/matrix.ts';
import { once } from '../../../core/once.ts';
import { Pacer, unlessInterrupted } from '../../../core/pacing.ts';
import { windowPairs } from '../../../core/trend.ts';
import type { RowSteps } from '../../../operators/operator.ts';
import { pauseOf } from '../../control/budget.ts';
import type { Run } from '../../control/run.ts';
import { windowPieces } from '../../control/windows.ts';

/** What one iterate met in a window. */
export interface WindowReport {
  readonly pairs: number;
  /** The root mean square residual of the rows drawn. In the dual form, that is their gap. */
  readonly level: number;
  readonly leastSeparation: number;
  /** Its x or y at the end. */
  vector(): Float64Array;
}

/** An iterate, and what judges its progress. */
export interface Track {
  readonly run: Run;
  /** Whether its steps are not counted as the run's. */
  readonly isFree?: boolean;
  start(): Iterate;
  /** Gives whether its round is over. */
  observe(window: WindowReport): boolean;
}

/** Takes tracks along one sequence of rows. */
export class Rounds {
  readonly pairs: number;
  readonly capacity: number;
  readonly windowSteps: number;
  private readonly pacer: Pacer;
  private position = 0;

  private constructor(
    private readonly pipeline: Pipeline<KaczmarzStepper>,
    readonly steps: RowSteps,
    run: Run,
    { iterates, dual }: KaczmarzJob,
  ) {
    const { A, nonzeroRows } = run.problem.system;
    ({ pairs: this.pairs, capacity: this.capacity } = pipeline.stepper);
    const pass = Math.floor(nonzeroRows / 2);
    // With damping every row has an unknown of its own, so a window is a whole pass.
    let pairs = dual?.damping
      ? Math.max(pass, windowPairs(0))
      : Math.max(windowPairs(mostRank(A)), steps.minSteps * this.pairs);
    // A stall must show within a few passes, if another stage could then do better.
    if (run.settings.finish !== 'none') pairs = Math.min(pairs, Math.max(1, dual?.damping ? pass : pass / 2));
    this.windowSteps = Math.ceil(pairs / this.pairs);
    const stepWork = iterates * (this.pairs * steps.pairWork + 8 * A.cols);
    this.pacer = new Pacer(Math.min(256, (3 * NEGLIGIBLE) / stepWork));
  }

  /** Runs `use` with steps for up to `iterates` tracks of runs like this one. */
  static async using(
    run: Run,
    iterates: number,
    dual: DualForm | undefined,
    use: (rounds: Rounds) => Promise<void>,
  ): Promise<void> {
    const { sampling = dual ? 'without-replacement' : 'uniform', seed } = run.settings;
    const steps = run.problem.system.operator.kaczmarz as RowSteps;
    const job = { iterates, sampling, seed, dual };
    const open = (): Promise<KaczmarzStepper> => steps.open(job, pauseOf(run.budget.call));
    const stepper = await open().catch(unlessInterrupted);
    if (!stepper) return;
    const pipeline = new Pipeline(stepper, open);
    await use(new Rounds(pipeline, steps, run, job)).finally(() => pipeline.close());
  }

  begin(run: Run): void {
    run.begin({ method: '2srk', scaling: 'rows' }, 2 * this.pairs, this.steps.describe());
  }

  /** Takes each track to the end of its round. A device that is lost for good ends them at their last window. */
  async take(tracks: readonly Track[]): Promise<void> {
    try {
      await this.takeWindows(tracks);
    } catch (error) {
      if (!(error instanceof DeviceLostError)) throw error;
      tracks[0].run.budget.call.loss = error;
    }
  }

  private async takeWindows(tracks: readonly Track[]): Promise<void> {
    const { pairs, position, windowSteps, pacer } = this;
    const active = new Set(tracks);
    const counted = tracks.filter(({ isFree }) => !isFree);
    const to = position + Math.min(...counted.map(({ run }) => run.budget.stepsLeft));
    const isCut = (): boolean => [...active].some(({ run }) => run.isOver);
    const next = windowPieces(
      { from: position, to, windowSteps, pacer, mostInPiece: maxSteps(pairs), isCut },
      (stretch) => ({ ...stretch, isActive: tracks.map((track) => active.has(track)) }),
    );
    const starts = tracks.map((track) => track.start());
    let windowStart = position;
    for await (const { steps, report, state } of this.pipeline.run(starts, next)) {
      const taken = steps.to - steps.from;
      this.position = steps.to;
      for (const { run, isFree } of active) await run.spend(isFree ? 0 : taken, 2 * pairs * taken);
      if (!state) continue;
      const [drawn, { squares, leastSeparation = 4 }] = [pairs * (steps.to - windowStart), report];
      windowStart = steps.to;
      for (const [i, track] of tracks.entries()) {
        const level = Math.sqrt(squares[i] / (2 * drawn));
        const window = { pairs: drawn, level, leastSeparation, vector: once(() => state.vector(i)) };
        if (!active.has(track) || !(track.observe(window) || track.run.isOver)) continue;
        // The others may take it further along with them.
        window.vector();
        active.delete(track);
      }
      if (active.size === 0) return;
    }
  }
}
