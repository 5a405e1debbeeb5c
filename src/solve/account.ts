import type { DeviceLostError } from '../core/errors.ts';
import type { Objective, Point } from './objective.ts';
import type { RunOptions, SolveProgress } from './options.ts';
import type { HistoryEntry, Limit, Stage } from './result.ts';
import type { StageName } from './run.ts';

/** What the right-hand sides of one call share. */
export interface Call {
  readonly options: Omit<RunOptions, 'x0' | 'onProgress'>;
  readonly startedAt: number;
  readonly seed: number;
  /** The number of right-hand sides. */
  readonly columns: number;
  breathe(): Promise<void>;
  /** Set if the GPU device was lost. The call ends as if aborted, and then throws this with the result so far. */
  loss?: DeviceLostError;
}

export type Listener = (progress: Omit<SolveProgress, 'x' | 'column'>, x: () => Float64Array) => void;

/** The costs, limits and history of one right-hand side. */
export class Account {
  readonly history: HistoryEntry[] = [];
  readonly countsPasses: boolean;
  iterations = 0;
  /** Gives the current iterate, in the objective's units. */
  iterate: () => Float64Array;
  isOutOfPasses = false;
  /** Rows in a step of 2SRK. */
  rowsPerIteration: number;
  /** Rows that steps may still read. Checks and probes are free. */
  private rowsLeft: number;
  private rowsRead = 0;
  private rowsPerStep = 0;
  private readonly stages: Stage[] = [];
  private current?: Stage;
  /** What is not yet entered under a stage. */
  private unbilled = { rows: 0, since: performance.now() };
  private bestResidualNorm = 0;
  /** The caller's residual over the weighted one, at the last check. */
  private unweighting = 1;

  constructor(
    readonly objective: Objective,
    readonly call: Call,
    private readonly listener: Listener,
  ) {
    const { start, prepared } = objective;
    this.rowsLeft = (call.options.maxPasses ?? Number.POSITIVE_INFINITY) * prepared.matrix.rows;
    this.countsPasses = Number.isFinite(this.rowsLeft);
    this.iterate = () => start.x;
    this.rowsPerIteration = 2 * prepared.engine.pairs;
    this.record(start, true);
  }

  /** Whether 2SRK is to use up the caller's passes, however little it gains. */
  get spendsAllPasses(): boolean {
    return this.countsPasses && this.call.options.finish === 'none';
  }

  /** Steps of the current stage that the limits allow. */
  get stepsLeft(): number {
    const { maxIterations = Number.POSITIVE_INFINITY } = this.call.options;
    return Math.min(maxIterations - this.iterations, Math.floor(this.rowsLeft / (this.rowsPerStep || 1)));
  }

  /** The limit that has been reached, if any. Once there is one there always is. */
  limit(): Limit | undefined {
    const { options, startedAt, loss } = this.call;
    const { signal, maxTime = Number.POSITIVE_INFINITY } = options;
    if (signal?.aborted || loss) return 'aborted';
    this.isOutOfPasses ||= this.rowsLeft < this.rowsPerStep;
    if (this.isOutOfPasses || this.stepsLeft <= 0) return 'max-iterations';
    return performance.now() - startedAt >= maxTime ? 'max-time' : undefined;
  }

  async spend(iterations: number, rows: number): Promise<void> {
    this.iterations += iterations;
    this.rowsLeft -= iterations * this.rowsPerStep;
    this.rowsRead += iterations * this.rowsPerStep;
    this.unbilled.rows += rows;
    if (this.current) this.current.iterations += iterations;
    await this.call.breathe();
  }

  /** Counts a pass that computed a true residual. `point` goes into the history, so leave it out for a subproblem. */
  checked(point?: Point, isBest = false): void {
    this.unbilled.rows += this.objective.prepared.matrix.rows;
    if (point && Number.isFinite(point.size)) this.record(point, isBest);
  }

  report(size: number, x: () => Float64Array, fraction: number): void {
    const { objective, iterations: iteration } = this;
    const residualNorm = this.unweighting * objective.units.toCallerResidual(size);
    this.iterate = x;
    this.history.push({ iteration, residualNorm, estimated: true });
    this.listener(
      {
        method: this.current?.method ?? '2srk',
        iteration,
        passes: this.rowsRead / objective.prepared.matrix.rows,
        residualNorm,
        fraction: fraction > 0 ? Math.min(fraction, 1) : 0,
      },
      () => objective.units.toCallerX(this.iterate()),
    );
  }

  begin(name: StageName, pairs?: number): void {
    const { engine, held, matrix } = this.objective.prepared;
    if (this.current?.iterations) this.bill(this.current);
    const backend = (pairs ? engine.info : held.describe()).name;
    this.current = { ...name, backend, iterations: 0, rows: 0, milliseconds: 0, residualNorm: 0 };
    this.rowsPerStep = pairs ? 2 * pairs : matrix.rows;
    if (pairs) this.rowsPerIteration = 2 * pairs;
  }

  /** Gives the stages that took a step. The cost of a stage that took none is added to the next, or else the last. */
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
      residualNorm: this.bestResidualNorm,
    });
    this.unbilled = { rows: 0, since: now };
  }

  private record(point: Point, isBest: boolean): void {
    const residualNorm = this.objective.units.residualNormAt(point);
    const weighted = this.objective.units.toCallerResidual(point.size);
    if (weighted > 0) this.unweighting = residualNorm / weighted;
    if (isBest) this.bestResidualNorm = residualNorm;
    this.history.push({ iteration: this.iterations, residualNorm, estimated: false });
  }
}
