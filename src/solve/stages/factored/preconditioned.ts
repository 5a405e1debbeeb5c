import { plusScaled } from '../../../core/vector.ts';
import type { FactorKind } from '../../accuracy/conditioning.ts';
import { proposalByFactor, sensitivity } from '../../accuracy/error-bounds.ts';
import type { Run } from '../../control/run.ts';
import { correct } from '../lsqr/correction.ts';
import { canPrecondition, factorOf, isRefined, isWorthKeeping } from './factors.ts';

/** Even the smallest sketch halves the error with each step, so this is ample for all rounds. */
const MAX_STEPS = 200;
const MAX_ROUNDS = 4;

/** LSQR with a factor as its preconditioner, restarted from true residuals. */
export async function preconditioned(run: Run, kind: FactorKind): Promise<void> {
  const { problem } = run;
  const { operator } = problem.system;
  run.begin({ method: 'lsqr', preconditioner: kind, scaling: 'columns' });
  const known = await factorOf(kind, run);
  if (!known || !canPrecondition(problem.system, known)) return;
  const earlier = run.verdict && proposalByFactor(problem, run.verdict.proposal.point, known);
  if (earlier && isWorthKeeping(problem, earlier) && run.offer(earlier)) return;

  // Starting afresh makes the answer independent of the stages before, and of any drift in them.
  const { inverse, nullSpace } = known.factor;
  const kept = nullSpace.times(nullSpace.transposeTimes(problem.start.x));
  let point = run.check(known.guess ? plusScaled(kept, 1, known.guess(problem.origin.residual)) : kept);
  for (let round = 0, left = MAX_STEPS; round < MAX_ROUNDS && left > 0 && !run.isOver; round++) {
    const { x, residual, gradient } = point;
    const { z, steps } = await correct(run, {
      operator,
      rhs: residual,
      adjoint: gradient,
      preconditioner: inverse,
      mayReorthogonalize: false,
      maxSteps: left,
      from: point,
      isDone: (report) =>
        report.gradient <= (operator.epsilon / 2) * sensitivity(problem, known, x, report.residual),
    });
    left -= steps;
    point = run.check(plusScaled(x, 1, inverse.times(z)));
    const proposal = proposalByFactor(problem, point, known);
    run.offer(proposal);
    if (isRefined(proposal)) return;
  }
}
