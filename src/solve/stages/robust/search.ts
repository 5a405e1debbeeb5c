// Finds the corrupt rows: least trimmed squares from several starts, and then every row that the best fit explains.

import { diagonal, indices } from '../../../core/maps.ts';
import { median } from '../../../core/order.ts';
import { randomStream } from '../../../core/random.ts';
import { countNonzero, distance, divided, inverses, norm, plusScaled } from '../../../core/vector.ts';
import { residentVectorOf } from '../../../operators/operator.ts';
import type { RowChoice } from '../../accuracy/trust.ts';
import { starts } from './starts.ts';
import { ACCURACY, type Fit, type Mask, type Trimming } from './trimming.ts';

/** Refits of each start, and of the best of them. */
const REFITS = { each: 2, best: 50 };
const FINALISTS = 3;
/** A normal residual is within this many times the median one, 99.7 times in 100. */
const CUT = 3 / 0.6745;
const RECOUNTS = 3;
const POWER_STEPS = 6;
/** The rounding error in a fit is some times that in one residual. */
const ROUNDING_MARGIN = 100;

function within(sizes: Float64Array, mask: Mask): Float64Array {
  const kept = new Float64Array(countNonzero(mask));
  for (let i = 0, k = 0; i < mask.length; i++) if (mask[i]) kept[k++] = sizes[i];
  return kept;
}

/** The largest residual that counts as clean. A fit makes its own residuals a little too small. */
function cutFor(trimming: Trimming, fit: Fit, mask: Mask, rank: number): number {
  const misses = within(fit.misses, mask);
  const typical = median(misses) * Math.sqrt(misses.length / Math.max(1, misses.length - rank));
  return Math.max(CUT * typical, ROUNDING_MARGIN * trimming.rounding(fit, mask));
}

/** The most that some equations hold of any one direction of x, as a share of what all hold. */
function largestShare(trimming: Trimming, mask: Mask): number {
  const { operator } = trimming.run.problem.system;
  const [part, weights] = trimming.weighted(mask);
  weights.fill(0, trimming.run.problem.system.A.rows);
  const inverse = trimming.factor?.factor.inverse ?? diagonal(inverses(operator.columnNorms));
  const image = residentVectorOf(part, new Float64Array(trimming.rhs.length));
  let direction: Float64Array = new Float64Array(inverse.cols).map(randomStream(0).normal);
  for (let step = 1; step < POWER_STEPS; step++)
    direction = inverse.transposeTimes(
      image.sweep(inverse.times(divided(direction, norm(direction) || 1)), 0).adjoint,
    );
  const x = inverse.times(direction);
  return (image.sweep(x, 0).size / norm(operator.multiply([x])[0])) ** 2 || 0;
}

async function finalists(trimming: Trimming): Promise<Fit[]> {
  const byCost = (fits: Fit[]): Fit[] =>
    fits
      .map((fit) => ({ fit, cost: trimming.cost(fit) }))
      .sort((a, b) => a.cost - b.cost)
      .map(({ fit }) => fit);
  const [tried, ended]: Fit[][] = [[], []];
  for await (const start of starts(trimming)) {
    tried.push(await trimming.concentrate(start, REFITS.each));
  }
  for (const fit of byCost(tried).slice(0, FINALISTS)) {
    // One that misses each row by about as much as an earlier one leads to the same place.
    const isNew = ended.every(({ residual }) => distance(residual, fit.residual) > trimming.cost(fit));
    if (isNew) ended.push(await trimming.concentrate(fit, REFITS.best));
  }
  return byCost(ended);
}

export async function searchRows(trimming: Trimming): Promise<RowChoice> {
  const { count, trusted, run, factor, equations } = trimming;
  const { A } = run.problem.system;
  const rank = Math.min(factor?.rank ?? A.cols, count) / (A.rows / equations.counted.length);
  const [best, ...others] = await finalists(trimming);

  let [fit, kept, cut] = [best, trimming.smallest(best.misses).mask, 0];
  for (let recount = 0; recount < RECOUNTS; recount++) {
    fit = await trimming.refit(fit, kept, ACCURACY.close);
    cut = cutFor(trimming, fit, kept, rank);
    const [before, { misses }] = [kept, fit];
    kept = misses.map((miss) => Number(miss <= cut));
    if (kept.every((value, i) => value === before[i])) break;
  }
  const leftOut = plusScaled(equations.counted, -1, kept);
  const rivals = others.map((other) => ({
    misfit: trimming.cost(other) / Math.max(trimming.cost(best), ((cut / CUT) * Math.sqrt(trusted)) / 2),
    misses: within(fit.misses, trimming.smallest(other.misses).mask),
  }));
  const rhs = within(trimming.sizes(equations.b), kept);
  return {
    leftOut: Array.from(indices(0, kept.length).filter((i) => leftOut[i] > 0)),
    ...{ count, trusted, rank, cut, rivals },
    misses: within(fit.misses, leftOut),
    typicalMiss: cut / CUT,
    typicalRhs: median(rhs),
    lostShare: countNonzero(leftOut) && largestShare(trimming, leftOut),
  };
}
