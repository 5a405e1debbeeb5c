import { mostRank } from '../../core/matrix.ts';
import { Trend } from '../../core/trend.ts';
import { dot, norm } from '../../core/vector.ts';
import { NEGLIGIBLE, pairCost, passCost } from '../costs.ts';
import type { Prepared } from '../prepared.ts';

/** With no stage to follow it, 2SRK goes on while it can end within this many windows (stretches of steps). */
const MAX_WINDOWS = 65_536;
/** Windows to watch before judging. A wrong call costs only time if a stage follows, and the answer if not. */
const MIN_WINDOWS = { followed: 4, alone: 64 } as const;
/** Levels from fewer pairs than this are too noisy to show a trend. */
const MIN_PAIRS = 1024;
/** A guess at how much faster a GPU takes pairs than the host. */
const HARDWARE_SPEEDUP = 10;

/** Judges from the sampled residuals whether 2SRK is still worth running. */
export class Patience {
  private readonly trend: Trend = new Trend();
  /** x after 1, 2, 4, … windows; the last three. */
  private milestones: Float64Array[] = [];

  /**
   * `allowance` is the time that a factor would take instead, and is absent if no stage follows. `lsqrHandicap`
   * multiplies the time that LSQR would take on a plain system, and `windowOverhead` is the host's time for a window.
   */
  constructor(
    private readonly prepared: Prepared,
    private readonly pairsPerWindow: number,
    private readonly allowance?: number,
    private readonly lsqrHandicap: number = 1,
    private readonly windowOverhead: number = 0,
  ) {}

  /** Takes one more window. `remaining` is the factor by which its residual must still fall. */
  hasRunOut(residual: number, remaining: number, x?: Float64Array): boolean {
    const windows = this.trend.add(residual);
    const isMilestone = (windows & (windows - 1)) === 0;
    if (isMilestone && x) this.milestones = [...this.milestones.slice(-2), x];
    if (windows < MIN_WINDOWS[this.allowance === undefined ? 'alone' : 'followed']) return false;
    if (windows * this.pairsPerWindow < MIN_PAIRS) return false;

    const fallPerWindow = this.trend.fallPerWindow();
    const windowsLeft = fallPerWindow > 0 ? Math.log(remaining) / fallPerWindow : Number.POSITIVE_INFINITY;
    const isTooSlow = windows + windowsLeft > MAX_WINDOWS;
    if (this.allowance === undefined)
      return isMilestone && isTooSlow && (windows >= MAX_WINDOWS || !this.isTravelling());
    const { matrix, engine } = this.prepared;
    const windowCost =
      this.windowOverhead +
      (this.pairsPerWindow * pairCost(matrix)) / (engine.info.software ? 1 : HARDWARE_SPEEDUP);
    const byLsqr = this.lsqrHandicap * this.lsqrCost(fallPerWindow, remaining);
    const otherWay = Math.min(this.allowance, Math.max(NEGLIGIBLE, byLsqr));
    return isTooSlow || windowsLeft * windowCost > otherWay || windows * windowCost > 2 * this.allowance;
  }

  /**
   * Whether x keeps moving the same way. That reveals slow progress which noisy residuals would hide; at a noise
   * floor, x turns back instead.
   */
  private isTravelling(): boolean {
    const [first, second, third] = this.milestones;
    if (!third) return false;
    const [earlier, later] = [
      second.map((value, j) => value - first[j]),
      third.map((value, j) => value - second[j]),
    ];
    return dot(earlier, later) > 0.2 * norm(earlier) * norm(later);
  }

  /**
   * With rank n and condition number κ, a row cuts the squared error by about 1/(nκ²), so the observed fall gives κ.
   * LSQR takes about κ steps for each factor of e.
   */
  private lsqrCost(fallPerWindow: number, remaining: number): number {
    const { matrix } = this.prepared;
    const condition = Math.sqrt(this.pairsPerWindow / (fallPerWindow * mostRank(matrix)));
    const steps =
      10 + Math.min(2 * mostRank(matrix) * matrix.parts, Math.max(1, condition) * Math.log(remaining));
    // As much again goes on measuring A.
    return 2 * steps * passCost(matrix);
  }
}
