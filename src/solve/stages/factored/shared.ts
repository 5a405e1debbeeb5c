// Many right-hand sides with one factor. It gives an N for which the columns of AN are orthonormal but for rounding, so
// x + NNᴴAᴴr is nearly the solution, where r = b − Ax. Each such round takes two products with A, which all share.

import { divided, plusScaled } from '../../../core/vector.ts';
import type { Factored } from '../../accuracy/conditioning.ts';
import { proposalByFactor, rangeResidual } from '../../accuracy/error-bounds.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import { Problem } from '../../problem/problem.ts';
import { canPrecondition, factorOf, isRefined } from './factors.ts';

const MAX_ROUNDS = 4;

function corrected({ factor: { inverse } }: Factored, x: Float64Array, gradient: Float64Array): Float64Array {
  return plusScaled(x, 1, inverse.times(inverse.transposeTimes(gradient)));
}

/**
 * A correction under √ε of the residual is orthogonal to it, and so leaves its norm as it was. It needs no pass to
 * check it: of the gradient, it leaves only the share by which NᴴAᴴAN misses the identity.
 */
function withLastCorrection(problem: Problem, known: Factored, point: Point): Point {
  const { sumRounding, A } = problem.system;
  const [{ x, gradient, residualNorm }, share] = [point, sumRounding * known.scaledInverseNorm ** 2];
  if (!(share < 1e-3 && rangeResidual(known, point) <= Math.sqrt(A.epsilon) * residualNorm)) return point;
  const left = divided(gradient, 1 / share);
  return problem.pointWith(corrected(known, x, gradient), { residualNorm, gradient: left });
}

export async function sharedFactor(runs: readonly Run[], kind: 'cholesky' | 'qr'): Promise<void> {
  const { system } = runs[0].problem;
  for (const run of runs) run.begin({ method: kind, scaling: 'columns' });
  const known = await factorOf(kind, runs[0]);
  if (!known || known.isOfUndampedA || !canPrecondition(system, known)) return;
  const gradients = system.operator.multiplyAdjoint(runs.map(({ problem }) => problem.start.residual));
  const next = new Map(runs.map((run, i) => [run, corrected(known, run.problem.start.x, gradients[i])]));

  for (let round = 0; round < MAX_ROUNDS && next.size > 0; round++) {
    const open = [...next.keys()];
    const problems = open.map(({ problem }) => problem);
    for (const [i, checked] of Problem.pointsAt(problems, [...next.values()], true).entries()) {
      const [run, point] = [open[i], withLastCorrection(problems[i], known, checked)];
      await run.spend(1, 0);
      const proposal = proposalByFactor(run.problem, run.note(point), known);
      if (run.offer(proposal) || isRefined(proposal)) next.delete(run);
      else next.set(run, corrected(known, point.x, point.gradient));
      run.report(point.misfit, () => point.x, run.isSettled ? 1 : 0.5);
    }
  }
}
