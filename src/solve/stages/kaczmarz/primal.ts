// The primal form on one right-hand side: each round solves for a correction to x, with the residual on the right.

import { NEGLIGIBLE } from '../../../backends/costs.ts';
import type { Iterate } from '../../../backends/kaczmarz.ts';
import { EPSILON, type Precision } from '../../../core/precision.ts';
import { divided, norm, plusScaled } from '../../../core/vector.ts';
import { probedError } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import { Patience, type Rival } from './patience.ts';
import { canProbe, Probe } from './probe.ts';
import { Rounds, type Track, type WindowReport } from './rounds.ts';

/** How far one round may cut the residual: a little short of what the precision allows. */
const ROUND_REDUCTION: Record<Precision, number> = { f32: 1e-5, f64: 1e-13 };
/** A sampled residual under this many ε of ‖x‖ may be rounding error, or more if nearly parallel pairs magnify that. */
const LEVEL_ROUNDINGS = 50;
/**
 * A step runs partly along q, the difference of its two unit rows, and rounding tilts that by ε/‖q‖. In float64 the
 * tilt is negligible down to this ‖q‖²; in float32 it never is.
 */
const DRIFT_SEPARATION = 1e-6;

interface Round {
  readonly from: Point;
  /** The correction is x − from over this, which gives the residuals of unit rows a mean square of 1. */
  readonly scale: number;
  readonly excess: number;
  readonly patience: Patience;
  /** The corrections after the last window, and after that with the lowest level. */
  last?: Float64Array;
  lowest?: { readonly level: number; readonly x: Float64Array };
}

class PrimalTrack implements Track {
  /** The last point that was an improvement. */
  point: Point;
  /** Whether rounding may have moved x into A's null space, where no residual shows it and no later step removes it. */
  mayHaveDrifted = false;
  gaveUp = false;
  private round?: Round;

  constructor(
    readonly run: Run,
    private readonly rounds: Rounds,
    private readonly rival: Rival,
  ) {
    this.point = run.problem.start;
  }

  get isOpen(): boolean {
    return !this.gaveUp && this.excessAt(this.point) > 1;
  }

  start(): Iterate {
    const { run, point: from } = this;
    const scale = from.unitRowResidualNorm / Math.sqrt(run.problem.system.nonzeroRows);
    const patience = new Patience(run, this.rounds, this.rival);
    this.round = { from, scale, excess: Math.min(this.excessAt(from), 1e20), patience };
    return { rhs: divided(from.residual, scale), z: new Float64Array(from.x.length) };
  }

  observe({ level, leastSeparation, vector }: WindowReport): boolean {
    const [round, x, { precision }] = [this.round as Round, vector(), this.rounds.steps];
    const { from, scale, lowest } = round;
    this.gaveUp = !Number.isFinite(level + norm(x));
    if (this.gaveUp) return true;
    this.mayHaveDrifted ||= precision === 'f32' || leastSeparation < DRIFT_SEPARATION;
    this.run.report(level * from.residualNorm, () => plusScaled(from.x, scale, x));
    round.last = x;
    if (!lowest || level < lowest.level) round.lowest = { level, x };

    const floor = EPSILON[precision] * Math.max(LEVEL_ROUNDINGS, leastSeparation ** -0.5) * norm(x);
    const isAtFloor = lowest !== undefined && level > 0.9 * lowest.level && level < floor;
    // A window's level is its mean, and so above the level at its end.
    const remaining = 1.5 * level * round.excess;
    if (remaining <= 1 || level <= ROUND_REDUCTION[precision] || isAtFloor) return true;
    this.gaveUp = round.patience.hasRunOut(level, remaining, x);
    // Another stage follows, and needs only the best start.
    if (this.gaveUp && this.run.settings.finish !== 'none') round.last = undefined;
    return this.gaveUp;
  }

  /** Checks the round's corrections against the true residual. */
  endRound(): void {
    if (!this.round) return;
    const { from, scale, last, lowest } = this.round;
    this.round = undefined;
    for (const correction of new Set([last, lowest?.x])) {
      if (!correction) continue;
      const next = this.run.check(plusScaled(from.x, scale, correction));
      const isReached = this.excessAt(next) <= 1;
      if (isReached || next.unitRowResidualNorm < this.point.unitRowResidualNorm) this.point = next;
      if (isReached) return;
    }
    this.gaveUp ||= this.point.unitRowResidualNorm > from.unitRowResidualNorm / 1.5;
  }

  proposal(): Proposal {
    const { point, run } = this;
    const probed = run.measurements.probes.none;
    if (!probed || probed.nullVectors.length > 0)
      return { point, nullPart: this.mayHaveDrifted ? Infinity : 0 };
    const error = probedError(run.problem, point, probed, norm(point.gradient));
    return { point, nullPart: 0, conditioning: probed, error };
  }

  /**
   * The factor by which the residual must still fall: to the tolerance and then, if the error bound asks for it,
   * beyond.
   */
  private excessAt(point: Point): number {
    const { problem, measurements } = this.run;
    const [excess, probed] = [problem.excess(point), measurements.probes.none];
    if (!probed || !problem.fits(this.point)) return excess;
    const wanted = (problem.goal.errorAllowance * norm(point.x)) / (4 * probed.inverseNorm);
    const isReachable = wanted >= probed.perturbation * problem.termSize(point.x);
    return isReachable ? Math.max(excess, point.residualNorm / wanted) : excess;
  }
}

export function primalSteps(run: Run, rival: Rival): Promise<void> {
  const { problem, settings } = run;
  // A probe measures A where a factor would be dear. And if no factor will replace x, only a probe can show that it has
  // not drifted.
  const measures = settings.finish !== 'none' && rival.work > NEGLIGIBLE;
  const keepsX = settings.finish !== 'auto';
  const startsProbe =
    canProbe(run) && (measures || (keepsX && problem.system.A.kaczmarz?.precision === 'f32'));
  return Rounds.using(run, startsProbe ? 2 : 1, undefined, async (rounds) => {
    rounds.begin(run);
    const track = new PrimalTrack(run, rounds, rival);
    // Where no estimate is owed, LSQR's own probe is enough once it has to follow.
    const isWanted = (): boolean => !track.gaveUp || problem.goal.estimate === 'required';
    let probe = startsProbe ? new Probe(run, rounds, rival, isWanted) : undefined;
    while (!run.isOver && (track.isOpen || probe?.isOpen)) {
      await rounds.take([track, probe].filter((each) => each?.isOpen).slice(0, rounds.capacity) as Track[]);
      track.endRound();
      if (!probe && keepsX && track.mayHaveDrifted && canProbe(run))
        probe = new Probe(run, rounds, rival, isWanted);
      if (!probe?.isOpen || run.isOver) run.offer(track.proposal());
    }
  });
}
