// Many small systems, each by QR. As in Kaczmarz's method the rows come a few at a time, but they update the triangle
// R, and only that is kept. Damping is where R starts. Columns and b are scaled by powers of two, or tiny entries would
// break the estimate. With D the norms of the columns, m rows, the rounding unit u, c = 4 + √m/2 + m/8 and κ = ‖DR⁻¹‖, in
// Frobenius norms,
//
//     e = c·u·‖R⁻¹‖·(‖b‖ + ‖Dx‖ + κ‖r‖)/‖x‖
//
// Here A, b and the residual r are weighted, and the damping counts as further rows. c is fitted to trials, not proved.
// Its last term is a rounding for each block of rows: where values repeat, those all go the same way.
// The estimate is e/(1 − e). It is infinite if e ≥ 0.5, if c·u·κ ≥ 0.1, or if a column, b or x is near underflow.

import type { EngineInfo } from '../backends/engine.ts';
import type { Stepper, Timed } from '../backends/stepper.ts';
import { EPSILON, type Precision } from '../core/precision.ts';
import type { RealVector } from '../core/types.ts';
import type { Floats } from '../core/vector.ts';

export const MAX_COLS = 32;

export interface BatchShape {
  readonly count: number;
  readonly rows: number;
  readonly cols: number;
  readonly sharedMatrix: boolean;
  readonly damping: number;
}

/** The caller's arrays, which may have any type, and those of the result. */
export interface BatchJob extends BatchShape {
  readonly precision: Precision;
  readonly A: RealVector;
  readonly b: RealVector;
  readonly weights?: RealVector;
  readonly x: Floats;
  readonly errorEstimate: Floats;
  readonly residualNorm: Floats;
}

/** A step is a system. `advance` fills in their part of the job's result. */
export interface BatchStepper extends Stepper<undefined, { from: number; to: number }, Timed, undefined> {
  /** The most systems at once. */
  readonly capacity: number;
  describe(): EngineInfo;
}

/** A batch keeps nothing from one piece to the next. */
export const STATELESS = { load(): void {}, read: async (): Promise<undefined> => undefined };

/** c·u */
export function roundingsOf({ rows, cols, damping }: BatchShape, precision: Precision): number {
  const m = rows + (damping > 0 ? cols : 0);
  return ((4 + Math.sqrt(m) / 2 + m / 8) * EPSILON[precision]) / 2;
}

/** Of one system, in the units of backends/costs.ts. */
export function systemWork({ rows, cols }: BatchShape): number {
  return (rows + cols) * (cols + 4) ** 2;
}

/** The floats of one system's input: its A unless that is shared, its b and its weights. */
export function inputFloats({ rows, cols, sharedMatrix, weights }: BatchJob): number {
  return rows * ((sharedMatrix ? 0 : cols) + (weights ? 2 : 1));
}

/**
 * With no copy where the values have that precision already. What underflows stays nonzero, for the estimate to see.
 */
export function partOf(values: RealVector, from: number, to: number, precision: Precision): Floats {
  const Type = precision === 'f32' ? Float32Array : Float64Array;
  const part = ArrayBuffer.isView(values)
    ? (values as Floats).subarray(from, to)
    : Array.prototype.slice.call(values, from, to);
  if (part instanceof Type) return part;
  const converted = new Type(part);
  for (let i = converted.indexOf(0); i >= 0; i = converted.indexOf(0, i + 1))
    converted[i] = Math.sign(part[i]) * 2 ** -149;
  return converted;
}
