// The dual form, for any number of right-hand sides along the same rows. backends/kaczmarz.ts defines y, z and the gap.
// x is the exact answer for the right-hand side b − gap, so the gap bounds its error.

import type { Iterate } from '../../../backends/kaczmarz.ts';
import { clipped } from '../../../core/bounds.ts';
import type { Precision } from '../../../core/precision.ts';
import { dot, norm, plusScaled } from '../../../core/vector.ts';
import { responseToRhs } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import { Problem } from '../../problem/problem.ts';
import { DUAL_WINDOW_WORK, Patience, type Rival } from './patience.ts';
import { Rounds, type Track, type WindowReport } from './rounds.ts';

/**
 * A round ends once it has cut the gap by this much, or taken this many windows: rounding may by then have built up.
 */
const ROUND: Record<Precision, { reduction: number; windows: number }> = {
  f32: { reduction: 1e-4, windows: 64 },
  f64: { reduction: 1e-14, windows: 4096 },
};
/** Rounds that may reach their aim and yet leave the true gap as it was. */
const MAX_FAILURES = 3;

class DualTrack implements Track {
  /** Gives y as of the last window. */
  y: () => Float64Array;
  private iterate: Required<Iterate>;
  private point: Point;
  private readonly patience: Patience;
  /** The norm of the gap: at the start, when this round began, and as the last window's rows showed it. */
  private readonly gap: { first: number; checked: number; sampled: number };
  /** `wanted` is the gap at which to end it, and `misfit` the norm of d²y, which the residual tends to. */
  private readonly round = { windows: 0, wanted: 0, misfit: 0, hasArrived: false };
  private failures = 0;

  constructor(
    readonly run: Run,
    private readonly rounds: Rounds,
    rival: Rival,
  ) {
    const { origin, start, x0, system } = run.problem;
    const [rhs, gap] = [origin, start].map(({ residual }) => system.onRowsOfA(residual));
    const y = new Float64Array(rhs.length);
    this.y = () => y;
    this.iterate = { rhs, z: x0, dual: { y, gap } };
    this.point = start;
    this.patience = new Patience(run, rounds, rival, { windowWork: DUAL_WINDOW_WORK });
    this.gap = { first: start.misfit, checked: start.misfit, sampled: start.misfit };
  }

  get isOpen(): boolean {
    return this.failures < MAX_FAILURES && !this.run.verdict && !this.run.isOver;
  }

  start(): Iterate {
    return this.iterate;
  }

  observe({ level, vector }: WindowReport): boolean {
    const { run, round, gap } = this;
    const { system, bounds, start } = run.problem;
    const sampled = level * Math.sqrt(system.nonzeroRows || 1);
    // A window's level is its mean, and so above the level at its end.
    const reached = sampled * Math.sqrt(Math.min(1, sampled / gap.sampled || 1));
    [gap.sampled, this.y] = [sampled, vector];
    // The sizes that follow from y settle early, so it is looked at less and less often, and in the first round only.
    if ((++round.windows & (round.windows - 1)) === 0 && this.point === start) this.aim(vector());
    run.report(
      Math.hypot(reached, round.misfit),
      () => clipped(this.zFrom(system.A.multiplyAdjoint([vector()])[0]), bounds),
      Math.log(gap.first / reached) / Math.log(gap.first / round.wanted),
    );
    const { reduction, windows } = ROUND[this.rounds.steps.precision];
    round.hasArrived = reached <= Math.max(round.wanted, reduction * gap.checked);
    const hasRunOut = this.patience.hasRunOut(sampled / gap.first, reached / round.wanted);
    if (!Number.isFinite(level) || (hasRunOut && !round.hasArrived)) this.failures = MAX_FAILURES;
    return round.hasArrived || this.failures === MAX_FAILURES || round.windows >= windows;
  }

  /** z = x0 + Aᴴy. Steps in float32 keep that only roughly, so it is worked out afresh. */
  zFrom(adjoint: Float64Array): Float64Array {
    return plusScaled(this.run.problem.x0, 1, adjoint);
  }

  /** Ends a round at `point`, whose x is z clipped to the bounds. */
  propose(z: Float64Array, point: Point): Proposal {
    const [{ round }, { problem }, y] = [this, this.run, this.y()];
    const { system, bounds, x0 } = problem;
    const { A, leastDamping: damping, rounding } = system;
    const gap = plusScaled(system.onRowsOfA(point.residual), -damping * damping, y);
    const size = norm(gap);
    if (round.hasArrived && !(size < 0.8 * this.gap.checked)) this.failures++;
    [this.iterate, this.point, this.gap.checked] = [{ ...this.iterate, z, dual: { y, gap } }, point, size];
    [round.windows, round.hasArrived] = [0, false];
    this.aim(y);

    const terms = problem.misfitTermSize(point.x);
    const nullPart = rounding * (norm(A.columnNorms) * norm(y) + norm(x0));
    const suboptimality = size && size / (system.sumRounding * terms);
    if (!damping) return { point, suboptimality, nullPart, mayNotBeNearest: bounds !== undefined };
    return { point, suboptimality, nullPart, error: (size + rounding * terms) * responseToRhs(system) };
  }

  private aim(y: Float64Array): void {
    const { point, round, gap } = this;
    const { start, system } = this.run.problem;
    round.misfit = system.leastDamping ** 2 * norm(y);
    round.wanted = Math.min(this.wantedGap(y), point === start ? gap.checked : gap.checked / 2);
  }

  /** The gap at which the run would end. */
  private wantedGap(y: Float64Array): number {
    const [{ point }, { problem }] = [this, this.run];
    const { start, system, goal } = problem;
    const rounding = (system.sumRounding / 4) * problem.misfitTermSize(point.x);
    if (goal.error === undefined)
      return Math.max(rounding / 16, point.residualNorm / (2 * problem.excess(point)) || 0);
    if (!system.damping) return rounding;
    // Before the first check there is no x. But yᴴA(x − start) is at least ‖x − start‖², and seldom much more.
    const moved = (): number =>
      Math.sqrt(Math.abs(dot(y, start.residual) - (this.round.misfit / system.leastDamping) ** 2));
    const size = norm(point.x) + (point === start ? moved() : 0);
    return Math.max(rounding, (goal.error * size) / responseToRhs(system));
  }
}

/** The tracks share the passes that check them. */
function endRound(tracks: readonly DualTrack[]): void {
  const problems = tracks.map(({ run }) => run.problem);
  const [{ system, bounds }] = problems;
  const zs = system.A.multiplyAdjoint(tracks.map(({ y }) => y())).map((sum, i) => tracks[i].zFrom(sum));
  const xs = zs.map((z) => clipped(z, bounds));
  const points = Problem.pointsAt(problems, xs);
  for (const [i, track] of tracks.entries()) {
    track.run.log.count(0, system.A.rows);
    track.run.offer(track.propose(zs[i], track.run.note(points[i])));
  }
}

export async function dualSteps(runs: readonly Run[], rival: Rival): Promise<void> {
  for (let waiting = runs; waiting.length > 0; waiting = waiting.filter((run) => !run.isOver)) {
    const { system, bounds, xScale } = waiting[0].problem;
    // Right-hand sides share their bounds only if they share their units.
    const alike = waiting.filter(({ problem }) => !bounds || problem.xScale === xScale);
    await Rounds.using(alike[0], alike.length, { damping: system.leastDamping, bounds }, async (rounds) => {
      const taken = alike.slice(0, rounds.capacity);
      waiting = waiting.filter((run) => !taken.includes(run));
      for (const run of taken) rounds.begin(run);
      const tracks = taken.map((run) => new DualTrack(run, rounds, rival));
      while (tracks.some(({ isOpen }) => isOpen)) {
        const open = tracks.filter(({ isOpen }) => isOpen);
        await rounds.take(open);
        endRound(open);
      }
    });
  }
}
