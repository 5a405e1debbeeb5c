// The search for one float32 answer, on the device that holds A: what has been measured, and the best of it.

import type { ResidentMatrix } from '../../backends/resident.ts';
import { norm, plusScaled } from '../../core/vector.ts';
import type { Budget } from '../control/budget.ts';
import type { Log } from '../control/log.ts';
import type { Settings } from '../control/run.ts';
import { ERROR_PER_TOLERANCE } from '../problem/goal.ts';
import { certifyResident, type ResidentVerdict, type Spectrum, UNRESOLVED } from './certify.ts';
import type { MeasuredPoint, ResidentProblem } from './problem.ts';

export type ResidentSettings = Pick<Settings, 'finish' | 'asksForKaczmarz' | 'sampling' | 'seed'>;

/** One pass over A. With `z`, x is an iterate of the dual form. */
export async function measure(
  { lsqr }: ResidentMatrix,
  problem: ResidentProblem,
  x: Float64Array,
  z?: Float64Array,
): Promise<MeasuredPoint> {
  const dual =
    z &&
    ({ riders: 'gap', anchor: plusScaled(problem.x0, -1, z), dualDamping: problem.leastDamping } as const);
  lsqr.load({ ...problem.jobAt(x), riders: 'fit', ...dual });
  return { ...(await lsqr.advance({ from: 0, to: 1, startsWindow: true })).first, x };
}

export class ResidentRun {
  /** The verdicts on the last point, and on the best. */
  private latest: ResidentVerdict;
  private best: ResidentVerdict;

  constructor(
    readonly matrix: ResidentMatrix,
    readonly problem: ResidentProblem,
    readonly spectrum: Spectrum,
    readonly settings: ResidentSettings,
    readonly budget: Budget,
    readonly log: Log<MeasuredPoint>,
    readonly start: MeasuredPoint,
  ) {
    this.latest = certifyResident(problem, spectrum, start, false);
    this.best = this.latest;
  }

  get isOver(): boolean {
    const [{ converged, errorEstimate }, { tolerance, noise }] = [this.best, this.problem];
    const isAccurate = noise > 0 || (errorEstimate ?? Infinity) <= ERROR_PER_TOLERANCE.f32 * tolerance;
    return (converged && isAccurate) || this.budget.limit() !== undefined;
  }

  /** For a caller who stops early on purpose, it is on the current point. */
  get verdict(): ResidentVerdict {
    const [limit, { latest, best }] = [this.budget.limit(), this];
    const isWorse =
      !(latest.point.residualNorm <= this.start.residualNorm) && this.settings.finish !== 'none';
    const verdict = this.budget.isOutOfPasses && !best.converged && !isWorse ? latest : best;
    return verdict.converged || !limit ? verdict : { ...verdict, status: limit };
  }

  begin(method: '2srk' | 'lsqr', rowsPerStep: number): void {
    this.budget.rowsPerStep = rowsPerStep;
    this.log.begin({
      method,
      scaling: method === '2srk' ? 'rows' : 'none',
      backend: this.matrix.describe().name,
    });
  }

  spend(steps: number, rows: number): Promise<void> {
    this.budget.spend(steps);
    this.log.count(steps, rows);
    return this.budget.call.breathe();
  }

  check(x: Float64Array, z?: Float64Array): Promise<MeasuredPoint> {
    this.log.count(0, this.problem.structure.rows);
    return measure(this.matrix, this.problem, x, z);
  }

  offer(point: MeasuredPoint, hasSettled: boolean): void {
    if (!Number.isFinite(point.residualNorm + norm(point.x))) return;
    const [verdict, { best }] = [certifyResident(this.problem, this.spectrum, point, hasSettled), this];
    const [mine, theirs] = [verdict, best].map(({ errorEstimate }) => errorEstimate ?? Infinity);
    // Near the minimum, residuals differ only by rounding.
    const isNearer =
      mine === theirs || Math.min(mine, theirs) > UNRESOLVED
        ? point.residualNorm < best.point.residualNorm
        : mine < theirs;
    this.latest = verdict;
    if (verdict.converged === best.converged ? isNearer : verdict.converged) this.best = verdict;
    this.log.checked(point, this.best === verdict);
  }
}
