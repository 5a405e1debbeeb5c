// What a factor of A says about an x.
import { norm, plusScaled } from '../core/vector.ts';
import { diagonal, frobeniusNormOf, product } from '../linalg/maps.ts';
import { LEAST_SINGULAR_VALUE } from './factors.ts';
import { type KnownFactor, rowSpaceError } from './findings.ts';
import type { Objective, Point } from './objective.ts';
import { gradientExcess, type Proposal, ROUNDING_SLACK } from './proposal.ts';

/** The part of x0 in A's null space, which the solution nearest x0 keeps unchanged. */
export function nullPartOfStart({ start }: Objective, { factor }: KnownFactor): Float64Array {
  return factor.nullSpace.times(factor.nullSpace.transposeTimes(start.x));
}

/** The removable residual is the part of b − Ax that a better x could remove. Under this size it is rounding error. */
export function removableFloor(
  objective: Objective,
  known: KnownFactor,
  x: Float64Array,
  size: number,
): number {
  return Number.EPSILON * (objective.magnitudeAt({ x }) + known.scaledInverseNorm * size);
}

/**
 * Whether to keep the x of an earlier stage. Once A is factored a new x costs little, so the old one must have several
 * correct digits and no drift into the null space.
 */
export function isWorthKeeping({ tolerance }: Objective, { point, error, nullPart }: Proposal): boolean {
  const size = norm(point.x);
  return error !== undefined && error <= Math.max(1e-3, 100 * tolerance) * size && nullPart <= 1e-10 * size;
}

/**
 * A borrowed factor takes nearly dependent columns to be exactly so. A pull along its null space that rounding cannot
 * explain shows that they are not. Only the damping then limits how far the solution lies that way.
 */
function borrowingError(
  { prepared: { view } }: Objective,
  point: Point,
  known: KnownFactor,
  removable: number,
): number {
  if (!view || !known.isBorrowed || known.nullImage === 0) return 0;
  const { nullSpace } = known.factor;
  const terms = view.entries.transposeTimes(point.residual.subarray(0, view.entries.rows).map(Math.abs));
  const noise =
    ROUNDING_SLACK * frobeniusNormOf(product(diagonal(terms), nullSpace)) + 2 * known.nullImage * removable;
  const pull = norm(nullSpace.transposeTimes(point.gradient));
  return pull > noise ? (pull + noise) / view.damping / view.damping : 0;
}

export function appraise(objective: Objective, point: Point, known: KnownFactor): Proposal {
  const { inverse, nullSpace } = known.factor;
  const removable = norm(inverse.transposeTimes(point.gradient)) / LEAST_SINGULAR_VALUE;
  const floor = (ROUNDING_SLACK / Number.EPSILON) * removableFloor(objective, known, point.x, point.size);
  const move = plusScaled(point.x, -1, objective.start.x);
  // Rounding tilts the null space, which moves x in proportion to ‖y‖, where Aᴴy = x − x0.
  const turn =
    known.nullImage && known.nullImage * norm(inverse.transposeTimes(move)) + known.doubt * norm(move);
  return {
    point,
    suboptimality: Math.max(removable / floor, gradientExcess(objective, point, known.doubt)),
    nullPart: norm(nullSpace.transposeTimes(move)) + turn,
    error:
      rowSpaceError(objective, point, known, removable) + borrowingError(objective, point, known, removable),
    known,
  };
}
