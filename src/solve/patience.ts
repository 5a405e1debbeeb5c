import { widthOf } from '../core/matrix.ts';
import { Trend } from '../core/trend.ts';
import { dot, norm } from '../core/vector.ts';
import type { System } from './system.ts';

/** With nothing to follow it, 2SRK goes on while it can end within this many windows. */
const MAX_WINDOWS = 65_536;
/** Windows to watch before judging. A wrong call costs only time if LSQR follows, and the answer if not. */
const MIN_WINDOWS = { beforeLsqr: 8, alone: 64 } as const;
/** Rows that 2SRK may use for each row of LSQR, which runs on the host. The estimates are rough, so above 1. */
const ROW_ALLOWANCE = { hardware: 20, software: 2 } as const;

/** Judges from the sampled residuals whether 2SRK is still worth running. */
export class Patience {
  private readonly trend: Trend = new Trend();
  /** x after 1, 2, 4, … windows; the last three. */
  private milestones: Float64Array[] = [];

  constructor(
    private readonly system: System,
    private readonly rowsPerWindow: number,
    private readonly lsqrFollows: boolean,
  ) {}

  /** Takes one more window. `remaining` is the factor by which its residual must still fall. */
  hasRunOut(residual: number, remaining: number, x: Float64Array): boolean {
    const windows = this.trend.add(residual);
    const isMilestone = (windows & (windows - 1)) === 0;
    if (isMilestone) this.milestones = [...this.milestones.slice(-2), x];
    if (windows < MIN_WINDOWS[this.lsqrFollows ? 'beforeLsqr' : 'alone']) return false;

    const fallPerWindow = this.trend.fallPerWindow();
    const windowsLeft = fallPerWindow > 0 ? Math.log(remaining) / fallPerWindow : Number.POSITIVE_INFINITY;
    const isTooSlow = windows + windowsLeft > MAX_WINDOWS;
    if (this.lsqrFollows)
      return isTooSlow || windowsLeft * this.rowsPerWindow > this.allowedRows(fallPerWindow, remaining);
    return isMilestone && isTooSlow && (windows >= MAX_WINDOWS || !this.isTravelling());
  }

  /** A slow fall can hide in the noise of the residuals. But then x keeps its direction; at a noise floor it turns back. */
  private isTravelling(): boolean {
    const [first, second, third] = this.milestones;
    const [earlier, later] = [
      second.map((value, j) => value - first[j]),
      third.map((value, j) => value - second[j]),
    ];
    return dot(earlier, later) > 0.2 * norm(earlier) * norm(later);
  }

  /** A row cuts the squared error by about 1/(nκ²), and LSQR takes about κ steps for each factor of e. */
  private allowedRows(fallPerWindow: number, remaining: number): number {
    const { matrix, engine } = this.system;
    const condition = Math.sqrt(this.rowsPerWindow / (2 * fallPerWindow * matrix.cols));
    const steps = 10 + Math.min(2 * widthOf(matrix), Math.max(1, condition) * Math.log(remaining));
    return steps * matrix.rows * ROW_ALLOWANCE[engine.info.software ? 'software' : 'hardware'];
  }
}
