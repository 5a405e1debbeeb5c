// The pivoted QR of A itself: the cheapest way for a small system, and the last resort for any.

import type { LinearMap } from '../../../core/maps.ts';
import { UNDERFLOW } from '../../../core/precision.ts';
import { addScaled, norm, plusScaled } from '../../../core/vector.ts';
import type { Decomposition } from '../../../linalg/decompose.ts';
import type { Entries } from '../../../operators/operator.ts';
import type { Factored } from '../../accuracy/conditioning.ts';
import { entrywiseBounds, type Refined } from '../../accuracy/entrywise.ts';
import { gradientExcess, proposalByFactor } from '../../accuracy/error-bounds.ts';
import type { Proposal } from '../../accuracy/proposal.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';
import { factorOf, isWorthKeeping, nullPartOfStart } from './factors.ts';
import { preconditioned } from './preconditioned.ts';

const MAX_REFINEMENTS = 4;

/** Solves δr + A·δx = f and Aᴴδr = −g. */
function correctionFor(q: LinearMap, inverse: LinearMap, f: Float64Array, g: Float64Array): Float64Array[] {
  const rotated = q.transposeTimes(f);
  const along = inverse.transposeTimes(g);
  const dx = inverse.times(plusScaled(along, 1, rotated));
  for (let k = 0; k < along.length; k++) rotated[k] = -along[k];
  return [dx, q.times(rotated)];
}

/** Björck's refinement of x and the residual together, for as long as the corrections shrink. */
function refine(problem: Problem, q: LinearMap, inverse: LinearMap, kept: Float64Array): Refined {
  const zeros = new Float64Array(kept.length);
  const [first, residual] = correctionFor(q, inverse, problem.origin.residual, zeros);
  let [point, last] = [problem.pointAt(plusScaled(kept, 1, first)), norm(first)];
  for (let step = 0; ; step++) {
    const [adjoint] = problem.system.operator.multiplyAdjoint([residual]);
    // The gradient underflows on rows that are 1e150 times lighter than the rest.
    const gradient = adjoint.map((value) => (Math.abs(value) < UNDERFLOW ? 0 : value));
    const [dx, dr] = correctionFor(q, inverse, plusScaled(point.residual, -1, residual), gradient);
    const correction = norm(dx);
    const hasSettled = step > 0 && correction < 1e-10 * norm(point.x);
    if (hasSettled || !(correction < last / 8) || step === MAX_REFINEMENTS)
      return { point, residual, correction };
    addScaled(residual, 1, dr);
    [point, last] = [problem.pointAt(plusScaled(point.x, 1, dx)), correction];
  }
}

/** With columns of very different size, the x of least norm may need more cancellation than float64 has. */
function fitsWorse(problem: Problem, point: Point, other: Point): boolean {
  const slack =
    problem.system.sumRounding * problem.termSize(other.x) +
    problem.goal.residual * problem.origin.residualNorm;
  return !(point.residualNorm <= other.residualNorm * (1 + 1e-9) + slack);
}

function proposalByEntries(problem: Problem, known: Factored<Decomposition>, refined: Refined): Proposal {
  const { point } = refined;
  const suboptimality = gradientExcess(problem, point, known.perturbation);
  return {
    point,
    conditioning: known,
    suboptimality,
    ...entrywiseBounds(
      problem,
      (problem.system.operator.entries as Entries).write(),
      known.factor,
      known.perturbation,
      refined,
    ),
  };
}

/** An x that fits as well as any, and of which nothing more is claimed. */
function fitOnly(problem: Problem, known: Factored, point: Point): Proposal {
  const suboptimality = gradientExcess(problem, point, known.perturbation);
  return { point, conditioning: known, suboptimality, error: 0, nullPart: Number.POSITIVE_INFINITY };
}

/** The QR's own solution. The usual bound comes first where it holds, as the entrywise one takes longer. */
function* solutions(problem: Problem, known: Factored<Decomposition>): Generator<Proposal> {
  const { q, inverse, basicInverse, coarseInverse } = known.factor;
  const kept = nullPartOfStart(problem, known);
  const refined = refine(problem, q, inverse, kept);
  const { point } = refined;
  if (!basicInverse && !coarseInverse)
    yield { ...proposalByFactor(problem, point, known), suboptimality: gradientExcess(problem, point) };
  const basic = basicInverse && refine(problem, q, basicInverse, kept).point;
  const own =
    basic && fitsWorse(problem, point, basic)
      ? fitOnly(problem, known, basic)
      : proposalByEntries(problem, known, refined);

  // Barely independent columns can make x so large that its rounding spoils the fit. They are then left out.
  const coarse = coarseInverse && refine(problem, q, coarseInverse, kept).point;
  yield coarse && fitsWorse(problem, own.point, coarse) ? fitOnly(problem, known, coarse) : own;
}

/** An earlier proposal is as far off as the QR's own, plus the distance between the two. */
function measuredAgainst(earlier: Proposal, own: Proposal, known: Factored<Decomposition>): Proposal {
  const gap = plusScaled(earlier.point.x, -1, own.point.x);
  const drift = norm(known.factor.nullSpace.transposeTimes(gap));
  return {
    ...earlier,
    conditioning: known,
    error: (own.error ?? 0) + norm(gap),
    nullPart: own.nullPart + drift,
  };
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
  if (known.isBorrowed) return mayStep ? preconditioned(run, 'qr') : undefined;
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
