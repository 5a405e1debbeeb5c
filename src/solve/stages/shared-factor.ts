import { plusScaled } from '../../core/vector.ts';
import { appraise } from '../appraise.ts';
import { canPrecondition, factorOf } from '../factors.ts';
import { adjointsOf, pointsAt } from '../products.ts';
import type { Run } from '../run.ts';

const MAX_ROUNDS = 4;

/**
 * Solves many right-hand sides with one factor. It gives an N for which the columns of AN are orthonormal but for
 * rounding, so x + NNᴴAᴴr is nearly the solution, where r = b − Ax. Each such round takes two products with A, which
 * all right-hand sides share.
 */
export async function sharedFactor(runs: readonly Run[], kind: 'cholesky' | 'qr'): Promise<void> {
  let open = runs.filter((run) => !run.isSettled && !run.limit());
  if (open.length === 0) return;
  for (const run of open) run.begin({ method: kind, scaling: 'columns' });
  const { prepared } = open[0].objective;
  const known = await factorOf(kind, open[0]);
  if (!known || !canPrecondition(known)) return;
  prepared.findings.neededFactor = true;
  const { inverse } = known.factor;
  const starts = open.map(({ objective }) => objective.start);
  const gradients = adjointsOf(
    prepared,
    starts.map(({ residual }) => residual),
  );
  const from = new Map(open.map((run, i) => [run, { x: starts[i].x, gradient: gradients[i] }]));

  for (let round = 0; round < MAX_ROUNDS && from.size > 0; round++) {
    open = [...from.keys()];
    const xs = [...from.values()].map(({ x, gradient }) =>
      plusScaled(x, 1, inverse.times(inverse.transposeTimes(gradient))),
    );
    for (const [i, point] of pointsAt(
      open.map(({ objective }) => objective),
      xs,
      true,
    ).entries()) {
      const run = open[i];
      await run.spend(1, 0);
      run.note(point);
      const proposal = appraise(run.objective, point, known);
      run.offer(proposal);
      run.report(point.size, () => point.x, run.isSettled ? 1 : 0.5);
      if (run.isSettled || run.limit() || (proposal.suboptimality ?? 1) <= 1 / 8) from.delete(run);
      else from.set(run, point);
    }
  }
}
