// 2SRK with damping and bounds, for any number of right-hand sides along the same rows. It runs in rounds, each from a
// gap that was taken in float64.
import type { DualEngine } from '../../backends/dual.ts';
import { clipped } from '../../core/bounds.ts';
import { makeSampler } from '../../core/sampling.ts';
import { windowPairs } from '../../core/trend.ts';
import { adjointsOf, pointsAt } from '../products.ts';
import type { Run } from '../run.ts';
import { DualColumn } from './dual-column.ts';
import { distinctInSteps, shuffledPasses } from './dual-sampling.ts';
import { PairStream } from './pair-stream.ts';
import { Patience } from './patience.ts';

/** In the units of costs.ts. On a small system it outweighs the steps. */
const WINDOW_OVERHEAD = 3e4;

class Batch {
  /** Steps in a window. With damping every row has an unknown of its own, so a window is a whole pass. */
  readonly windowSteps: number;
  private readonly stream: PairStream;
  private readonly rows: number;

  constructor(
    run: Run,
    private readonly engine: DualEngine,
  ) {
    const { prepared, regulariser } = run.objective;
    const { norms, matrix } = prepared.rows;
    const [pass, least] = [Math.floor(norms.length / 2), windowPairs(0)];
    const pairs = Math.max(least, regulariser.damping ? pass : Math.min(pass, windowPairs(matrix.cols)));
    this.windowSteps = Math.ceil(pairs / engine.pairs);
    const { sampling = 'without-replacement', seed } = run;
    const lengths = (): Float64Array => norms.map((size) => Math.hypot(size, regulariser.damping));
    const drawn =
      sampling === 'without-replacement'
        ? shuffledPasses(seed, norms.length)
        : makeSampler(sampling, seed, lengths(), 2);
    const sampler = distinctInSteps(drawn, norms.length, engine.pairs);
    const { windowSteps } = this;
    this.stream = new PairStream(run, { sampler, trial: 0, engine, windowSteps, columns: engine.capacity });
    this.rows = norms.length;
  }

  /** Gives each column's y as it was when its round was over. */
  async takeRound(columns: readonly DualColumn[]): Promise<Float64Array[]> {
    const { engine } = this;
    const ys: (Float64Array | undefined)[] = columns.map(() => undefined);
    const yOf = (place: number): Float64Array => ys[place] ?? engine.read(place);
    engine.begin(columns.map(({ state }) => state));
    while (ys.includes(undefined)) {
      const levels = await this.takeWindow(
        columns,
        ys.map((y) => !y),
      );
      for (const [place, column] of columns.entries()) {
        if (ys[place]) continue;
        if (!levels || column.observe(levels[place], () => yOf(place)) || column.run.limit())
          ys[place] = yOf(place);
      }
    }
    return ys.map((_, place) => yOf(place));
  }

  /** Gives the norm of each column's gap, as the rows drawn show it. Gives nothing if the device was lost. */
  private async takeWindow(
    columns: readonly DualColumn[],
    isActive: readonly boolean[],
  ): Promise<number[] | undefined> {
    const { engine, stream, rows } = this;
    const rowsPerStep = 2 * engine.pairs;
    const active = columns.filter((_, place) => isActive[place]);
    const length = Math.min(this.windowSteps, ...active.map(({ run }) => run.account.stepsLeft));
    for (let done = 0; ; ) {
      // A limit ends the window where it stands.
      const most = done > 0 && active.some(({ run }) => run.limit()) ? 0 : length - done;
      const allowed = Math.min(...columns.map(({ run }) => run.account.stepsLeft));
      const sent = await stream.send(most, allowed, ({ picks, endsWindow }) =>
        engine.advance(picks, isActive, endsWindow),
      );
      if (!sent) return undefined;
      done += sent.steps;
      for (const { run } of active) await run.spend(sent.steps, sent.steps * rowsPerStep);
      const { sums } = sent.result;
      if (sums) return sums.map((sum) => Math.sqrt((sum * rows) / (done * rowsPerStep)));
    }
  }
}

function offerAll(columns: readonly DualColumn[], ys: readonly Float64Array[]): void {
  const objectives = columns.map(({ run }) => run.objective);
  const { prepared, regulariser } = objectives[0];
  const zs = adjointsOf(prepared, ys).map((adjoint, i) => columns[i].zFrom(adjoint));
  const points = pointsAt(
    objectives,
    zs.map((z) => clipped(z, regulariser.bounds)),
    false,
  );
  for (const [i, column] of columns.entries()) {
    const { run } = column;
    // Working out z took a pass as well.
    run.account.checked();
    run.note(points[i]);
    run.account.iterate = () => points[i].x;
    run.offer(column.propose(ys[i], zs[i], points[i]));
  }
}

/**
 * Runs damped 2SRK while it looks faster than the alternatives (see `Patience`). `advantage` multiplies the estimated
 * time of LSQR, and `allowance` is the time that a factor would take.
 */
export async function dual(runs: readonly Run[], advantage: number, allowance?: number): Promise<void> {
  for (let waiting = runs.filter((run) => !run.limit()); waiting.length > 0; ) {
    const { prepared, regulariser, units } = waiting[0].objective;
    // Right-hand sides share their bounds only if they share their units.
    const alike = waiting.filter(
      ({ objective }) => !regulariser.bounds || objective.units.xScale === units.xScale,
    );
    const engine = await prepared.engine.openDual(regulariser, alike.length);
    try {
      const taken = alike.slice(0, engine.capacity);
      const batch = new Batch(taken[0], engine);
      let columns = taken.map((run) => {
        run.begin({ method: '2srk', scaling: 'rows' }, engine.pairs);
        const patience = new Patience(
          prepared,
          batch.windowSteps * engine.pairs,
          allowance,
          advantage,
          WINDOW_OVERHEAD,
        );
        return new DualColumn(run, patience, engine.precision);
      });
      for (;;) {
        columns = columns.filter(({ run, gaveUp }) => !gaveUp && !run.leader && !run.limit());
        if (columns.length === 0) break;
        offerAll(columns, await batch.takeRound(columns));
      }
      waiting = waiting.filter((run) => !taken.includes(run) && !run.limit());
    } finally {
      engine.close();
    }
  }
}
