// The state of a damped solve as shaders/pieces/dual.wgsl reads it. Float32 holds only a correction: each right-hand
// side is shifted so that its x and y are zero, and scaled so that its gaps are about 1.
import { clipped } from '../../core/bounds.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { inverses, maxAbs, norm } from '../../core/vector.ts';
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
  /** As a round starts. */
  readonly floats: Float32Array;
  /** How many of `floats`, from the first on, the steps change. */
  readonly changing: number;
  /** The changing floats, as last read back in this round. */
  changed?: Float32Array;
  private readonly inverseLengths: Float64Array;
  private readonly gaps: Float64Array;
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
    const lengths = norms.map((size) => Math.hypot(size, system.damping));
    this.inverseLengths = inverses(lengths);
    this.longest = maxAbs(lengths);
    this.gaps = new Float64Array(norms.length * matrix.parts);
    for (let i = 0, at = this.floats.length - 4 * norms.length; i < norms.length; i++, at += 4) {
      this.floats[at] = norms[i] / lengths[i];
      this.floats[at + 1] = (system.damping / lengths[i]) ** 2;
      this.floats[at + 2] = (lengths[i] / this.longest) ** 2;
    }
  }

  load(states: readonly DualState[]): void {
    const { floats } = this;
    // Each right-hand side overwrites all that it wrote before.
    if (states.length < this.starts.length) floats.fill(0, 0, floats.length - 4 * this.rows.ids.length);
    this.changed = undefined;
    this.starts = states.map(({ y, z, gap }, column) => {
      const scale = this.writeGaps(column, gap);
      this.writeBounds(column, z, scale);
      return { y, scale };
    });
  }

  /** The y of a right-hand side, with its correction so far. */
  read(column: number): Float64Array {
    const { changed, inverseLengths } = this;
    const { ids, matrix } = this.rows;
    const { parts, cols } = matrix;
    const [y, { scale }] = [this.starts[column].y.slice(), this.starts[column]];
    const first = this.placeOf(column, 4 * this.groups * cols, ids.length);
    for (let part = 0; changed && part < parts; part++)
      for (let i = 0, at = first + part; i < ids.length; i++, at += 4)
        y[ids[i] * parts + part] += scale * changed[at] * inverseLengths[i];
    return y;
  }

  /** Each right-hand side's sum of squared gaps, from the device's records of `stride` floats a group. */
  squaredGaps(records: Float32Array, stride: number): number[] {
    return this.starts.map(
      ({ scale }, column) => records[this.placeOf(column, 0, stride / 4)] * (scale * this.longest) ** 2,
    );
  }

  /** Writes the gaps scaled to about 1, and gives the scale that they were divided by. */
  private writeGaps(column: number, gap: Float64Array): number {
    const { floats, inverseLengths, gaps } = this;
    const { ids, matrix } = this.rows;
    const { parts } = matrix;
    for (let part = 0; part < parts; part++)
      for (let i = 0; i < ids.length; i++)
        gaps[i * parts + part] = gap[ids[i] * parts + part] * inverseLengths[i];
    const scale = norm(gaps) / Math.sqrt(ids.length) || 1;
    const first = this.placeOf(column, this.changing, ids.length);
    for (let part = 0; part < parts; part++)
      for (let i = 0; i < ids.length; i++) floats[first + 4 * i + part] = gaps[i * parts + part] / scale;
    return scale;
  }

  private writeBounds(column: number, z: Float64Array, scale: number): void {
    const { floats, groups } = this;
    const { bounds } = this.system;
    if (!bounds) return;
    const x = clipped(z, bounds);
    const lowerAt = this.changing + 4 * groups * this.rows.ids.length;
    const starts = [0, lowerAt, lowerAt + 4 * groups * x.length];
    for (const [k, values] of [z, bounds.lower, bounds.upper].entries())
      for (let j = 0, at = this.placeOf(column, starts[k], x.length); j < x.length; j++)
        floats[at + 4 * j] = Math.max(-FAR, Math.min(FAR, (values[j] - x[j]) / scale));
  }

  /** The first float of a right-hand side in an array that has `length` vectors for each group. */
  private placeOf(column: number, start: number, length: number): number {
    const first = column * this.rows.matrix.parts;
    return start + 4 * Math.floor(first / 4) * length + (first % 4);
  }
}
