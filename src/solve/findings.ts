// What stages learn about A, and the error bound that follows from it.
import { norm } from '../core/vector.ts';
import type { Factor } from '../linalg/factor.ts';
import type { Objective, Point } from './objective.ts';
import type { Prepared } from './prepared.ts';
import type { Stage } from './result.ts';

/** The relative change in each number that the bounds allow for: a few roundings. */
export const ROUNDING = 4 * Number.EPSILON;
/** A smaller sum may have lost digits to underflow, and counts as zero. */
export const UNDERFLOW = 1e-300;

/** How sensitive x is to changes in A and b. A⁺ is the pseudoinverse, and C the diagonal of A's column norms. */
export interface Conditioning {
  readonly rank: number;
  readonly condition?: number;
  /** At least ‖A⁺‖. */
  readonly inverseNorm: number;
  /** At least ‖CA⁺‖. */
  readonly scaledInverseNorm: number;
  /** The share of each column that is in doubt: rounding, and whatever was given up to lower the rank. */
  readonly doubt: number;
  /** Set on a damped view whose factor is that of A without the damping. */
  readonly isBorrowed?: boolean;
}

export type FactorKind = 'cholesky' | 'sketch' | 'qr';

export interface KnownFactor<Kind extends Factor = Factor> extends Conditioning {
  readonly factor: Kind;
  /** At least ‖AZ‖, for the factor's null space Z and any A within the doubt. */
  readonly nullImage: number;
  /** A first x for a right-hand side, where the factor gives one without a pass over A. */
  readonly guess?: (b: Float64Array) => Float64Array;
}

/** What a probe has shown of AD, where the diagonal D scales the columns. A probe solves Ax = 0 from random starts. */
export interface Probed extends Conditioning {
  /** At most the least nonzero singular value of AD. */
  readonly leastSingularValue: number;
  /** An orthonormal basis of A's null space, zero columns aside, and how far it may lean out of it. */
  readonly nullVectors: readonly Float64Array[];
  readonly nullError: number;
}

export interface Findings {
  /** Null for one that was tried and cannot be trusted. */
  readonly factors: { [Kind in FactorKind]?: KnownFactor | null };
  /** Set once a factor has given an answer, and not just measured one. Later solves then go straight to it. */
  neededFactor?: boolean;
  /** By what was scaled to unit norm. */
  readonly probes: { [Name in Stage['scaling']]?: Probed };
  /** The columns of AᴴA down to the diagonal, once a view has needed it. */
  gram?: Float64Array[];
  damped?: { readonly damping: number; readonly view: Prepared; free(): void };
}

/**
 * A bound on ‖x − x*‖ within A's row space. `removable` bounds the part of the residual that another x could remove.
 * The rest is the usual perturbation bound, for a change in each column by its own size.
 */
export function rowSpaceError(
  objective: Objective,
  point: Point,
  known: Conditioning,
  removable: number,
): number {
  const perturbed = objective.magnitudeAt(point) + known.scaledInverseNorm * point.size;
  return known.inverseNorm * (Math.min(point.size, removable) + known.doubt * perturbed);
}

/** The same, where no factor is known. `scaledGradient` is DAᴴ(b − Ax), for the D of the probe. */
export function probedError(
  objective: Objective,
  point: Point,
  probed: Probed,
  scaledGradient: Float64Array,
): number | undefined {
  const error = rowSpaceError(objective, point, probed, norm(scaledGradient) / probed.leastSingularValue);
  // The bound is governed by the shortest rows. Where rows differ greatly in norm, a large one says nothing of x.
  const isVacuous = objective.prepared.hasUnevenRows && error > objective.errorAllowance * norm(point.x);
  return isVacuous ? undefined : error;
}
