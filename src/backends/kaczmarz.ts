// The 2SRK steps of a solve. A step works out `pairs` pairs of rows at the same x, and adds up their moves along the
// rows' sums and along their differences into two directions. It goes to the point nearest the solution along those.
//
// The primal form takes these steps on Ax = b, with the last step as a third direction: its momentum.
//
// The dual form takes damping d and bounds. With an extra unknown v for each row, [A, dI](x; v) = b is consistent for
// every b, and its solution nearest (x0; 0) minimises ‖Ax − b‖² + d²‖x − x0‖². So the usual steps run on the longer
// rows of [A, dI]. They update y = v/d and z = x0 + Aᴴy, and x is z clipped to the bounds. z itself must stay
// unclipped, or the steps would converge to the wrong point. Several right-hand sides take this form even with d = 0.
// Then there is no v, and y only adds up the multiples of the rows.

import type { Bounds } from '../core/bounds.ts';
import type { Pause } from '../core/pacing.ts';
import { distinctInSteps, shuffledPasses } from '../core/pair-sampling.ts';
import type { Precision } from '../core/precision.ts';
import { drawRows, makeSampler, type Sampling } from '../core/sampling.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import type { EngineInfo } from './engine.ts';
import type { Stepper, Stretch, Timed } from './stepper.ts';

export interface DualForm {
  readonly damping: number;
  /** For a real system only. */
  readonly bounds?: Bounds;
}

export interface KaczmarzJob {
  /** The iterates that are to share each row. */
  readonly iterates: number;
  readonly sampling: Sampling;
  readonly seed: number;
  /** Absent for the primal form. */
  readonly dual?: DualForm;
}

/** Where one right-hand side starts. All but z have an entry for each row of A. */
export interface Iterate {
  readonly rhs: Float64Array;
  readonly z: Float64Array;
  /** For the dual form: y, and the gap b − d²y − Ax, which is zero at the solution. */
  readonly dual?: { readonly y: Float64Array; readonly gap: Float64Array };
}

/** A stretch of the job's one sequence of rows. */
export interface KaczmarzSteps extends Stretch {
  /** An iterate that is not active may be left behind. */
  readonly isActive: readonly boolean[];
}

/** What the steps have met since their window started. */
export interface KaczmarzReport extends Timed {
  /** For each iterate, the sum of the squared gaps of the rows drawn. The primal form sums those of unit rows. */
  readonly squares: readonly number[];
  /**
   * In the primal form, the least ‖q‖², where q is the difference of a pair's unit rows. A step magnifies errors by
   * 1/‖q‖.
   */
  readonly leastSeparation?: number;
}

export interface KaczmarzState {
  /** One iterate's x in the primal form, and its y in the dual. Ask before the stepper goes on. */
  vector(iterate: number): Float64Array;
}

export interface KaczmarzStepper
  extends Stepper<readonly Iterate[], KaczmarzSteps, KaczmarzReport, KaczmarzState> {
  readonly pairs: number;
  /** The most iterates at once. */
  readonly capacity: number;
}

/** A back end's offer to take 2SRK steps on the matrix that it holds. */
export interface Kaczmarz {
  readonly precision: Precision;
  /** Pairs in a step. The dual form has fewer if A has too few rows. */
  readonly pairs: number;
  /** The fewest steps that repay a round trip. */
  readonly minSteps: number;
  describe(): EngineInfo;
  /** Memory is freed in stack order: close the stepper before any lasting allocation. */
  open(job: KaczmarzJob, pause: Pause): Promise<KaczmarzStepper>;
}

/**
 * In the dual form, ‖q‖² is taken as 2 − 2|μ| for the rows' inner product μ. That is accurate enough, as damping keeps
 * rows apart. Under this limit it is rounding error, and no step is taken along q.
 */
export const LEAST_DUAL_SEPARATION = { f32: 1e-5, f64: 1e-12 } as const;

/** A step leaves out a direction with less than this share of its square outside the others. */
export const DEPENDENT_PIVOT = 1e-4;

/** It also leaves out one whose terms cancel to this share of their squares, which only noise can cause. */
export const CANCELLED_SHARE = 1e-6;

/**
 * Momentum takes the error to be orthogonal to the last step. Rounding and noise make that slightly untrue, and each
 * step hands the fault on, times its multiple of the last. So a step that wants a larger multiple than this takes none.
 */
export const MAX_MOMENTUM = 1;

/** The most steps in one call of `advance`. */
export function maxSteps(pairs: number): number {
  return Math.min(4096, Math.ceil(2 ** 18 / pairs));
}

export interface Picker {
  readonly pairs: number;
  /** The indices of the unit rows that these steps take. */
  pick(steps: Stretch): Uint32Array;
}

/** The primal form draws the rows of trial 0. The dual form has each row at most once in a step. */
export function pickerFor(
  { norms }: Pick<UnitRows, 'norms'>,
  { sampling, seed, dual }: KaczmarzJob,
  most: number,
): Picker {
  const rows = norms.length;
  const pairs = dual ? Math.max(1, Math.min(most, Math.floor(rows / 2))) : most;
  const lengths = dual && sampling === 'norm' ? norms.map((size) => Math.hypot(size, dual.damping)) : norms;
  const shuffles = dual && sampling === 'without-replacement';
  const drawn = shuffles ? shuffledPasses(seed, rows) : makeSampler(sampling, seed, lengths, 2);
  const sampler = dual ? distinctInSteps(drawn, rows, pairs) : drawn;
  const pick: Picker['pick'] = ({ from, to }) =>
    drawRows(sampler, { firstTrial: 0, trials: 1, from: from * pairs, to: to * pairs });
  return { pairs, pick };
}
