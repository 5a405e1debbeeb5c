import { plusScaled } from '../../core/vector.ts';
import { appraise, isWorthKeeping, nullPartOfStart, removableFloor } from '../appraise.ts';
import { canPrecondition, factorOf } from '../factors.ts';
import type { FactorKind } from '../findings.ts';
import type { Proposals } from '../proposal.ts';
import type { Run } from '../run.ts';
import { correct } from './correction.ts';

/** Even the smallest sketch halves the error with each step, so this is ample for all rounds. */
const MAX_STEPS = 200;
const MAX_ROUNDS = 4;

/** LSQR with a factor as its preconditioner, restarted from true residuals. */
export async function* preconditioned(run: Run, kind: FactorKind): Proposals {
  const { objective } = run;
  run.begin({ method: 'lsqr', preconditioner: kind, scaling: 'columns' });
  const known = await factorOf(kind, run);
  if (!known || !canPrecondition(known)) return;
  const earlier = run.leader && appraise(objective, run.leader.proposal.point, known);
  if (earlier && isWorthKeeping(objective, earlier)) yield earlier;

  // Starting afresh makes the answer independent of the stages before, and of any drift in them.
  objective.prepared.findings.neededFactor = true;
  const { inverse } = known.factor;
  const kept = nullPartOfStart(objective, known);
  let point = run.check(known.guess ? plusScaled(kept, 1, known.guess(objective.origin.residual)) : kept);
  const budget = { steps: MAX_STEPS };
  for (let round = 0; round < MAX_ROUNDS && budget.steps > 0 && !run.limit(); round++) {
    const { x, residual, gradient } = point;
    const { z } = await correct(run, {
      rhs: residual,
      adjoint: gradient,
      preconditioner: inverse,
      isHard: false,
      budget,
      from: point,
      isDone: (state) => state.gradient <= removableFloor(objective, known, x, state.residual) / 2,
    });
    point = run.check(plusScaled(x, 1, inverse.times(z)));
    const proposal = appraise(objective, point, known);
    yield proposal;
    if (proposal.suboptimality !== undefined && proposal.suboptimality <= 1 / 8) return;
  }
}
