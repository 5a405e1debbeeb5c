// 2SRK with damping d and bounds, as ascent on the dual. With an extra unknown v for each row, [A, dI](x; v) = b is
// consistent for every b, and its solution nearest (x0; 0) minimises ‖Ax − b‖² + d²‖x − x0‖². So the usual steps run
// on the "longer rows" of [A, dI]. They update y = v/d and z = x0 + Aᴴy, and x is z clipped to the bounds. z itself
// must stay unclipped, or the steps would converge to the wrong point.
import type { Bounds } from '../core/bounds.ts';
import type { Pipelined, Precision, Timed } from './backend.ts';

export interface DualSystem {
  readonly damping: number;
  /** For a real system only. */
  readonly bounds?: Bounds;
}

/** Where one right-hand side stands. All but z have an entry for each row of A. */
export interface DualState {
  readonly rhs: Float64Array;
  readonly y: Float64Array;
  readonly z: Float64Array;
  /** b − d²y − Ax: zero at the solution. */
  readonly gap: Float64Array;
}

export interface DualAdvance extends Timed {
  /** At the end of a window, each right-hand side's sum of the squared gaps of the rows in it. */
  readonly sums?: number[];
}

/** Advances several right-hand sides along the same rows. */
export interface DualEngine extends Pipelined {
  readonly precision: Precision;
  /** The rows of one step must all differ, unless A has only one. */
  readonly pairs: number;
  /** The most right-hand sides at once. */
  readonly capacity: number;
  begin(states: readonly DualState[]): void;
  /** Takes a step for each `pairs` pairs of row indices. A right-hand side that is not active may be left behind. */
  advance(picks: Uint32Array, isActive: readonly boolean[], endsWindow: boolean): Promise<DualAdvance>;
  /** The y of one right-hand side, as of the end of the last window or later. */
  read(column: number): Float64Array;
  close(): void;
}

/**
 * For two unit rows with inner product μ, their difference q has ‖q‖² = 2 − 2|μ|. That formula is accurate enough
 * here, as damping keeps rows apart. Under this limit it is rounding error, and no step is taken along q.
 */
export const LEAST_DUAL_GAP = { f32: 1e-5, f64: 1e-12 } as const;

/** A step has each row at most once. */
export function dualPairs(wanted: number, rows: number): number {
  return Math.max(1, Math.min(wanted, Math.floor(rows / 2)));
}
