// The state of a solve's steps, as shaders/steps/many-pairs.wgsl reads it. Float32 holds only a correction: each
// iterate is scaled so that its gaps are about 1, and in the dual form it is shifted so that its x and y are zero.

import { clipped } from '../../core/bounds.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { divided, inverses, maxAbs, norm, plusScaled } from '../../core/vector.ts';
import type { DualForm, Iterate } from '../kaczmarz.ts';
import type { DeviceRows } from './system.ts';

/** Stands for infinity, which a shader need not know. */
const FAR = 1e30;

const PARTS = ['z', 'lastStep', 'duals', 'rhs', 'lower', 'upper', 'shares', 'u', 'v'] as const;
type Part = (typeof PARTS)[number];

/** Where the parts of the state lie, in floats. */
export class StateLayout {
  /** Floats in a cell, which has one number of each iterate in a group. */
  readonly width: number;
  readonly groups: number;
  readonly cols: number;
  readonly starts = {} as Record<Part, number>;
  readonly floats: number = 0;

  constructor(
    readonly rows: Pick<DeviceRows, 'structure' | 'count'>,
    readonly dual: DualForm | undefined,
    readonly iterates: number,
  ) {
    const { count, structure: matrix } = rows;
    this.width = iterates * matrix.parts > 2 ? 4 : iterates * matrix.parts;
    this.groups = Math.ceil((iterates * matrix.parts) / 4);
    this.cols = 4 * Math.ceil(matrix.cols / 4);
    const [byColumn, byRow] = [this.cols, count].map((cells) => cells * this.width * this.groups);
    const bound = dual?.bounds ? byColumn : 0;
    const lengths = {
      z: byColumn,
      lastStep: dual ? 0 : byColumn,
      duals: dual ? byRow : 0,
      rhs: byRow,
      lower: bound,
      upper: bound,
      shares: dual ? 3 * count : 0,
      u: byColumn,
      v: byColumn,
    };
    for (const part of PARTS) {
      this.starts[part] = this.floats;
      this.floats += lengths[part];
    }
  }

  /** The shader's `Shape`. */
  shape(): Uint32Array {
    return Uint32Array.of(this.cols, this.rows.count, ...PARTS.map((part) => this.starts[part]));
  }

  /** The first float of an iterate in a part that has `cells` cells for each group. */
  placeOf(iterate: number, part: Part, cells: number): number {
    const first = iterate * this.rows.structure.parts;
    return this.starts[part] + Math.floor(first / 4) * cells * this.width + (first % 4);
  }

  /** Puts a vector over the columns in its place among `floats`, which begin at float `offset` of the state. */
  writeColumns(floats: Float32Array, iterate: number, part: Part, values: Float64Array, offset = 0): void {
    const [at, { parts }] = [this.placeOf(iterate, part, this.cols) - offset, this.rows.structure];
    for (let j = 0; j < values.length; j++)
      floats[at + (j >> (parts - 1)) * this.width + (j % parts)] = Math.max(-FAR, Math.min(FAR, values[j]));
  }

  readZ(floats: Float32Array, iterate: number): Float64Array {
    const [at, { cols, parts }] = [this.placeOf(iterate, 'z', this.cols), this.rows.structure];
    const z = new Float64Array(cols * parts);
    for (let j = 0; j < z.length; j++) z[j] = floats[at + (j >> (parts - 1)) * this.width + (j % parts)];
    return z;
  }
}

/** Turns iterates into the floats of a state, and back. */
export class StateImage {
  /** All that the host writes. It is good until the next `write`. */
  readonly floats: Float32Array;
  /** Of the rows of [A, dI]. */
  private readonly inverseLengths: Float64Array;
  /** What the device's gaps are to be multiplied by, beside an iterate's own scale. */
  readonly gapUnit: number = 1;

  constructor(
    private readonly layout: StateLayout,
    private readonly rows: UnitRows,
  ) {
    const { dual, starts } = layout;
    const { norms } = rows;
    const lengths = dual?.damping ? norms.map((size) => Math.sqrt(size * size + dual.damping ** 2)) : norms;
    this.floats = new Float32Array(starts.u);
    this.inverseLengths = inverses(lengths);
    if (!dual) return;
    this.gapUnit = maxAbs(lengths);
    for (let i = 0, at = starts.shares; i < norms.length; i++, at += 3) {
      this.floats[at] = norms[i] / lengths[i];
      this.floats[at + 1] = (dual.damping / lengths[i]) ** 2;
      this.floats[at + 2] = (lengths[i] / this.gapUnit) ** 2;
    }
  }

  /** Gives the scale that each iterate was divided by. */
  write(iterates: readonly Iterate[]): number[] {
    const { layout, floats } = this;
    floats.fill(0, 0, layout.starts.shares);
    return iterates.map(({ rhs, z, dual }, iterate) => {
      const scale = this.writeGaps(iterate, dual?.gap ?? rhs);
      const bounds = layout.dual?.bounds;
      const origin = dual ? clipped(z, bounds) : new Float64Array(z.length);
      for (const [name, values] of Object.entries({ z, ...bounds }))
        layout.writeColumns(floats, iterate, name as Part, divided(plusScaled(values, -1, origin), scale));
      return scale;
    });
  }

  /** An iterate's x or y, from its start and the floats that the steps have changed. */
  read(changed: Float32Array, iterate: number, { dual }: Iterate, scale: number): Float64Array {
    const { layout, inverseLengths } = this;
    const { ids, matrix } = this.rows;
    const { parts } = matrix;
    if (!dual) return divided(layout.readZ(changed, iterate), 1 / scale);
    const [y, first] = [dual.y.slice(), layout.placeOf(iterate, 'duals', ids.length)];
    for (let part = 0; part < parts; part++)
      for (let i = 0, at = first + part; i < ids.length; i++, at += layout.width)
        y[ids[i] * parts + part] += scale * changed[at] * inverseLengths[i];
    return y;
  }

  private writeGaps(iterate: number, gap: Float64Array): number {
    const { floats, inverseLengths, layout } = this;
    const { ids, matrix } = this.rows;
    const { parts } = matrix;
    const gaps = new Float64Array(ids.length * parts);
    for (let part = 0; part < parts; part++)
      for (let i = 0; i < ids.length; i++)
        gaps[i * parts + part] = gap[ids[i] * parts + part] * inverseLengths[i];
    const scale = norm(gaps) / Math.sqrt(ids.length) || 1;
    const first = layout.placeOf(iterate, 'rhs', ids.length);
    for (let part = 0; part < parts; part++)
      for (let i = 0; i < ids.length; i++)
        floats[first + layout.width * i + part] = gaps[i * parts + part] / scale;
    return scale;
  }
}
