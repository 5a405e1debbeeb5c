import type { BackendInfo } from '../backends/backend.ts';
import type { DeviceLostError } from '../core/errors.ts';
import { breather } from '../core/pacing.ts';
import { freshSeed } from '../core/random.ts';
import type { Sampling } from '../core/sampling.ts';
import type { Verdict } from './certify.ts';
import type { Objective, Point } from './objective.ts';
import type { RunOptions } from './options.ts';
import type { Proposal } from './proposal.ts';
import type { HistoryEntry, Limit, Stage } from './result.ts';

type StageName = Pick<Stage, 'method' | 'preconditioner' | 'scaling'>;

/** The account of one solve: its settings and limits, its costs, its history and its best points. */
export class Run {
  readonly seed: number;
  readonly sampling: Sampling;
  readonly finish: Required<RunOptions>['finish'];
  readonly history: HistoryEntry[] = [];
  iterations = 0;
  /** The point with the least residual so far. */
  best: Point;
  latest?: Proposal;
  /** The best converged proposal so far. */
  leader?: Verdict;
  /** Ends the run as an abort does, but is thrown afterwards with the result so far. */
  loss?: DeviceLostError;
  private readonly stages: Stage[] = [];
  private current?: Stage;
  /** What is not yet entered under a stage. */
  private unbilled = { rows: 0, since: performance.now() };
  private readonly breathe: () => Promise<void> = breather();

  constructor(
    readonly objective: Objective,
    private readonly options: RunOptions,
    private readonly startedAt: number,
  ) {
    const { start } = objective;
    this.seed = options.seed ?? freshSeed();
    this.sampling = options.sampling ?? 'uniform';
    this.finish = options.finish ?? 'auto';
    this.best = start;
    this.record(start.size, false);
  }

  get iterationsLeft(): number {
    return (this.options.maxIterations ?? Number.POSITIVE_INFINITY) - this.iterations;
  }

  /** The limit that has been reached, if any. Once there is one there always is. */
  limit(): Limit | undefined {
    const { signal, maxTime = Number.POSITIVE_INFINITY } = this.options;
    if (signal?.aborted || this.loss) return 'aborted';
    if (this.iterationsLeft <= 0) return 'max-iterations';
    return performance.now() - this.startedAt >= maxTime ? 'max-time' : undefined;
  }

  /** Finds the true residual at x. */
  check(x: Float64Array): Point {
    const point = this.objective.pointAt(x);
    this.note(point);
    return point;
  }

  note(point: Point): void {
    this.unbilled.rows += this.objective.prepared.matrix.rows;
    if (point.size < this.best.size) this.best = point;
    if (Number.isFinite(point.size)) this.record(point.size, false);
  }

  async spend(iterations: number, rows: number): Promise<void> {
    this.iterations += iterations;
    this.unbilled.rows += rows;
    if (this.current) this.current.iterations += iterations;
    await this.breathe();
  }

  /** Notes an estimate of the residual's size, and tells the caller. */
  report(size: number): void {
    const { objective, current, iterations } = this;
    const { residualNorm } = this.record(size, true);
    const share = Math.log(objective.start.size / size) / Math.log(objective.excess(objective.start));
    this.options.onProgress?.({
      method: current?.method ?? '2srk',
      iteration: iterations,
      residualNorm,
      fraction: share > 0 ? Math.min(share, 1) : 0,
    });
  }

  begin(name: StageName, backend: BackendInfo['name'] = this.objective.prepared.held.describe().name): void {
    if (this.current?.iterations) this.bill(this.current);
    this.current = { ...name, backend, iterations: 0, rows: 0, milliseconds: 0, residualNorm: 0 };
  }

  /** Gives the stages that took a step. One that only measured counts towards the next, or else the last. */
  end(): Stage[] {
    const last = this.current?.iterations ? this.current : this.stages.pop();
    if (last) this.bill(last);
    return this.stages;
  }

  private bill(stage: Stage): void {
    const now = performance.now();
    this.stages.push({
      ...stage,
      rows: stage.rows + this.unbilled.rows,
      milliseconds: stage.milliseconds + now - this.unbilled.since,
      residualNorm: this.objective.toCallerResidual(this.best.size),
    });
    this.unbilled = { rows: 0, since: now };
  }

  private record(size: number, estimated: boolean): HistoryEntry {
    const entry = {
      iteration: this.iterations,
      residualNorm: this.objective.toCallerResidual(size),
      estimated,
    };
    this.history.push(entry);
    return entry;
  }
}
