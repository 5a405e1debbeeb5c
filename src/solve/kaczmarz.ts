import { maxSolveSteps, type Precision } from '../backends/backend.ts';
import { DeviceLostError } from '../core/errors.ts';
import { meanRowLength } from '../core/matrix.ts';
import { Pacer } from '../core/pacing.ts';
import { randomStream } from '../core/random.ts';
import { drawRows, type Sampler } from '../core/sampling.ts';
import { windowPairs } from '../core/trend.ts';
import { unitRhs } from '../core/unit-rows.ts';
import { addScaled, divided, norm } from '../core/vector.ts';
import { Patience } from './patience.ts';
import type { Point } from './problem.ts';
import type { Run } from './run.ts';
import type { System } from './system.ts';

/** How far one round may cut the residual: a little short of what the precision allows. */
const ROUND_REDUCTION: Record<Precision, number> = { f32: 1e-5, f64: 1e-13 };
/** A sampled residual under this times ‖x‖ may be rounding error. */
const ROUNDING_LEVEL: Record<Precision, number> = { f32: 6e-6, f64: 1e-14 };
/** The chance that a random vector has less than this along a given line is one in ten thousand. */
const NULL_PART = 1e-4;

interface Goal {
  /** The factor by which the solve has still to fall; 1 or less ends the descent. */
  remaining(level: number, x: Float64Array): number;
  /** A level at which to stop and refine. */
  readonly roundLevel: number;
  /** Absent for steps that are not part of the solve proper. */
  report?(level: number): void;
}

interface Descent {
  /** The last x, and the one at the lowest level if that is another. */
  readonly candidates: Float64Array[];
  readonly gaveUp: boolean;
}

/** The 2SRK stage: rounds of refinement in float64 around the engine's own precision. */
export class Kaczmarz {
  private readonly system: System;
  private readonly windowSteps: number;
  private readonly pacer: Pacer;
  private drawnPairs = 0;

  constructor(
    private readonly run: Run,
    private readonly sampler: Sampler,
    private readonly lsqrFollows: boolean,
  ) {
    this.system = run.problem.system;
    const { engine, matrix } = this.system;
    this.windowSteps = Math.max(engine.minSteps, Math.ceil(windowPairs(matrix.cols) / engine.pairs));
    this.pacer = new Pacer(Math.min(256, 2 ** 22 / (engine.pairs * meanRowLength(matrix) + matrix.cols)));
  }

  /** Gives the last point that was an improvement. */
  async refine(): Promise<Point> {
    const { run, system } = this;
    const { problem } = run;
    let point = run.start;
    while (!problem.isSolvedAt(point) && !run.limit()) {
      const from = point;
      // The correction solves the system with the residual on the right, scaled to a mean square of 1.
      const scale = from.balancedSize / Math.sqrt(system.rows.ids.length);
      const excess = Math.min(problem.excess(from), 1e20);
      const { candidates, gaveUp } = await this.descend(
        divided(unitRhs(system.rows, from.residual), scale),
        new Float64Array(from.x.length),
        {
          // A window's level is its mean, and so above the level at its end.
          remaining: (level) => 1.5 * level * excess,
          roundLevel: ROUND_REDUCTION[system.engine.precision],
          report: (level) => run.report(level * from.size),
        },
      );
      for (const correction of candidates) {
        const x = from.x.slice();
        addScaled(x, scale, correction);
        const next = run.check(x);
        if (problem.isSolvedAt(next)) return next;
        if (next.balancedSize < point.balancedSize) point = next;
      }
      if (gaveUp || point.balancedSize > from.balancedSize / 1.5) break;
    }
    return point;
  }

  /** Solves Ax = 0 from a random start. The part of it in A's null space would stay. */
  async showsFullRank(): Promise<boolean> {
    const { rows, matrix, columnSizes } = this.system;
    if (rows.ids.length * matrix.parts < columnSizes.filter(Boolean).length) return false;
    const random = randomStream(this.sampler.seed);
    const start = columnSizes.map((size) => (size > 0 ? random.normal() : 0));
    const { candidates } = await this.descend(new Float64Array(rows.ids.length * matrix.parts), start, {
      remaining: (_, x) => norm(x) / NULL_PART,
      roundLevel: 0,
    });
    return candidates.some((x) => norm(x) <= NULL_PART);
  }

  /** Takes windows of steps, judging each by its level: the root mean square residual of the rows it drew. */
  private async descend(rhs: Float64Array, start: Float64Array, goal: Goal): Promise<Descent> {
    const { engine } = this.system;
    const patience = new Patience(this.system, 2 * engine.pairs * this.windowSteps, this.lsqrFollows);
    let lowest = { level: Number.POSITIVE_INFINITY, x: start };
    engine.begin(rhs, start);
    for (;;) {
      const { level, x } = await this.window(goal.report !== undefined).catch((error: unknown) => {
        if (!(error instanceof DeviceLostError)) throw error;
        this.run.loss = error;
        return { level: Number.NaN, x: start };
      });
      if (!Number.isFinite(level + norm(x))) return { candidates: [lowest.x], gaveUp: true };
      goal.report?.(level);
      const atRoundingFloor =
        level > 0.9 * lowest.level && level < ROUNDING_LEVEL[engine.precision] * norm(x);
      if (level < lowest.level) lowest = { level, x };
      const remaining = goal.remaining(level, x);
      const reached = remaining <= 1 || level <= goal.roundLevel || atRoundingFloor;
      if (reached || this.run.limit() || patience.hasRunOut(level, remaining, x)) {
        return { candidates: [...new Set([x, lowest.x])], gaveUp: !reached };
      }
    }
  }

  /** The pacer cuts a window into submissions, which changes no bit of the result. */
  private async window(counted: boolean): Promise<{ level: number; x: Float64Array }> {
    const { run, pacer } = this;
    const { engine } = this.system;
    const length = counted ? Math.min(this.windowSteps, run.iterationsLeft) : this.windowSteps;
    let [done, sum] = [0, 0];
    for (;;) {
      const steps = Math.min(length - done, Math.ceil(pacer.work), maxSolveSteps(engine.pairs));
      const from = this.drawnPairs;
      this.drawnPairs += steps * engine.pairs;
      const submittedAt = performance.now();
      const picks = drawRows(this.sampler, { firstTrial: 0, trials: 1, from, to: this.drawnPairs });
      const { residuals, x } = await engine.advance(picks);
      pacer.finished(steps, submittedAt);
      for (const residual of residuals) sum += residual;
      done += steps;
      await run.spend(counted ? steps : 0, picks.length);
      if (done === length || run.limit()) return { level: Math.sqrt(sum / (2 * engine.pairs * done)), x };
    }
  }
}
