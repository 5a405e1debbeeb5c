// What a factor of A says about an x.
import { norm, plusScaled } from '../core/vector.ts';
import { LEAST_SINGULAR_VALUE } from './factors.ts';
import { type KnownFactor, rowSpaceError } from './findings.ts';
import type { Objective, Point } from './objective.ts';
import { gradientExcess, type Proposal, ROUNDING_SLACK } from './proposal.ts';

/** The part of x0 that the solution nearest to it keeps. */
export function nullPartOfStart({ start }: Objective, { factor }: KnownFactor): Float64Array {
  return factor.nullSpace.times(factor.nullSpace.transposeTimes(start.x));
}

/** The removable residual that is as good as none. */
export function removableFloor(
  objective: Objective,
  known: KnownFactor,
  x: Float64Array,
  size: number,
): number {
  return Number.EPSILON * (objective.magnitudeAt({ x }) + known.scaledInverseNorm * size);
}

/** Once A is factored, a better x costs little. An earlier one stands only if it has no drift and some digits. */
export function isWorthKeeping({ tolerance }: Objective, { point, error, nullPart }: Proposal): boolean {
  const size = norm(point.x);
  return error !== undefined && error <= Math.max(1e-3, 100 * tolerance) * size && nullPart <= 1e-10 * size;
}

export function appraise(objective: Objective, point: Point, known: KnownFactor): Proposal {
  const { inverse, nullSpace } = known.factor;
  const removable = norm(inverse.transposeTimes(point.gradient)) / LEAST_SINGULAR_VALUE;
  const floor = (ROUNDING_SLACK / Number.EPSILON) * removableFloor(objective, known, point.x, point.size);
  const move = plusScaled(point.x, -1, objective.start.x);
  // A change in A turns its null space, the more so the larger the y with Aᴴy = x − x0.
  const turn =
    known.nullNorm && known.doubt * (known.nullNorm * norm(inverse.transposeTimes(move)) + norm(move));
  return {
    point,
    suboptimality: Math.max(removable / floor, gradientExcess(objective, point, known.doubt)),
    nullPart: norm(nullSpace.transposeTimes(move)) + turn,
    error: rowSpaceError(objective, point, known, removable),
    known,
  };
}
