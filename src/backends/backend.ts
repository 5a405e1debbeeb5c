import type { Float32Matrix, StoredMatrix } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import type { Algebra, Block } from './algebra.ts';
import type { EngineInfo } from './engine.ts';
import type { Kaczmarz } from './kaczmarz.ts';
import type { DeviceLsqr } from './lsqr.ts';
import type { ResidentMatrix } from './resident.ts';
import type { TrialPlan, TrialStepper } from './trials.ts';

export type Sweep = { size: number; adjoint: Float64Array };

/** A vector y with an entry for each row of WA, for a diagonal W. It stays on the back end between passes. */
export interface ResidentVector {
  /** y = keep·y + WAx, in one pass over A that also gives ‖y‖ and AᴴWy. With no x, y stays as it is. */
  sweep(x?: Float64Array, keep?: number): Sweep;
  read(): Float64Array;
}

/** How to hand over unit rows in float32, as the shaders read them. */
export interface Packing {
  /** Ranges of unit rows. */
  readonly pieces: readonly [number, number][];
  /** The floats that all rows before this one take, with their padding. */
  floatsBefore(row: number): number;
  /** `floats` starts with that piece, and is good until this returns. */
  take(piece: number, floats: Float32Array): void;
  readonly pause: Pause;
}

/** A matrix on a back end, with float64 passes over the whole of it. */
export interface HeldMatrix {
  readonly rowNorms: Float64Array;
  /** Once for each float of a row. */
  readonly columnNorms: Float64Array;
  readonly algebra: Algebra;
  /** What runs the passes and the algebra. `kaczmarz` may run elsewhere. */
  describe(): EngineInfo;
  /** Good until the next call. `weights` is the diagonal of W, by default all ones. */
  residentVector(y: Float64Array, weights?: Float64Array): ResidentVector;
  /** A times each vector, or Aᴴ if `transposed`. Offered where that is faster than a pass for each. */
  products?(vectors: readonly Float64Array[], transposed: boolean): Float64Array[];
  /** Adds the outer products of rows `from` to `to`, taken as plain floats, to the upper triangle of `out`. */
  addGram(out: Block, from: number, to: number): void;
  /** Adds a sketch of WA to the column `out`, row by row. It has a section of `size` rows for each key. */
  addSketch(out: Block, keys: readonly number[], size: number, weights?: Float64Array): void;
  /** Offered where it is faster than plain TypeScript. */
  packRows?(rows: UnitRows, packing: Packing): Promise<void>;
  readonly kaczmarz: Kaczmarz;
  /** Offered where a device can take LSQR's passes, in float32. Its jobs must have `refines`. */
  openLsqr?(pause: Pause): Promise<DeviceLsqr>;
  close(): void;
}

export interface Backend {
  openTrials(plan: TrialPlan): Promise<TrialStepper>;
  /** Throws for NaN or infinity in A. */
  hold(matrix: StoredMatrix, pause?: Pause): Promise<HeldMatrix>;
  /** Offered where a whole solve can run in float32, away from the host. */
  reside?(matrix: StoredMatrix | Float32Matrix, pause: Pause): Promise<ResidentMatrix>;
}

/**
 * ‖a_r − σ·a_s‖² of unit rows at or below which the difference is rounding error.
 * Such a direction is dropped, which leaves a plain Kaczmarz step.
 */
export const PARALLEL_SEPARATION = { f32: 1e-10, f64: 1e-26 } as const;
