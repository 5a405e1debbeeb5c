import { clipped } from '../../core/bounds.ts';
import { widthOf } from '../../core/matrix.ts';
import { addRow, drainRow, rowDot } from '../../core/rows.ts';
import {
  abs2,
  conj,
  minus,
  ONE,
  phase,
  plus,
  type Scalar,
  scalarAt,
  scaled,
  times,
} from '../../core/scalar.ts';
import type { UnitRows } from '../../core/unit-rows.ts';
import { addScaled } from '../../core/vector.ts';
import type { Precision } from '../backend.ts';
import {
  type DualAdvance,
  type DualEngine,
  type DualState,
  type DualSystem,
  LEAST_DUAL_GAP,
} from '../dual.ts';
import { bestLengths } from './directions.ts';

/** One part of a pair's step: a multiple of the conjugate of each of its two longer rows, and its squared length. */
interface Part {
  readonly multiples: Scalar[];
  readonly gain: number;
}

export class ReferenceDual implements DualEngine {
  readonly precision: Precision = 'f64';
  private states: DualState[] = [];
  private sums: number[] = [];
  /** Zero between calls. */
  private readonly scratch: Float64Array;

  constructor(
    private readonly rows: UnitRows,
    private readonly system: DualSystem,
    readonly pairs: number,
    readonly capacity: number,
  ) {
    this.scratch = new Float64Array(widthOf(rows.matrix));
  }

  begin(states: readonly DualState[]): void {
    this.states = states.map((state) => ({ ...state, y: state.y.slice(), z: state.z.slice() }));
  }

  async advance(picks: Uint32Array, isActive: readonly boolean[], endsWindow: boolean): Promise<DualAdvance> {
    const sums = this.states.map((state, column) => {
      let sum = this.sums[column] ?? 0;
      for (let at = 0; isActive[column] && at < picks.length; at += 2 * this.pairs)
        sum += this.takeStep(state, Array.from(picks.subarray(at, at + 2 * this.pairs)));
      return sum;
    });
    this.sums = endsWindow ? [] : sums;
    return endsWindow ? { sums } : {};
  }

  read(column: number): Float64Array {
    return this.states[column].y.slice();
  }

  close(): void {}

  /** The steps along p = a_r + σa_s and q = a_r − σa_s, for the longer rows at unit norm. */
  private pairParts([r, s]: number[], [gapR, gapS]: Scalar[]): Part[] {
    const { scratch, rows, system } = this;
    const { matrix, ids, norms } = rows;
    const [lengthR, lengthS] = [r, s].map((row) => Math.hypot(norms[row], system.damping));
    addRow(matrix, ids[s], ONE, scratch);
    const mu = r === s ? ONE : scaled(rowDot(matrix, ids[r], scratch), 1 / (lengthR * lengthS));
    drainRow(matrix, ids[s], scratch);
    return [phase(mu), scaled(phase(mu), -1)].map((sigma) => {
      const square = 2 + 2 * times(conj(sigma), mu).re;
      const gap = plus(scaled(gapR, 1 / lengthR), times(sigma, scaled(gapS, 1 / lengthS)));
      const along = scaled(gap, square > LEAST_DUAL_GAP.f64 ? 1 / square : 0);
      const multiples = [scaled(along, 1 / lengthR), scaled(times(conj(sigma), along), 1 / lengthS)];
      return { multiples, gain: abs2(along) * square };
    });
  }

  private takeStep({ rhs, y, z }: DualState, drawn: number[]): number {
    const { matrix, ids } = this.rows;
    const { damping, bounds } = this.system;
    const { parts } = matrix;
    const x = clipped(z, bounds);
    const gaps = drawn.map((row) => {
      const owed = minus(scalarAt(rhs, ids[row], parts), scaled(scalarAt(y, ids[row], parts), damping ** 2));
      return minus(owed, rowDot(matrix, ids[row], x));
    });
    const steps = Array.from({ length: this.pairs }, (_, i) =>
      this.pairParts(drawn.slice(2 * i, 2 * i + 2), gaps.slice(2 * i, 2 * i + 2)),
    );

    // Each kind of part adds up to one direction: the change in z, and after it the change in v of each row drawn.
    const multiples = [0, 1].map((kind) => steps.flatMap((pair) => pair[kind].multiples));
    const directions = multiples.map((ofRows, kind) => {
      const vector = new Float64Array(z.length + 2 * drawn.length);
      for (const [i, multiple] of ofRows.entries()) {
        addRow(matrix, ids[drawn[i]], multiple, vector);
        vector.set([damping * multiple.re, damping * multiple.im], z.length + 2 * i);
      }
      return { vector, product: steps.reduce((sum, pair) => sum + pair[kind].gain, 0) };
    });
    const lengths = this.pairs === 1 ? [1, 1] : bestLengths(directions);
    for (const [kind, length] of lengths.entries()) {
      addScaled(z, length, directions[kind].vector);
      for (const [i, { re, im }] of multiples[kind].entries()) {
        y[ids[drawn[i]] * parts] += length * re;
        if (parts === 2) y[2 * ids[drawn[i]] + 1] += length * im;
      }
    }
    return gaps.reduce((sum, gap) => sum + abs2(gap), 0);
  }
}
