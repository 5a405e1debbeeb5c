// How a float32 run ended, and how far its x may be off. docs/solving.md states the bounds.

import { meanRowLength } from '../../core/matrix.ts';
import { EPSILON } from '../../core/precision.ts';
import { maxAbs, norm } from '../../core/vector.ts';
import type { Status, Verdict } from '../accuracy/certify.ts';
import type { MeasuredPoint, ResidentProblem } from './problem.ts';

/** The most that rounding to float32 changes a number, as a share of it. */
export const ROUNDING: number = EPSILON.f32 / 2;
/** A gradient or gap under this many times its rounding error is as small as float32 can make it. */
const AT_FLOOR = 4;
/** With a larger estimate, float32 has not resolved the system, however small the gradient. */
const UNRESOLVED = 0.1;

/** What probes have shown of [A; D]. Right-hand sides share it. */
export interface Spectrum {
  /** At most the least singular value, or 0. */
  least: number;
  /** About the largest, once LSQR's probes have run. */
  largest?: number;
}

export interface ResidentVerdict extends Omit<Verdict, 'proposal'> {
  readonly point: MeasuredPoint;
}

/** Bounds on the rounding errors in a residual at x, and in the product of the adjoint with a unit vector. */
export function roundingAt(
  problem: ResidentProblem,
  { largest = problem.frobenius + problem.mostDamping }: Spectrum,
  { x, residualNorm }: MeasuredPoint,
): { residual: number; adjoint: number } {
  const { origin, frobenius, mostDamping, structure } = problem;
  const terms = Math.min(frobenius * maxAbs(x) + mostDamping * norm(x), 2 * largest * norm(x));
  // The errors of a long sum add up at random.
  const roundings = 4 + Math.sqrt(meanRowLength(structure)) / 8;
  return {
    residual: roundings * ROUNDING * (origin.residualNorm + residualNorm + terms),
    adjoint: ROUNDING * Math.min(4 * (frobenius + mostDamping), 10 * largest),
  };
}

/** A bound on ‖x − x*‖, and whether rounding explains all that is left. */
function errorOf(
  problem: ResidentProblem,
  spectrum: Spectrum,
  point: MeasuredPoint,
): { error: number; isAtFloor: boolean } {
  const { x, residualNorm, gradient, dual } = point;
  const { leastDamping, bounds, frobenius, mostDamping, x0 } = problem;
  const rounding = roundingAt(problem, spectrum, point);
  const least = Math.max(spectrum.least, leastDamping);
  const slope = gradient + rounding.adjoint * residualNorm;
  const byGradient = (Math.min(slope / least, bounds ? Infinity : residualNorm) + rounding.residual) / least;
  const largest = Math.min(frobenius + mostDamping, 2 * (spectrum.largest ?? Infinity));
  if (!dual)
    return {
      error: byGradient,
      isAtFloor: gradient <= AT_FLOOR * (largest * rounding.residual + rounding.adjoint * residualNorm),
    };
  // x is the exact answer for b less the gap, and for x0 plus the drift.
  const driftRounding = rounding.adjoint * dual.size + 2 * ROUNDING * (norm(x0) + norm(x));
  const byGap = (dual.gap + rounding.residual) / (2 * leastDamping) + dual.drift + driftRounding;
  return {
    error: Math.min(byGradient || Infinity, byGap),
    isAtFloor: dual.gap <= AT_FLOOR * rounding.residual && dual.drift <= AT_FLOOR * driftRounding,
  };
}

function relativeErrorOf(
  { xScale, origin }: ResidentProblem,
  { x, gradient }: MeasuredPoint,
  error: number,
): number | null {
  const size = norm(x);
  if (size === 0 && origin.residualNorm === 0) return 0;
  // x* is 0 then, or as good as, and the error is absolute.
  if (size === 0 && gradient === 0 && error < Infinity) return error * xScale;
  const whole = error + ROUNDING * size;
  return whole < size ? whole / (size - whole) : null;
}

/** `hasSettled` says that the method's own test for a minimum was met, which is necessary but not sufficient. */
export function certifyResident(
  problem: ResidentProblem,
  spectrum: Spectrum,
  point: MeasuredPoint,
  hasSettled: boolean,
): ResidentVerdict {
  const { origin, tolerance, noise, leastDamping } = problem;
  const { error, isAtFloor } = errorOf(problem, spectrum, point);
  const errorEstimate = relativeErrorOf(problem, point, error);
  const isOptimal = hasSettled && isAtFloor && (errorEstimate ?? 1) <= UNRESOLVED;
  const isWithin = (name: 'misfit' | 'unweightedMisfit' | 'unitRowMisfit'): boolean =>
    (point[name] ?? Infinity) <= tolerance * origin[name];
  // To fit a few large rows is not enough. An optimal x is excused that test, as it is optimal for A as given.
  const fits = isWithin('misfit') && (isOptimal || isWithin('unitRowMisfit'));
  let status: Status = isOptimal ? 'least-squares' : 'stalled';
  if (problem.endsOnError) status = (errorEstimate ?? 1) <= tolerance ? 'least-squares' : status;
  else if (noise > 0 && point.misfit <= noise) status = 'solved';
  else if (fits) status = isWithin('unweightedMisfit') ? 'solved' : 'least-squares';
  const converged = status !== 'stalled';
  const leastNorm = converged && (spectrum.least > 0 || leastDamping > 0 || errorEstimate === 0);
  return { status, converged, leastNorm, errorEstimate, point };
}
