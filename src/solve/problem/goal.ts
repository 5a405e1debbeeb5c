import type { Precision } from '../../core/precision.ts';
import { norm } from '../../core/vector.ts';
import type { Point } from './point.ts';
import type { Scaling } from './scaling.ts';
import type { System } from './system.ts';

export const DEFAULT_TOLERANCE: Record<Precision, number> = { f32: 1e-5, f64: 1e-10 };
/** A run aims for an error under this many times its tolerance. */
export const ERROR_PER_TOLERANCE: Record<Precision, number> = { f32: 100, f64: 1e4 };
/** Up to here, A is factored if that is the only way to an error estimate. */
const MAX_ESTIMATED_COLUMNS = 2048;
/** The discrepancy principle needs a factor above 1. */
export const DISCREPANCY_FACTOR = 1.02;

/** When a run has converged, and when it has done enough. */
export interface Goal {
  /** The relative residual at which x fits, on the rows that are not zero. */
  readonly residual: number;
  /** The residual norm that the caller's noise accounts for, or 0. */
  readonly noise: number;
  /** With damping or bounds a small residual is not the aim, and x has converged at this relative error instead. */
  readonly error?: number;
  /** A run goes on while its error estimate is over this, and a stage can lower it. */
  readonly errorAllowance: number;
  /** Whether a converged x must come with an error estimate, or is worth some passes to get one. */
  readonly estimate: 'required' | 'preferred' | 'optional';
  /** Whether an x that fits is within the tolerance on the caller's own rows too: zero ones, and with no weights. */
  isSolvedAt?(point: Point): boolean;
}

function needOfEstimate({ A, hasUnevenColumns, hasUnevenRows }: System): Goal['estimate'] {
  if (A.entries && A.cols <= MAX_ESTIMATED_COLUMNS) return 'required';
  // A small column can be far off under a small residual, so uneven columns are measured at any size.
  return A.cols <= MAX_ESTIMATED_COLUMNS || (hasUnevenColumns && !hasUnevenRows) ? 'preferred' : 'optional';
}

/** For damping or bounds. An `error` of 0 asks for an x that is optimal to working precision. */
export function goalOfError(system: System, error: number, errorAllowance: number): Goal {
  return { residual: system.A.epsilon, noise: 0, error, errorAllowance, estimate: needOfEstimate(system) };
}

type Wanted = { tolerance?: number; noiseLevel?: number; finish?: string };

export function goalOf(system: System, scaling: Scaling, wanted: Wanted, precision: Precision): Goal {
  const { tolerance = DEFAULT_TOLERANCE[precision], noiseLevel = 0, finish } = wanted;
  const errorAllowance = ERROR_PER_TOLERANCE[precision] * tolerance;
  const noise = scaling.reachablePart(DISCREPANCY_FACTOR * noiseLevel);
  const estimate = finish === 'none' || noise > 0 ? 'optional' : needOfEstimate(system);
  if (system.damping || scaling.posed.bounds)
    return { ...goalOfError(system, tolerance, errorAllowance), estimate };

  // b on zero rows takes its share of the tolerance. If it takes all, the result is a least-squares fit, and a loose
  // tolerance would not make that optimal.
  const left = scaling.hasUnreachablePart
    ? scaling.reachablePart(tolerance * scaling.weightedRhsNorm) / norm(scaling.posed.b)
    : tolerance;
  const residual = Math.min(tolerance, left ? Math.max(left, system.A.epsilon) : DEFAULT_TOLERANCE.f64);
  const solved = tolerance * scaling.rhsNorm * (1 + system.rounding);
  return {
    residual,
    noise,
    errorAllowance,
    estimate,
    isSolvedAt: (at) => scaling.residualNormAt(at) <= solved,
  };
}
