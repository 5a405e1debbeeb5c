// What damping and bounds add to least squares, and what can be said of any x under them.
import { type Bounds, isBlocked } from '../core/bounds.ts';
import { addScaled, distance, dot, multiplied, norm, plusScaled } from '../core/vector.ts';
import { ROUNDING } from './findings.ts';
import type { Objective, Point } from './objective.ts';
import type { Proposal } from './proposal.ts';

/** In the objective's units. Without damping or bounds, it adds nothing. */
export interface Regulariser {
  readonly damping: number;
  /** The caller's x0, towards which the damping pulls. It need not lie within the bounds. */
  readonly centre: Float64Array;
  readonly bounds?: Bounds;
}

/** The cost √(‖Ax − b‖² + d²‖x − x0‖²), where d is the damping. */
export function costOf({ regulariser: { damping, centre } }: Objective, { x, size }: Point): number {
  return damping ? Math.hypot(size, damping * norm(plusScaled(x, -1, centre))) : size;
}

/** The pull on x, Aᴴ(b − Ax) + d²(x0 − x): the direction in which the cost falls fastest. */
export function pullAt(
  { regulariser: { damping, centre } }: Objective,
  { x, gradient }: Point,
): Float64Array {
  return plusScaled(gradient, damping * damping, plusScaled(centre, -1, x));
}

/** The pull, less what the bounds hold back. It is zero at the solution, and only there. */
export function freePullAt(objective: Objective, point: Point): Float64Array {
  const { bounds } = objective.regulariser;
  const pull = pullAt(objective, point);
  return bounds ? pull.map((value, j) => (isBlocked(bounds, point.x, j, value) ? 0 : value)) : pull;
}

/**
 * How far each entry of the pull may be off, if the terms that cancel in it are off by `share`, and the residual by
 * `error`.
 */
export function pullNoise(objective: Objective, point: Point, share: number, error = 0): Float64Array {
  const { damping, centre } = objective.regulariser;
  const inResidual = share * objective.magnitudeAt(point) + error;
  return objective.prepared.held.columnNorms.map(
    (size, j) => size * inResidual + share * damping * damping * (Math.abs(point.x[j]) + Math.abs(centre[j])),
  );
}

/** Whether the cost falls by more than rounding explains. Near the optimum only the pulls can show that. */
export function isLower(objective: Objective, next: Point, point: Point): boolean {
  const [before, after] = [point, next].map((each) => costOf(objective, each));
  if (before - after > ROUNDING * (before + objective.magnitudeAt(next) + objective.magnitudeAt(point)))
    return true;
  const move = plusScaled(next.x, -1, point.x);
  const [pulls, noise] = [pullAt(objective, next), pullNoise(objective, next, ROUNDING)];
  addScaled(pulls, 1, pullAt(objective, point));
  addScaled(noise, 1, pullNoise(objective, point, ROUNDING));
  // For a quadratic, this product is exactly the fall in the squared cost.
  return dot(pulls, move) > norm(multiplied(noise, move));
}

/** Tiny damping is lost in the rounding of the cost and of the pull. It still decides between x that fit alike. */
export function isNearerAtSameFit(objective: Objective, next: Point, point: Point): boolean {
  const { damping, centre } = objective.regulariser;
  const rounding = ROUNDING * (objective.magnitudeAt(next) + objective.magnitudeAt(point));
  return (
    damping > 0 &&
    distance(next.residual, point.residual) <= rounding &&
    distance(next.x, centre) < (1 - 1e-12) * distance(point.x, centre)
  );
}

/** The most that the solution moves for a unit change in b, with or without bounds: the largest σ/(σ² + d²). */
export function responseToRhs({ regulariser: { damping }, prepared }: Objective): number {
  return Math.min(0.5, norm(prepared.held.columnNorms) / damping) / damping;
}

/**
 * A proposal for a point with no evidence from a stage. Damping makes the cost curve by at least d² in every
 * direction, which bounds the error. Without damping there is no bound.
 */
export function unaided(objective: Objective, point: Point): Proposal {
  const { damping } = objective.regulariser;
  if (!damping) return { point, nullPart: Number.POSITIVE_INFINITY };
  const pull =
    norm(freePullAt(objective, point)) + ROUNDING * norm(objective.prepared.held.columnNorms) * point.size;
  const error = pull / damping / damping + ROUNDING * objective.magnitudeAt(point) * responseToRhs(objective);
  return { point, nullPart: 0, error };
}
