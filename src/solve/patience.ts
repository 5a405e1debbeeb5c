import { widthOf } from '../core/matrix.ts';
import { Trend } from '../core/trend.ts';
import type { System } from './system.ts';

/** With nothing to follow it, 2SRK goes on while it can end within this many windows. */
const MAX_WINDOWS = 50_000;
/** Windows to watch before judging. A wrong call costs only time if LSQR follows, and the answer if not. */
const MIN_WINDOWS = { beforeLsqr: 8, alone: 64 } as const;
/** Rows that 2SRK may use for each row of LSQR, which runs on the host. The estimates are rough, so above 1. */
const ROW_ALLOWANCE = { hardware: 20, software: 2 } as const;

/** Judges from the sampled residuals whether 2SRK is still worth running. */
export class Patience {
  private readonly trend: Trend = new Trend();

  constructor(
    private readonly system: System,
    private readonly rowsPerWindow: number,
    private readonly lsqrFollows: boolean,
  ) {}

  /** Takes one more window. `remaining` is the factor by which its residual must still fall. */
  hasRunOut(residual: number, remaining: number): boolean {
    const windows = this.trend.add(residual);
    if (windows < MIN_WINDOWS[this.lsqrFollows ? 'beforeLsqr' : 'alone']) return false;

    const fallPerWindow = this.trend.fallPerWindow();
    if (!(fallPerWindow > 0)) return true;
    const windowsLeft = Math.log(remaining) / fallPerWindow;
    if (windows + windowsLeft > MAX_WINDOWS) return true;
    return this.lsqrFollows && windowsLeft * this.rowsPerWindow > this.allowedRows(fallPerWindow, remaining);
  }

  /** A row cuts the squared error by about 1/(nκ²), and LSQR takes about κ steps for each factor of e. */
  private allowedRows(fallPerWindow: number, remaining: number): number {
    const { matrix, engine } = this.system;
    const condition = Math.sqrt(this.rowsPerWindow / (2 * fallPerWindow * matrix.cols));
    const steps = 10 + Math.min(2 * widthOf(matrix), Math.max(1, condition) * Math.log(remaining));
    return steps * matrix.rows * ROW_ALLOWANCE[engine.info.software ? 'software' : 'hardware'];
  }
}
