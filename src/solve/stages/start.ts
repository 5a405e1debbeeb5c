import type { Run } from '../control/run.ts';

/** Proposes what needs no step: a start that fits, or the answer for b = 0. */
export function offerStart(run: Run): void {
  const { problem } = run;
  const { origin, start, x0, system } = problem;
  if (problem.bounds) return;
  if (origin.residualNorm > 0) {
    if (problem.fits(start)) run.offer({ point: start, nullPart: 0 });
    return;
  }
  // Only an exact answer meets a relative tolerance then. So x is 0, but keeps x0 where A's column is zero.
  const x = x0.map((value, j) => (system.operator.columnNorms[j] === 0 ? value : 0));
  const mayNotBeNearest = x.some((value, j) => value !== x0[j]);
  const point = problem.pointWith(x, { residual: origin.residual });
  run.offer({ point, suboptimality: 0, nullPart: 0, error: 0, mayNotBeNearest });
}
