// Judges from the sampled residuals whether 2SRK is still worth running.
import { HARDWARE_SPEEDUP, NEGLIGIBLE } from '../../../backends/costs.ts';
import { mostRank } from '../../../core/matrix.ts';
import { Trend } from '../../../core/trend.ts';
import { dot, norm, plusScaled } from '../../../core/vector.ts';
import type { Run } from '../../control/run.ts';
import type { Rounds } from './rounds.ts';

/** The other ways to solve. */
export interface Rival {
  /** What 2SRK may spend: the work of the factors that it would save, times `advantage`. */
  readonly work: number;
  /** The factor by which 2SRK is favoured. */
  readonly advantage: number;
}

/** The host's work for a window of the dual form. On a small system it outweighs the steps. */
export const DUAL_WINDOW_WORK = 1.5e5;
/** With no stage to follow it, 2SRK goes on while it can end within this many windows. */
const MAX_WINDOWS = 65_536;
/** Windows to watch before judging. A wrong call costs only time if a stage follows, and the answer if not. */
const MIN_WINDOWS = { followed: 4, alone: 64 } as const;
/** Levels are too noisy to show a trend before either this many pairs or this many passes. */
const EVIDENCE = { pairs: 1024, passes: 2 };
/** A level is a sample, and can be a little over that of the start by chance. */
const CLEARLY_WORSE = 1.1;
/** A run that counts its passes has stalled if one gains less than this share. */
const LEAST_GAIN_PER_PASS = 0.1;

export class Patience {
  private readonly trend: Trend = new Trend();
  /** x after 1, 2, 4, … windows; the last three. */
  private milestones: Float64Array[] = [];
  private readonly pairsPerWindow: number;

  /** With `byWork`, it gives way to whatever is cheaper, even if the run's own steps would not. */
  constructor(
    private readonly run: Run,
    private readonly rounds: Rounds,
    private readonly rival: Rival,
    private readonly options: { windowWork?: number; byWork?: boolean } = {},
  ) {
    this.pairsPerWindow = rounds.windowSteps * rounds.pairs;
  }

  /**
   * Takes one more window. `level` is relative to the start, and `remaining` is the factor by which it must still fall.
   */
  hasRunOut(level: number, remaining: number, x?: Float64Array): boolean {
    const { settings, budget, problem } = this.run;
    const windows = this.trend.add(level);
    const passes = (2 * windows * this.pairsPerWindow) / problem.system.A.rows;
    const hasEvidence = windows * this.pairsPerWindow >= EVIDENCE.pairs || passes >= EVIDENCE.passes;
    // The first steps with many pairs can raise the residual, although they lower the error.
    const isWorseThanStart = hasEvidence && level > CLEARLY_WORSE && (this.rounds.pairs === 1 || windows > 2);
    if (this.options.byWork || (settings.finish !== 'none' && !budget.countsPasses))
      return isWorseThanStart || (hasEvidence && this.isOutrun(windows, remaining));
    if (settings.finish === 'none') return !budget.countsPasses && this.isHopeless(windows, remaining, x);
    if (budget.passesLeft < 1 || passes < 1) return false;
    return isWorseThanStart || (budget.passesLeft >= 2 && this.hasStalled(windows, passes));
  }

  private windowsLeft(remaining: number): number {
    const fall = this.trend.fallPerWindow();
    return fall > 0 ? Math.log(remaining) / fall : Infinity;
  }

  /** With nothing to follow. */
  private isHopeless(windows: number, remaining: number, x?: Float64Array): boolean {
    if (windows & (windows - 1)) return false;
    if (x) this.milestones = [...this.milestones.slice(-2), x];
    const isTooSlow = windows >= MIN_WINDOWS.alone && windows + this.windowsLeft(remaining) > MAX_WINDOWS;
    return isTooSlow && (windows >= MAX_WINDOWS || !this.isTravelling());
  }

  /** For a caller who wants the early passes of 2SRK, and LSQR only once those gain nothing. */
  private hasStalled(windows: number, passes: number): boolean {
    if (passes < EVIDENCE.passes || windows < 3) return false;
    return !((this.trend.fallPerWindow(3) * windows) / passes > LEAST_GAIN_PER_PASS);
  }

  /** Whether LSQR or a factor would take less work. */
  private isOutrun(windows: number, remaining: number): boolean {
    if (windows < MIN_WINDOWS.followed) return false;
    const { rounds, rival, pairsPerWindow } = this;
    const speedup = rounds.steps.describe().software ? 1 : HARDWARE_SPEEDUP;
    const windowWork = (this.options.windowWork ?? 0) + (pairsPerWindow * rounds.steps.pairWork) / speedup;
    const [left, byFactor] = [this.windowsLeft(remaining), Math.max(NEGLIGIBLE, rival.work)];
    const byLsqr = Math.max(NEGLIGIBLE, rival.advantage * this.lsqrWork(remaining));
    const isDearer = left * windowWork > Math.min(byFactor, byLsqr) || windows * windowWork > 2 * byFactor;
    return isDearer || windows + left > MAX_WINDOWS;
  }

  /**
   * Whether x keeps moving the same way. That reveals slow progress which noisy residuals would hide; at a noise
   * floor, x turns back instead.
   */
  private isTravelling(): boolean {
    const [first, second, third] = this.milestones;
    if (!third) return false;
    const [earlier, later] = [plusScaled(second, -1, first), plusScaled(third, -1, second)];
    return dot(earlier, later) > 0.2 * norm(earlier) * norm(later);
  }

  /**
   * With rank n and condition number κ, a row cuts the squared error by about 1/(nκ²), so the observed fall gives κ.
   * LSQR takes about κ steps for each factor of e.
   */
  private lsqrWork(remaining: number): number {
    const { A } = this.run.problem.system;
    const condition = Math.sqrt(this.pairsPerWindow / (this.trend.fallPerWindow() * mostRank(A)));
    const steps = 10 + Math.min(2 * mostRank(A) * A.parts, Math.max(1, condition) * Math.log(remaining));
    // As much again goes on measuring A.
    return 2 * steps * A.passWork;
  }
}
