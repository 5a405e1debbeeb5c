// A few steps of LSQR on the entries that no bound holds, and a move along their result, bent by the bounds. Many
// bounds can be taken up or let go in one such move, so it comes near the solution at a small share of the cost of
// exact solves.
import { type Bounds, clipped } from '../../core/bounds.ts';
import { plusScaled } from '../../core/vector.ts';
import type { Point } from '../objective.ts';
import type { Proposals } from '../proposal.ts';
import { isLower, unaided } from '../regulariser.ts';
import type { Run } from '../run.ts';
import { unblocked } from './active-set.ts';
import { type Budget, correct, isFlat } from './correction.ts';
import { FaceRun } from './face.ts';
import { scalingOf } from './scaling.ts';

/** Each restart costs a few passes, and forgets what LSQR has learnt. */
const MIN_STEPS = 8;
const LEAST_SHARE = 2 ** -20;

/** The longest of the moves 1, 1/2, 1/4, … of the way to `target` that lowers the cost. */
function moveTowards(
  run: Run,
  bounds: Bounds,
  from: Point,
  target: Float64Array,
): [Point, number] | undefined {
  const way = plusScaled(target, -1, from.x);
  for (let share = 1; share >= LEAST_SHARE; share /= 2) {
    const point = run.check(clipped(plusScaled(from.x, share, way), bounds));
    if (isLower(run.objective, point, from)) return [point, share];
  }
  return undefined;
}

export async function* projected(run: Run, budget: Budget, bounds: Bounds): Proposals {
  const { objective } = run;
  run.begin({ method: 'lsqr', scaling: objective.prepared.hasUnevenColumns ? 'columns' : 'none' });
  for (let [point, steps] = [run.best, MIN_STEPS]; budget.steps > 0 && !run.limit(); ) {
    const columns = unblocked(objective, bounds, point);
    if (columns.length === 0) return;
    const face = new FaceRun(run, point.x, columns, true);
    const { start, prepared, origin } = face.objective;
    const scaling = scalingOf(prepared, { columns: true });
    const { preconditioner } = scaling;
    const { z, isDone } = await correct(face, {
      rhs: start.residual,
      adjoint: start.gradient,
      preconditioner,
      isHard: false,
      budget: { steps: Math.min(steps, budget.steps) },
      from: start,
      isDone: (state) => state.residual <= Number.EPSILON * origin.size || isFlat(state, scaling),
    });
    budget.steps -= steps;
    const target = face.lift(plusScaled(start.x, 1, preconditioner.times(z)));
    const moved = moveTowards(run, bounds, point, target);
    if (!moved) return;
    const [next, share] = moved;
    point = next;
    steps = share === 1 ? 2 * steps : Math.max(MIN_STEPS, steps / 2);
    if (objective.regulariser.damping) yield unaided(objective, point);
    if (isDone && share === 1) return;
  }
}
