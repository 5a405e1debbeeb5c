import type { BackendInfo } from '../../backends/engine.ts';
import type { ResultVector } from '../../core/types.ts';
import type { Equilibrated } from '../accuracy/conditioning.ts';
import type { Point } from '../problem/point.ts';
import type { Budget } from './budget.ts';

/** One method's part in a solve. A solve may try several in turn. */
export interface Stage {
  /**
   * `'cholesky'` solves for many right-hand sides at once. `'active-set'` finds which bounds hold at the solution, and
   * `'trimming'` which rows are corrupt. `'angles'` takes Kaczmarz steps on whole angles of a scan.
   */
  method: '2srk' | 'lsqr' | 'qr' | 'cholesky' | 'active-set' | 'trimming' | 'angles';
  /** For LSQR, the factor that preconditioned it, if any. */
  preconditioner?: 'cholesky' | 'sketch' | 'qr';
  /** Where the stage ran. */
  backend: BackendInfo['name'];
  /** What was scaled to unit norm in this stage. */
  scaling: Equilibrated;
  iterations: number;
  /** Rows of A read, checks included. */
  rows: number;
  milliseconds: number;
  /** ‖Ax − b‖ for the best x found by the end of this stage. */
  residualNorm: number;
}

export interface HistoryEntry {
  iteration: number;
  residualNorm: number;
  /** True if `residualNorm` is a method's running estimate, false if it was computed by a full pass over A. */
  estimated: boolean;
}

export type StageName = Pick<Stage, 'method' | 'preconditioner' | 'scaling'>;

/** What a run tells of its work. */
export interface Log<At = Point> {
  /** Whether anyone listens to its reports. */
  readonly isWatched: boolean;
  begin(stage: StageName & Pick<Stage, 'backend'>): void;
  /** Stops the clock of that stage, while other right-hand sides have their turn. */
  pause(): void;
  count(steps: number, rows: number): void;
  checked(point: At, isBest: boolean): void;
  /** The current iterate, an estimate of its ‖b − Ax‖, and how far the run has come. */
  report(misfit: number, x: () => Float64Array, fraction: number): void;
}

export interface SolveProgress<X extends ResultVector = ResultVector> {
  /** The stage that is running, and where. */
  method: Stage['method'];
  backend: Stage['backend'];
  /** Steps of all stages so far. */
  iteration: number;
  /** Passes over A so far: the rows that steps have read, divided by the rows of A. `maxPasses` limits this. */
  passes: number;
  /** An estimate of ‖Ax − b‖. */
  residualNorm: number;
  /** How far the run has come towards the tolerance on a log scale, from 0 to 1. */
  fraction: number;
  /** In `solveMany`, the column of B being reported on, though `fraction` covers all columns. Otherwise 0. */
  column: number;
  /** The current iterate, within the bounds. It is worked out only when asked for. */
  x(): X;
}

export type LogReport = Omit<SolveProgress<Float64Array>, 'column'>;

/** The way from a problem's units back to the caller's. */
export interface CallerUnits<At> {
  /** ‖Ax − b‖ without weights. */
  residualNormAt(point: At): number;
  toCallerResidual(misfit: number): number;
  toCallerX(x: Float64Array): Float64Array;
}

/** The log that the caller gets, in the caller's units. */
export class CallerLog<At extends Pick<Point, 'x' | 'residualNorm' | 'misfit'> = Point> implements Log<At> {
  readonly history: HistoryEntry[] = [];
  /** Gives the current iterate, in the problem's units. */
  iterate: () => Float64Array;
  /** The rows in a step of 2SRK, if that has begun. */
  kaczmarzRows?: number;
  private readonly stages: Stage[] = [];
  private startedAt?: number;
  private bestResidualNorm = 0;
  /** The caller's residual over the weighted one, at the last check. */
  private unweighting = 1;

  constructor(
    private readonly scaling: CallerUnits<At>,
    private readonly budget: Budget,
    start: At,
    private readonly listener?: (report: LogReport) => void,
  ) {
    this.iterate = () => start.x;
    this.checked(start, true);
  }

  get isWatched(): boolean {
    return this.listener !== undefined;
  }

  begin(stage: Parameters<Log['begin']>[0]): void {
    this.pause();
    if (stage.method === '2srk') this.kaczmarzRows = this.budget.rowsPerStep;
    // The cost of a stage that took no step goes to the next.
    const { rows = 0, milliseconds = 0 } =
      this.stages.at(-1)?.iterations === 0 ? (this.stages.pop() as Stage) : {};
    this.stages.push({ ...stage, iterations: 0, rows, milliseconds, residualNorm: this.bestResidualNorm });
    this.startedAt = performance.now();
  }

  pause(): void {
    if (this.startedAt !== undefined)
      this.stages[this.stages.length - 1].milliseconds += performance.now() - this.startedAt;
    this.startedAt = undefined;
  }

  count(steps: number, rows: number): void {
    const stage = this.stages.at(-1);
    if (!stage) return;
    stage.iterations += steps;
    stage.rows += rows;
  }

  checked(point: At, isBest: boolean): void {
    if (!Number.isFinite(point.residualNorm)) return;
    const residualNorm = this.scaling.residualNormAt(point);
    const weighted = this.scaling.toCallerResidual(point.misfit);
    if (weighted > 0) this.unweighting = residualNorm / weighted;
    if (isBest) this.bestResidualNorm = residualNorm;
    if (this.stages.length > 0) this.stages[this.stages.length - 1].residualNorm = this.bestResidualNorm;
    this.history.push({ iteration: this.budget.iterations, residualNorm, estimated: false });
  }

  report(misfit: number, x: () => Float64Array, fraction: number): void {
    const { scaling, stages, budget } = this;
    const [iteration, { method, backend }] = [budget.iterations, stages[stages.length - 1]];
    const residualNorm = this.unweighting * scaling.toCallerResidual(misfit);
    this.iterate = x;
    this.history.push({ iteration, residualNorm, estimated: true });
    this.listener?.({
      method,
      backend,
      iteration,
      passes: budget.passes,
      residualNorm,
      fraction: fraction > 0 ? Math.min(fraction, 1) : 0,
      x: () => scaling.toCallerX(this.iterate()),
    });
  }

  /** Gives the stages that took a step. If the last took none, its cost goes to the one before. */
  end(): Stage[] {
    const { stages } = this;
    this.pause();
    const idle = stages.at(-1)?.iterations === 0 && stages.pop();
    const last = stages.at(-1);
    if (idle && last) {
      last.rows += idle.rows;
      last.milliseconds += idle.milliseconds;
      last.residualNorm = idle.residualNorm;
    }
    return stages;
  }
}
