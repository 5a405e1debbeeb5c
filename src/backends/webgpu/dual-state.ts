// The state of a damped solve as shaders/pieces/dual.wgsl reads it. Float32 holds only a correction: each right-hand
// side is shifted so that its x and y are zero, and scaled so that its gaps are about 1.
import { clipped } from '../../core/bounds.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { norm } from '../../core/vector.ts';
import type { DualState, DualSystem } from '../dual.ts';

/** Stands for infinity, which a shader need not know. */
const FAR = 1e30;
/** Vectors over the columns for each group: z, two bounds and two directions. */
const COLUMN_VECTORS = 5;

/** The floats of the whole state. */
export function stateFloats({ ids, matrix }: UnitRows, groups: number): number {
  return 4 * (groups * (COLUMN_VECTORS * matrix.cols + 2 * ids.length) + ids.length);
}

export class DualImage {
  readonly floats: Float32Array;
  /** How many of them, from the first on, the steps change. */
  readonly changing: number;
  private readonly lengths: Float64Array;
  private readonly longest: number;
  private starts: { y: Float64Array; scale: number }[] = [];

  constructor(
    private readonly rows: UnitRows,
    private readonly system: DualSystem,
    private readonly groups: number,
  ) {
    const { norms, matrix } = rows;
    this.floats = new Float32Array(stateFloats(rows, groups));
    this.changing = 4 * groups * (matrix.cols + norms.length);
    this.lengths = norms.map((size) => Math.hypot(size, system.damping));
    this.longest = this.lengths.reduce((most, length) => Math.max(most, length));
    for (let i = 0, at = this.floats.length - 4 * norms.length; i < norms.length; i++, at += 4) {
      this.floats[at] = norms[i] / this.lengths[i];
      this.floats[at + 1] = (system.damping / this.lengths[i]) ** 2;
      this.floats[at + 2] = (this.lengths[i] / this.longest) ** 2;
    }
  }

  load(states: readonly DualState[]): void {
    const { floats, groups, lengths } = this;
    const { ids, matrix } = this.rows;
    const { cols, parts } = matrix;
    const { bounds } = this.system;
    floats.fill(0, 0, floats.length - 4 * ids.length);
    this.starts = states.map(({ y, z, gap }, column) => {
      const gaps = new Float64Array(ids.length * parts).map((_, k) => {
        const i = Math.floor(k / parts);
        return gap[ids[i] * parts + (k % parts)] / lengths[i];
      });
      const scale = norm(gaps) / Math.sqrt(ids.length) || 1;
      const rhsAt = this.placeOf(column, this.changing, ids.length);
      for (let k = 0; k < gaps.length; k++)
        floats[rhsAt + 4 * Math.floor(k / parts) + (k % parts)] = gaps[k] / scale;

      const x = clipped(z, bounds);
      const lowerAt = this.changing + 4 * groups * ids.length;
      const shifted = bounds
        ? ([
            [0, z],
            [lowerAt, bounds.lower],
            [lowerAt + 4 * groups * cols, bounds.upper],
          ] as const)
        : [];
      for (const [start, values] of shifted) {
        for (let j = 0, at = this.placeOf(column, start, cols); j < cols; j++)
          floats[at + 4 * j] = Math.max(-FAR, Math.min(FAR, (values[j] - x[j]) / scale));
      }
      return { y, scale };
    });
  }

  /** The y of a right-hand side, with its correction so far. */
  read(column: number): Float64Array {
    const { ids, matrix } = this.rows;
    const { parts, cols } = matrix;
    const [y, { scale }] = [this.starts[column].y.slice(), this.starts[column]];
    for (let i = 0, at = this.placeOf(column, 4 * this.groups * cols, ids.length); i < ids.length; i++)
      for (let part = 0; part < parts; part++)
        y[ids[i] * parts + part] += (scale * this.floats[at + 4 * i + part]) / this.lengths[i];
    return y;
  }

  /** Each right-hand side's sum of squared gaps, from the device's records of `stride` floats a group. */
  squaredGaps(records: Float32Array, stride: number): number[] {
    return this.starts.map(
      ({ scale }, column) => records[this.placeOf(column, 0, stride / 4)] * (scale * this.longest) ** 2,
    );
  }

  /** The first float of a right-hand side in an array that has `length` vectors for each group. */
  private placeOf(column: number, start: number, length: number): number {
    const first = column * this.rows.matrix.parts;
    return start + 4 * Math.floor(first / 4) * length + (first % 4);
  }
}
