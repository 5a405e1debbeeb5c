import type { EngineInfo } from '../../backends/engine.ts';
import type { Sampling } from '../../core/sampling.ts';
import { certify, conclude, isAsGood, isEnough, type Verdict } from '../accuracy/certify.ts';
import type { Measurements } from '../accuracy/conditioning.ts';
import type { Proposal } from '../accuracy/proposal.ts';
import type { Point } from '../problem/point.ts';
import type { Problem } from '../problem/problem.ts';
import type { Budget } from './budget.ts';
import type { Log, StageName } from './log.ts';

export const FINISHES = ['auto', 'lsqr', 'none'] as const;

/** The caller's say in how a problem is solved. */
export interface Settings {
  readonly finish: (typeof FINISHES)[number];
  /** Whether an option shapes or counts the steps of 2SRK. That then runs even where it cannot win. */
  readonly asksForKaczmarz: boolean;
  readonly sampling?: Sampling;
  readonly seed: number;
  /** The right-hand sides that will share any factor. */
  readonly rhsCount: number;
}

/** The search for the answer to one problem: what stages have proposed, and the best of it. */
export class Run {
  /** The point with the least residual so far. */
  best: Point;
  latest?: Proposal;
  /** The verdict on the best proposal that has converged. */
  verdict?: Verdict;
  /** Whether that is good enough. */
  isSettled = false;
  private current: () => Float64Array;

  constructor(
    readonly problem: Problem,
    readonly measurements: Measurements,
    readonly settings: Settings,
    readonly budget: Budget,
    readonly log: Log,
  ) {
    this.best = problem.start;
    this.current = () => problem.start.x;
  }

  get isOver(): boolean {
    return this.isSettled || this.budget.limit() !== undefined;
  }

  /** Starts a stage. By default a step reads all rows, on the back end that multiplies by A. */
  begin(name: StageName, rowsPerStep?: number, where?: EngineInfo): void {
    const { A } = this.problem.system;
    this.budget.rowsPerStep = rowsPerStep ?? A.rows;
    this.log.begin({ ...name, backend: (where ?? A.describe()).name });
  }

  /** Counts steps and the rows that were read, and lets timers and signals through. */
  spend(steps: number, rows: number): Promise<void> {
    this.budget.spend(steps);
    this.log.count(steps, rows);
    return this.budget.call.breathe();
  }

  /** Finds the true residual at x. */
  check(x: Float64Array): Point {
    return this.note(this.problem.pointAt(x));
  }

  /** Takes note of a point whose true residual took a pass. */
  note(point: Point): Point {
    const isBest = point.residualNorm < this.best.residualNorm;
    if (isBest) this.best = point;
    this.log.count(0, this.problem.system.A.rows);
    this.log.checked(point, isBest);
    return point;
  }

  /**
   * Tells of the current iterate, and of an estimate of its ‖b − Ax‖. `fraction` defaults to how far that has fallen.
   */
  report(misfit: number, x: () => Float64Array, fraction?: number): void {
    const { problem } = this;
    const byResidual = (): number =>
      Math.log(problem.start.misfit / misfit) / Math.log(problem.excess(problem.start));
    this.current = x;
    this.log.report(misfit, x, fraction ?? (problem.goal.error === undefined ? byResidual() : 0));
  }

  /** Gives whether the run is over. */
  offer(proposal: Proposal): boolean {
    const verdict = certify(this.problem, proposal);
    this.latest = proposal;
    this.isSettled = isEnough(this.problem, verdict);
    if (this.isSettled || (verdict.converged && (!this.verdict || isAsGood(verdict, this.verdict))))
      this.verdict = verdict;
    return this.isOver;
  }

  /** The last word, once the plan has ended. */
  conclude(): Verdict {
    const limit = this.budget.limit();
    return conclude(this.problem, this.verdict ?? certify(this.problem, this.lastResort(), limit), limit);
  }

  /**
   * The best point, or the current one for a caller who stops early on purpose. No stage need have proposed it. Only
   * a caller who wants 2SRK alone gets a point that is worse than the start.
   */
  private lastResort(): Proposal {
    const { best, latest, problem } = this;
    const x = this.budget.isOutOfPasses ? this.current() : best.x;
    const isAt = (point: Point): boolean => x === point.x || x.every((value, j) => value === point.x[j]);
    const point = [latest?.point, best].find((each) => each && isAt(each)) ?? this.check(x);
    const isWorse = point.residualNorm > problem.start.residualNorm && this.settings.finish !== 'none';
    if (point === latest?.point && !isWorse) return latest;
    return { point: isWorse ? best : point, nullPart: Infinity, conditioning: latest?.conditioning };
  }
}
