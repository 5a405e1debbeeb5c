// What factors and probes have shown of a system. Later right-hand sides start from it.

import { countNonzero, maxAbs, multiplied } from '../../core/vector.ts';
import type { Factor } from '../../linalg/factor.ts';
import type { System } from '../problem/system.ts';

/** How sensitive x is to changes in A and b. A⁺ is the pseudoinverse, and C the diagonal of A's column norms. */
export interface Conditioning {
  readonly rank: number;
  readonly condition?: number;
  /** At least ‖A⁺‖. */
  readonly inverseNorm: number;
  /** At least ‖CA⁺‖. */
  readonly scaledInverseNorm: number;
  /** The relative change in each column to allow for: rounding, and whatever was given up to lower the rank. */
  readonly perturbation: number;
  /** Set on a damped system whose factor is that of A without the damping. */
  readonly isOfUndampedA?: boolean;
}

export type FactorKind = 'cholesky' | 'sketch' | 'qr';

/** A factor gives a preconditioner N, and no singular value of AN is under this. A sketch comes nearest, at 2/3. */
export const LEAST_SINGULAR_VALUE = 0.5;

export interface Factored<Kind extends Factor = Factor> extends Conditioning {
  readonly factor: Kind;
  /** Bounds on ‖AZ‖ for the factor's null space Z: for A as it is given, and for any A within the perturbation. */
  readonly nullImage: { readonly given: number; readonly perturbed: number };
  /** A first x for a right-hand side, where the factor gives one without a pass over A. */
  readonly guess?: (b: Float64Array) => Float64Array;
}

export function isFactored(conditioning?: Conditioning): conditioning is Factored {
  return conditioning !== undefined && 'factor' in conditioning;
}

/** A normal random number is smaller than this about once in 100,000: the chance that a probe misses a direction. */
export const VANISHED = 1e-5;

/** What a probe has shown of AS, where the diagonal S scales the columns. A probe solves Ax = 0 from random starts. */
export interface Probed extends Conditioning {
  /** At most the least nonzero singular value of AS. */
  readonly leastSingularValue: number;
  /** An orthonormal basis of A's null space, zero columns aside, and how far it may lean out of it. */
  readonly nullVectors: readonly Float64Array[];
  readonly nullError: number;
}

/** What was scaled to unit norm. */
export type Equilibrated = 'none' | 'rows' | 'columns' | 'rows and columns';

/** What follows from a lower bound, `least`, on the singular values of WAS. S has 0 at zero columns. */
export function probedWith(
  { operator, rounding }: System,
  { weights, scales }: { weights?: Float64Array; scales: Float64Array },
  least: number,
  nullVectors: Float64Array[] = [],
  nullError = 0,
): Probed {
  const leastSingularValue = least / (weights ? maxAbs(weights) : 1);
  return {
    rank: (countNonzero(operator.columnNorms) - nullVectors.length) / operator.parts,
    inverseNorm: maxAbs(scales) / leastSingularValue,
    scaledInverseNorm: maxAbs(multiplied(scales, operator.columnNorms)) / leastSingularValue,
    perturbation: rounding,
    leastSingularValue,
    nullVectors,
    nullError,
  };
}

/** If no column is longer than this many times the damping, that bounds the error well enough with no probe. */
const WELL_DAMPED = 1e3;

export class Measurements {
  /** Null for one that was tried and cannot be trusted. */
  readonly factors: { [Kind in FactorKind]?: Factored | null } = {};
  readonly probes: { [Name in Equilibrated]?: Probed } = {};

  constructor(system: System) {
    const { leastDamping, operator } = system;
    const longest = maxAbs(operator.columnNorms);
    if (!(leastDamping > 0 && longest <= WELL_DAMPED * leastDamping)) return;
    const known = probedWith(system, { scales: operator.columnNorms.map(Math.sign) }, leastDamping);
    this.probes.none = known;
    this.probes.columns = { ...known, leastSingularValue: leastDamping / longest };
  }
}
