// A second iterate that solves Ax = 0 by 2SRK from a random start. A small residual can hide a large error along a
// direction that the rows hardly see. The probe has a part along that direction too, and there it shows.
import { randomStream } from '../../core/random.ts';
import { makeSampler } from '../../core/sampling.ts';
import { norm } from '../../core/vector.ts';
import type { Run } from '../run.ts';
import { probedWith, VANISHED } from './null-space.ts';
import { Patience } from './patience.ts';
import { type Window, Windows } from './windows.ts';

/** The bound in `conclude` holds on average, for pairs taken one at a time. This margin covers chance and momentum. */
const SAFETY = 2;

export class Probe {
  /** Absent once it has vanished or been given up. */
  x?: Float64Array;
  private readonly windows: Windows;
  private readonly patience: Patience;
  private pairs = 0;
  private smallestGap = 2;

  /** `allowance` is the time that it may take, in the units of costs.ts. */
  constructor(
    private readonly run: Run,
    allowance: number,
  ) {
    const { prepared } = run.objective;
    const { rows, held, matrix, findings } = prepared;
    const random = randomStream(run.seed);
    const mayHaveFullRank = rows.ids.length * matrix.parts >= held.columnNorms.filter(Boolean).length;
    if (mayHaveFullRank && !findings.probes.none)
      this.x = held.columnNorms.map((size) => size && random.normal());
    this.windows = new Windows(run, makeSampler('uniform', run.seed, rows.norms, 2), 1);
    this.patience = new Patience(prepared, this.windows.length, allowance);
  }

  /** Takes note of a window of uniformly drawn pairs that ended at `x`. */
  observe(x: Float64Array, { pairs, smallestGap }: Window): void {
    this.pairs += pairs;
    this.smallestGap = Math.min(this.smallestGap, smallestGap);
    const size = norm(x);
    const isOver = size <= VANISHED || this.patience.hasRunOut(size, size / VANISHED, x);
    this.x = isOver ? undefined : x;
    if (size <= VANISHED) this.conclude();
  }

  /** Takes whatever steps are still needed, on rows of its own. */
  async finish(): Promise<void> {
    const { rows, matrix, engine } = this.run.objective.prepared;
    if (this.x) engine.begin(new Float64Array(rows.ids.length * matrix.parts), this.x);
    while (this.x && !this.run.limit()) {
      const window = await this.windows.next();
      if (!window) return;
      this.observe(window.x, window);
    }
  }

  /**
   * The probe has vanished, which bounds the least singular value. With m unit rows, a pair removes a fraction of at
   * most 4σ²/(m·smallestGap) from a direction with singular value σ. Every direction is gone, so over all the pairs
   * those fractions added up to 1 or more.
   */
  private conclude(): void {
    const { prepared } = this.run.objective;
    const { rows, held, rowWeights, findings } = prepared;
    const onUnitRows = Math.sqrt((rows.ids.length * this.smallestGap) / (4 * this.pairs)) / SAFETY;
    const scaling = { weights: rowWeights, scales: held.columnNorms.map(Math.sign) };
    findings.probes.none = probedWith(prepared, scaling, onUnitRows);
  }
}
