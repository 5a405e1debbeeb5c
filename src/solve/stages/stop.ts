// The points at which the active-set search can stop, and the error bound for x at each.
import { multiplied, norm, plusScaled } from '../../core/vector.ts';
import { ROUNDING } from '../findings.ts';
import type { Objective, Point } from '../objective.ts';
import { type Proposal, ROUNDING_SLACK } from '../proposal.ts';
import { freePullAt, pullNoise } from '../regulariser.ts';
import { type FaceSolution, withDampingBound } from './face.ts';

/** A face's solution that is within the bounds. */
export interface Stop extends FaceSolution {
  readonly point: Point;
}

/** A pull under this may be rounding error, in the sums or in the face's solution. */
export function noiseAt(objective: Objective, { point, known }: Stop): Float64Array {
  const removable = Math.max(1e-11, ROUNDING_SLACK * (known?.scaledInverseNorm ?? 0)) * point.size;
  return pullNoise(objective, point, ROUNDING_SLACK, removable);
}

/**
 * The proposal for `stop`. `wide` solves a larger face, which also frees each entry that is not clearly pressed
 * against its bound. The true solution lies on that face too.
 */
export function proposalAt(objective: Objective, movable: Uint32Array, stop: Stop, wide: Stop): Proposal {
  const { damping, centre } = objective.regulariser;
  const [{ point }, { known, columns }] = [stop, wide];
  // In the norm ‖[A; d·I]·v‖, the true solution is no further from x than `wide` is.
  const apart = Math.hypot(
    norm(plusScaled(point.residual, -1, wide.point.residual)),
    damping * norm(plusScaled(point.x, -1, wide.x)),
  );
  // Taking the held entries out of b has rounded it.
  const held = point.x.slice();
  for (const j of columns) held[j] = 0;
  // A borrowed factor says nothing of A's null space, where only the damping tells the two apart.
  const inNullSpace = known?.isBorrowed && known.rank < columns.length ? apart / damping : 0;
  const doubt = apart + ROUNDING * norm(multiplied(held, objective.prepared.held.columnNorms));
  const inverseNorm = columns.length > 0 ? (known?.inverseNorm ?? (damping ? 1 / damping : undefined)) : 0;
  const [pull, noise] = [freePullAt(objective, point), noiseAt(objective, stop)];
  const isOptimal =
    stop.isOptimal && wide.isOptimal && pull.every((value, j) => Math.abs(value) <= 4 * noise[j]);
  const isUnbounded =
    stop.columns.length === movable.length && movable.every((j) => objective.start.x[j] === centre[j]);
  const isUnique = damping > 0 || columns.length === (known?.rank ?? 0);
  return withDampingBound(objective, {
    point,
    suboptimality: isOptimal ? 0 : Number.POSITIVE_INFINITY,
    error:
      wide.error === undefined
        ? undefined
        : wide.error + inNullSpace + (doubt && doubt * (inverseNorm ?? Number.POSITIVE_INFINITY)),
    nullPart: 0,
    mayHaveRivals: !isUnique && !(isUnbounded && stop.leastNorm),
  });
}
