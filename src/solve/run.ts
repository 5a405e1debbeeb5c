import type { Sampling } from '../core/sampling.ts';
import type { Account } from './account.ts';
import { certify, conclude, isAsGood, isEnough, type Verdict } from './certify.ts';
import type { Objective, Point } from './objective.ts';
import type { RunOptions } from './options.ts';
import type { Proposal, Proposals } from './proposal.ts';
import { costOf, unaided } from './regulariser.ts';
import type { Limit, Stage } from './result.ts';

export type StageName = Pick<Stage, 'method' | 'preconditioner' | 'scaling'>;

/** The search for the answer to one objective: what has been proposed, and the best points so far. */
export class Run {
  readonly seed: number;
  readonly sampling?: Sampling;
  finish: Required<RunOptions>['finish'];
  /** The right-hand sides that will share any factor that this run builds. */
  sharers: number;
  /** The point with the least cost so far. */
  best: Point;
  latest?: Proposal;
  /** The best converged proposal so far. */
  leader?: Verdict;
  /** Whether the leader is enough. */
  isSettled = false;

  constructor(
    readonly objective: Objective,
    readonly account: Account,
  ) {
    const { options, seed, columns } = account.call;
    const { finish = 'auto' } = options;
    this.seed = seed;
    this.sampling = options.sampling;
    // A caller who sets `maxPasses` wants to stop part-way, and a factor would jump straight to the solution.
    this.finish = finish === 'auto' && account.countsPasses ? 'lsqr' : finish;
    this.sharers = columns;
    this.best = objective.start;
  }

  limit(): Limit | undefined {
    return this.account.limit();
  }

  /** `pairs` is for 2SRK, which runs on the engine. A step of any other stage is a pass on the host. */
  begin(name: StageName, pairs?: number): void {
    this.account.begin(name, pairs);
  }

  spend(iterations: number, rows: number): Promise<void> {
    return this.account.spend(iterations, rows);
  }

  /** Finds the true residual at x. */
  check(x: Float64Array): Point {
    const point = this.objective.pointAt(x);
    this.note(point);
    return point;
  }

  note(point: Point): void {
    const isBest = costOf(this.objective, point) < costOf(this.objective, this.best);
    if (isBest) this.best = point;
    this.account.checked(this.objective === this.account.objective ? point : undefined, isBest);
  }

  /**
   * Tells of the current iterate, and of an estimate of its residual's size. `fraction` defaults to the residual's.
   */
  report(size: number, x: () => Float64Array, fraction?: number): void {
    const { objective } = this;
    const { start } = objective;
    this.account.report(size, x, fraction ?? Math.log(start.size / size) / Math.log(objective.excess(start)));
  }

  offer(proposal: Proposal): void {
    const verdict = certify(this.objective, proposal);
    this.latest = proposal;
    this.isSettled = isEnough(this.objective, verdict);
    if (this.isSettled || (verdict.converged && (!this.leader || isAsGood(verdict, this.leader))))
      this.leader = verdict;
  }

  /** Takes proposals until one is enough, a limit is reached or no stage has another. */
  async settle(proposals: Proposals): Promise<Verdict> {
    for await (const proposal of this.isSettled ? [] : proposals) {
      this.offer(proposal);
      if (this.isSettled || this.limit()) break;
    }
    if (this.isSettled && this.leader) return this.leader;
    return conclude(this.objective, this.leader?.proposal ?? this.lastResort(), this.limit());
  }

  /** The best point, or the current one for a caller who stops early on purpose. No stage need have proposed it. */
  private lastResort(): Proposal {
    const { objective, account, latest } = this;
    const x = account.isOutOfPasses && objective === account.objective ? account.iterate() : this.best.x;
    if (latest?.point.x === x) return latest;
    return { ...unaided(objective, x === this.best.x ? this.best : this.check(x)), known: latest?.known };
  }
}
