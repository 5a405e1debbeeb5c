import type { DeviceLostError } from '../core/errors.ts';
import { breather } from '../core/pacing.ts';
import type { RunOptions } from './options.ts';
import type { Point, Problem } from './problem.ts';
import type { HistoryEntry, Limit, Stage } from './result.ts';

/** The account of one solve: its limits, its costs, its history and its best point. */
export class Run {
  readonly stages: Stage[] = [];
  readonly history: HistoryEntry[] = [];
  iterations = 0;
  /** The point with the least residual so far. */
  best: Point;
  /** Cleared once x has moved in a way that can leave A's row space. */
  keepsLeastNorm = true;
  /** Ends the run as an abort does, but is thrown afterwards with the result so far. */
  loss?: DeviceLostError;
  private rowsRead = 0;
  private method: Stage['method'] = '2srk';
  private readonly breathe: () => Promise<void> = breather();

  constructor(
    readonly problem: Problem,
    readonly start: Point,
    private readonly options: RunOptions,
    private readonly startedAt: number,
  ) {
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
    const point = this.problem.pointAt(x);
    this.rowsRead += this.problem.system.matrix.rows;
    if (point.size < this.best.size) this.best = point;
    if (Number.isFinite(point.size)) this.record(point.size, false);
    return point;
  }

  async spend(iterations: number, rows: number): Promise<void> {
    this.iterations += iterations;
    this.rowsRead += rows;
    await this.breathe();
  }

  /** Notes an estimate of the residual's size, and tells the caller. */
  report(size: number): void {
    const { problem, start, method, iterations } = this;
    const { residualNorm } = this.record(size, true);
    const share = Math.log(start.size / size) / Math.log(problem.excess(start));
    this.options.onProgress?.({
      method,
      iteration: iterations,
      residualNorm,
      fraction: share > 0 ? Math.min(share, 1) : 0,
    });
  }

  /** Runs `work` and lists what it cost, unless it took no step. */
  async stage<Result>(
    method: Stage['method'],
    scaling: Stage['scaling'],
    work: () => Promise<Result>,
  ): Promise<Result> {
    const before = { iterations: this.iterations, rows: this.rowsRead, time: performance.now() };
    this.method = method;
    const result = await work();
    if (this.iterations > before.iterations) {
      this.stages.push({
        method,
        scaling,
        iterations: this.iterations - before.iterations,
        rows: this.rowsRead - before.rows,
        milliseconds: performance.now() - before.time,
        residualNorm: this.problem.toCallerResidual(this.best.size),
      });
    }
    return result;
  }

  private record(size: number, estimated: boolean): HistoryEntry {
    const entry = {
      iteration: this.iterations,
      residualNorm: this.problem.toCallerResidual(size),
      estimated,
    };
    this.history.push(entry);
    return entry;
  }
}
