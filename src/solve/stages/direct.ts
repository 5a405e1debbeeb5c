import { addScaled, norm, plusScaled } from '../../core/vector.ts';
import type { Decomposition } from '../../linalg/decompose.ts';
import type { LinearMap } from '../../linalg/maps.ts';
import { appraise, isWorthKeeping, nullPartOfStart } from '../appraise.ts';
import { factorOf } from '../factors.ts';
import { type KnownFactor, UNDERFLOW } from '../findings.ts';
import type { Objective, Point } from '../objective.ts';
import { gradientExcess, type Proposal, type Proposals, ROUNDING_SLACK } from '../proposal.ts';
import type { Run } from '../run.ts';
import { entrywiseBounds } from './entrywise.ts';
import { preconditioned } from './preconditioned.ts';

const MAX_REFINEMENTS = 4;

export interface Refined {
  readonly point: Point;
  /** The optimal residual. Unlike b − Ax, it is not swamped by rounding in rows that are very large. */
  readonly residual: Float64Array;
  /** The size of the correction that would come next. */
  readonly correction: number;
}

/** Solves δr + A·δx = f and Aᴴδr = −g. */
function correctionFor(q: LinearMap, inverse: LinearMap, f: Float64Array, g: Float64Array): Float64Array[] {
  const rotated = q.transposeTimes(f);
  const along = inverse.transposeTimes(g);
  const dx = inverse.times(plusScaled(along, 1, rotated));
  for (let k = 0; k < along.length; k++) rotated[k] = -along[k];
  return [dx, q.times(rotated)];
}

/** Björck's refinement of x and the residual together, for as long as the corrections shrink. */
function refine(objective: Objective, q: LinearMap, inverse: LinearMap, kept: Float64Array): Refined {
  const zeros = new Float64Array(kept.length);
  const [first, residual] = correctionFor(q, inverse, objective.origin.residual, zeros);
  let [point, last] = [objective.pointAt(plusScaled(kept, 1, first)), norm(first)];
  for (let step = 0; ; step++) {
    const { adjoint } = objective.prepared.held.rowVector(residual).sweep();
    // The gradient underflows on rows that are 1e150 times lighter than the rest.
    const gradient = adjoint.map((value) => (Math.abs(value) < UNDERFLOW ? 0 : value));
    const [dx, dr] = correctionFor(q, inverse, plusScaled(point.residual, -1, residual), gradient);
    const correction = norm(dx);
    const hasSettled = step > 0 && correction < 1e-10 * norm(point.x);
    if (hasSettled || !(correction < last / 8) || step === MAX_REFINEMENTS)
      return { point, residual, correction };
    addScaled(residual, 1, dr);
    [point, last] = [objective.pointAt(plusScaled(point.x, 1, dx)), correction];
  }
}

/** With columns of very different size, the x of least norm may need more cancellation than float64 has. */
function fitsWorse(objective: Objective, point: Point, other: Point): boolean {
  const slack =
    ROUNDING_SLACK * objective.magnitudeAt(other) + objective.fitTolerance * objective.origin.size;
  return !(point.size <= other.size * (1 + 1e-9) + slack);
}

function bounded(objective: Objective, known: KnownFactor<Decomposition>, refined: Refined): Proposal {
  const { point } = refined;
  const suboptimality = gradientExcess(objective, point, known.doubt);
  return {
    point,
    known,
    suboptimality,
    ...entrywiseBounds(objective, known.factor, known.doubt, refined),
  };
}

/** An x that fits as well as any, and of which nothing more is claimed. */
function fitOnly(objective: Objective, known: KnownFactor, point: Point): Proposal {
  const suboptimality = gradientExcess(objective, point, known.doubt);
  return { point, known, suboptimality, error: 0, nullPart: Number.POSITIVE_INFINITY };
}

/** The QR's own solution. The usual bound comes first where it holds, as the entrywise one takes longer. */
function* solutions(objective: Objective, known: KnownFactor<Decomposition>): Generator<Proposal> {
  const { q, inverse, basicInverse, coarseInverse } = known.factor;
  const kept = nullPartOfStart(objective, known);
  const refined = refine(objective, q, inverse, kept);
  const { point } = refined;
  if (!basicInverse)
    yield { ...appraise(objective, point, known), suboptimality: gradientExcess(objective, point) };
  const basic = basicInverse && refine(objective, q, basicInverse, kept).point;
  const own =
    basic && fitsWorse(objective, point, basic)
      ? fitOnly(objective, known, basic)
      : bounded(objective, known, refined);
  yield own;

  // Rounding in very heavy rows can send x far along a direction that only light rows see, and spoil the fit as well.
  if (!coarseInverse || (own.error ?? 0) + own.nullPart < norm(own.point.x) / 2) return;
  const coarse = refine(objective, q, coarseInverse, kept).point;
  if (fitsWorse(objective, own.point, coarse)) yield fitOnly(objective, known, coarse);
}

/** An earlier proposal is as far off as the QR's own, plus the distance between the two. */
function measuredAgainst(earlier: Proposal, own: Proposal, known: KnownFactor<Decomposition>): Proposal {
  const gap = plusScaled(earlier.point.x, -1, own.point.x);
  const drift = norm(known.factor.nullSpace.transposeTimes(gap));
  return { ...earlier, known, error: (own.error ?? 0) + norm(gap), nullPart: own.nullPart + drift };
}

/** Solves by the pivoted QR of A itself. Without `mayStep`, it only measures the x of an earlier stage. */
export async function* direct(run: Run, mayStep: boolean): Proposals {
  const { objective } = run;
  run.begin({ method: 'qr', scaling: 'columns' });
  const known = await factorOf('qr', run);
  if (!known) return;
  // A borrowed factor is of A without the damping, so its Q is of no use here. It can still precondition LSQR.
  if (known.isBorrowed) return yield* preconditioned(run, 'qr');
  let earlier = run.leader?.proposal;
  let noted: Point | undefined;
  for (const own of solutions(objective, known)) {
    const measured = earlier && measuredAgainst(earlier, own, known);
    if (measured && (!mayStep || isWorthKeeping(objective, measured))) yield measured;
    if (!mayStep) continue;
    if (!noted) {
      objective.prepared.findings.neededFactor = true;
      await run.spend(1, 0);
      run.report(own.point.size, () => own.point.x);
    }
    if (own.point !== noted) run.note(own.point);
    [earlier, noted] = [undefined, own.point];
    yield own;
    await run.spend(0, 0);
  }
}
