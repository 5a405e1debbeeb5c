import type { DeviceLostError } from '../../core/errors.ts';
import { breather, Interruption, type Pause } from '../../core/pacing.ts';
import type { Limit } from '../accuracy/certify.ts';

export interface Limits {
  /** The most steps to take, summed over all stages. Default: no limit. */
  maxIterations?: number;
  /**
   * The most passes over A, where a pass is as many row reads as A has rows. Residual checks do not count. At the
   * limit the run returns its current iterate, not its best. Default: no limit.
   */
  maxPasses?: number;
  /** In milliseconds. Default: no limit. */
  maxTime?: number;
  /** Ends the run early, with status `'aborted'` and the best x so far. */
  signal?: AbortSignal;
}

/** What the right-hand sides of one call share. */
export interface Call {
  readonly limits: Limits;
  readonly startedAt: number;
  breathe(): Promise<void>;
  /** Set if the GPU device was lost. The call ends as if aborted, and then throws this with the result so far. */
  loss?: DeviceLostError;
}

export function callOf(limits: Limits, startedAt: number): Call {
  return { limits, startedAt, breathe: breather() };
}

/** The limit that has ended the whole call, if any. */
export function limitOf({ limits: { signal, maxTime }, startedAt, loss }: Call): Limit | undefined {
  if (signal?.aborted || loss) return 'aborted';
  return maxTime !== undefined && performance.now() - startedAt >= maxTime ? 'max-time' : undefined;
}

/** For long work that takes no steps. */
export function pauseOf(call: Call): Pause {
  return async () => {
    await call.breathe();
    if (limitOf(call)) throw new Interruption();
  };
}

/** What one right-hand side may still spend. Checks and probes are free. */
export class Budget {
  iterations = 0;
  /** What a step of the current stage reads. */
  rowsPerStep = 0;
  isOutOfPasses = false;
  private rowsRead = 0;

  constructor(
    readonly call: Call,
    private readonly rowsPerPass: number,
  ) {}

  get countsPasses(): boolean {
    return Number.isFinite(this.rowsLeft);
  }

  get passes(): number {
    return this.rowsRead / this.rowsPerPass;
  }

  get passesLeft(): number {
    return this.rowsLeft / this.rowsPerPass;
  }

  /** Of the current stage. */
  get stepsLeft(): number {
    const { maxIterations = Infinity } = this.call.limits;
    return Math.min(maxIterations - this.iterations, Math.floor(this.rowsLeft / (this.rowsPerStep || 1)));
  }

  /** The limit that has been reached, if any. Once there is one there always is. */
  limit(): Limit | undefined {
    const limit = limitOf(this.call);
    this.isOutOfPasses ||= limit !== 'aborted' && this.rowsLeft < (this.rowsPerStep || 1);
    return limit !== 'aborted' && (this.isOutOfPasses || this.stepsLeft <= 0) ? 'max-iterations' : limit;
  }

  spend(steps: number): void {
    this.iterations += steps;
    this.rowsRead += steps * this.rowsPerStep;
  }

  private get rowsLeft(): number {
    return (this.call.limits.maxPasses ?? Infinity) * this.rowsPerPass - this.rowsRead;
  }
}
