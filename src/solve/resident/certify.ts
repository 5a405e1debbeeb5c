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
export const UNRESOLVED = 0.1;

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

/**
 * Bounds on the rounding errors in a residual at x, on the rows of A and on those of the damping, and in the product of
 * Aᴴ with a unit vector.
 */
export function roundingAt(
  problem: ResidentProblem,
  { largest = problem.frobenius }: Spectrum,
  { x, misfit }: MeasuredPoint,
): { residual: number; pull: number; adjoint: number } {
  const { origin, frobenius, mostDamping, structure, x0 } = problem;
  const terms = Math.min(frobenius * maxAbs(x), 2 * largest * norm(x));
  // The errors of a long sum add up at random.
  const roundings = 4 + Math.sqrt(meanRowLength(structure)) / 8;
  return {
    residual: roundings * ROUNDING * (origin.misfit + misfit + terms),
    pull: 4 * ROUNDING * mostDamping * (norm(x0) + norm(x)),
    // The second term is for a column whose values repeat, as an intercept's do. Its errors all go the same way.
    adjoint: ROUNDING * (Math.min(4 * frobenius, 10 * largest) + (16 * frobenius) / Math.sqrt(x.length)),
  };
}

/** A bound on ‖x − x*‖, and whether rounding explains all that is left. */
function errorOf(
  problem: ResidentProblem,
  spectrum: Spectrum,
  point: MeasuredPoint,
): { error: number; isAtFloor: boolean } {
  const { x, residualNorm, misfit, gradient, dual } = point;
  const { leastDamping, bounds, frobenius, mostDamping, x0 } = problem;
  const rounding = roundingAt(problem, spectrum, point);
  const least = Math.max(spectrum.least, leastDamping);
  const inRange = Math.min((gradient + rounding.adjoint * misfit) / least, bounds ? Infinity : residualNorm);
  const byGradient = (inRange + rounding.residual * Math.min(1, frobenius / least) + rounding.pull) / least;
  const largest = Math.min(frobenius, 2 * (spectrum.largest ?? Infinity));
  const floor = largest * rounding.residual + mostDamping * rounding.pull + rounding.adjoint * misfit;
  if (!dual) return { error: byGradient, isAtFloor: gradient <= AT_FLOOR * floor };
  // x is the exact answer for b less the gap, and for x0 plus the drift.
  const driftRounding = rounding.adjoint * dual.size + 2 * ROUNDING * (norm(x0) + norm(x));
  const byGap = (dual.gap + rounding.residual) / (2 * leastDamping) + dual.drift + driftRounding;
  return {
    error: Math.min(byGradient || Infinity, byGap),
    isAtFloor: dual.gap <= AT_FLOOR * rounding.residual && dual.drift <= AT_FLOOR * driftRounding,
  };
}

function relativeErrorOf(
  { bounds, origin }: ResidentProblem,
  { x, gradient }: MeasuredPoint,
  error: number,
): number | null {
  const size = norm(x);
  // The answer is exactly 0 if there is nothing to fit, or if the gradient holds every entry firmly at that bound.
  const isCornered =
    bounds && gradient === 0 && x.every((_, j) => bounds.lower[j] === 0 || bounds.upper[j] === 0);
  if (size === 0 && (origin.residualNorm === 0 || isCornered)) return 0;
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
