// LSQR in float32 on a device, as in linalg/lsqr.ts. It minimises ‖[A; D]Sz − (b − Ax; pull − Dx)‖ over z, for a
// diagonal damping D and scaling S. Its scalars and its stopping test stay there, so steps that come too late do
// nothing.
//
// Three more runs ride along on each load of A. As probes, each solves [A; D]Sz = [A; D]Sg for a normal g. One that
// comes near its g has seen every singular value, and the least one of its own bidiagonal matrix is that of [A; D]S
// (Avron, Druinsky and Toledo, 2019). LSQR's usual estimate can be far too high.

import type { Stepper, Stretch, Timed } from './stepper.ts';

/** A probe has arrived within this distance. All three miss a direction with a chance of 5e-7. */
export const ARRIVED = 0.01;

/** The side of an entry of x that must not move. */
export const BOTH_SIDES = 2;

/** A and b are multiplied by these, which leaves ‖[A; D]S‖ under 4. All other sizes are in those units. */
export interface Units {
  readonly matrixScale: number;
  readonly rhsScale: number;
}

/** Vectors have an entry for each float of x. */
export interface LsqrJob extends Units {
  readonly x?: Float64Array;
  readonly damping?: Float64Array;
  readonly pull?: Float64Array;
  readonly scales?: Float64Array;
  /** −1 or 1 where x is at a lower or an upper bound. It stays there unless the gradient points away. */
  readonly sides?: Float64Array;
  /** The norm of A, by which to judge whether the gradient is sure of that. */
  readonly frobenius?: number;
  /** In the place of b and of the first product with the adjoint, where the host has those in float64. */
  readonly refines?: { readonly residual: Float64Array; readonly gradient: Float64Array };
  /**
   * Other riders only measure x, in the first pass. `'fit'` finds its residual without weights and on unit rows.
   * `'gap'` finds the former too, and how well x agrees with the y of the dual form, whose z is x0 − `anchor`.
   */
  readonly riders?: 'probes' | 'fit' | 'gap';
  readonly anchor?: Float64Array;
  readonly dualDamping?: number;
  /** By default it takes no step. */
  readonly stop?: LsqrStop;
}

/** It stops at the first of these. */
export interface LsqrStop {
  readonly mostSteps: number;
  readonly residual: number;
  /** ‖gradient‖ ≤ gradientPerX·‖x + z‖ */
  readonly gradientPerX: number;
  /** ‖gradient‖ ≤ reduction·‖first gradient‖ */
  readonly reduction: number;
  /** ‖gradient‖ ≤ stationary·‖A‖·‖r‖ */
  readonly stationary: number;
}

/** What the first pass found. These are true values, to rounding. */
export interface Measured {
  /** With the damping, and without. */
  readonly residualNorm: number;
  readonly misfit: number;
  /** The norm of the gradient, less what the bounds hold back. */
  readonly gradient: number;
  readonly unweightedMisfit?: number;
  readonly unitRowMisfit?: number;
  /** ‖b − d²y − Ax‖, ‖z − x0 − Aᴴy‖ and ‖y‖. */
  readonly dual?: { readonly gap: number; readonly drift: number; readonly size: number };
}

export interface DeviceLsqrReport extends Timed {
  /** Since the start. Passes are the first one, and those that any run took a step in. */
  readonly steps: number;
  readonly passes: number;
  readonly hasStopped: boolean;
  readonly first: Measured;
  /** From the recurrences. */
  readonly residual: number;
  readonly gradient: number;
  /** At most ‖[A; D]S‖, and seldom under half of it. */
  readonly matrixNorm: number;
  /** A little under the least singular value, once all probes have arrived. */
  readonly least?: number;
}

/** Step 0 is the first pass. It reads back z. */
export type DeviceLsqr = Stepper<LsqrJob, Stretch, DeviceLsqrReport, Float64Array>;
