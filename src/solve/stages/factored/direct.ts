// The pivoted QR of A itself: the cheapest way for a small system, and the last resort for any.

import { norm, plusScaled } from '../../../core/vector.ts';
import type { Decomposition } from '../../../linalg/decompose.ts';
import { entrywiseBounds } from '../../../linalg/entrywise.ts';
import { type Refined, refine } from '../../../linalg/refine.ts';
import { type Entries, mapOf } from '../../../operators/operator.ts';
import type { Factored } from '../../accuracy/conditioning.ts';
import { gradientExcess, proposalByFactor } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';
import { factorOf, isWorthKeeping } from './factors.ts';
import { preconditioned } from './preconditioned.ts';

/** An x with correct digits is kept while its rounding adds less than this share of b to the residual. */
const HARMLESS_MISFIT = 1e-4;

/** The exact x may need more cancellation than float64 has, as when columns differ greatly in size. */
function fitsWorse(
  problem: Problem,
  { point, error = 0, nullPart }: Proposal,
  { point: other }: Proposal,
): boolean {
  const share = error + nullPart < norm(point.x) / 2 ? HARMLESS_MISFIT : problem.goal.residual;
  const slack = problem.system.sumRounding * problem.termSize(other.x) + share * problem.origin.residualNorm;
  return !(point.residualNorm <= other.residualNorm * (1 + 1e-9) + slack);
}

/** The QR's own solution. The usual bound comes first where it holds, as the entrywise one takes longer. */
function* solutions(problem: Problem, known: Factored<Decomposition>): Generator<Proposal> {
  const [{ factor, perturbation }, { operator }] = [known, problem.system];
  const { inverse, basicInverse, coarseInverse } = factor;
  const posed = { A: mapOf(operator), b: problem.origin.residual, start: problem.start.x };
  /** An x that fits as well as any, and of which nothing more is claimed. */
  const fitOnly = ({ x, residual }: Refined): Proposal => {
    const point = problem.pointWith(x, { residual });
    const suboptimality = gradientExcess(problem, point, perturbation);
    return { point, conditioning: known, suboptimality, error: 0, nullPart: Infinity };
  };
  const refined = refine(posed, factor, inverse);
  const fit = fitOnly(refined);
  if (!basicInverse && !coarseInverse)
    yield {
      ...proposalByFactor(problem, fit.point, known),
      suboptimality: gradientExcess(problem, fit.point),
    };

  const [basic, coarse] = [basicInverse, coarseInverse].map(
    (map) => map && fitOnly(refine(posed, factor, map)),
  );
  const bounds = (): object =>
    entrywiseBounds((operator.entries as Entries).materialize(), posed, factor, perturbation, refined);
  const own = basic && fitsWorse(problem, fit, basic) ? basic : { ...fit, ...bounds() };
  // Barely independent columns can make x so large that its rounding spoils the fit. They are then left out.
  yield coarse && fitsWorse(problem, own, coarse) ? coarse : own;
}

/** An earlier proposal is as far off as the QR's own, plus the distance between the two. */
function measuredAgainst(earlier: Proposal, own: Proposal, known: Factored<Decomposition>): Proposal {
  const difference = plusScaled(earlier.point.x, -1, own.point.x);
  const drift = norm(known.factor.nullSpace.transposeTimes(difference));
  const error = (own.error ?? 0) + norm(difference);
  return { ...earlier, conditioning: known, error, nullPart: own.nullPart + drift };
}

export async function direct(run: Run): Promise<void> {
  const { problem } = run;
  // With finish 'lsqr', the QR may only precondition LSQR, and measure its x.
  const mayStep = run.settings.finish === 'auto';
  if (!mayStep) await preconditioned(run, 'qr');
  if (run.isOver) return;
  run.begin({ method: 'qr', scaling: 'columns' });
  const known = await factorOf('qr', run);
  if (!known) return;
  // A borrowed factor is of A without the damping, so its Q is of no use here. It can still precondition LSQR.
  if (known.isOfUndampedA) return mayStep ? preconditioned(run, 'qr') : undefined;
  let [earlier, noted]: [Proposal?, Point?] = [run.verdict?.proposal];
  for (const own of solutions(problem, known)) {
    const measured = earlier && measuredAgainst(earlier, own, known);
    if (measured && (!mayStep || isWorthKeeping(problem, measured)) && run.offer(measured)) return;
    if (!mayStep) continue;
    await run.spend(noted ? 0 : 1, 0);
    if (!noted) run.report(own.point.misfit, () => own.point.x);
    if (own.point !== noted) noted = run.note(own.point);
    earlier = undefined;
    if (run.offer(own)) return;
  }
}
