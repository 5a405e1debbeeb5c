// From the best fit to a choice of rows, and the signs by which that choice is judged.

import { indices } from '../../core/maps.ts';
import { median } from '../../core/order.ts';
import { countNonzero, distance, plusScaled, weightedBy } from '../../core/vector.ts';
import type { RowChoice } from '../accuracy/trust.ts';
import { challenge, isFar } from './challenge.ts';
import type { Fit, Mask, Trimming } from './trimming.ts';

/** A normal residual is within this many times the median one, 99.7 times in 100. */
const CUT = 3 / 0.6745;
/** Another x fits about as well if its trimmed residual is within this factor. */
const RIVAL_MISFIT = 1.5;
/** Rows are taken back up to this many times, or until no more than this share of them changes sides. */
const RECOUNTS = { most: 3, settled: 0.003 };

function within(sizes: Float64Array, mask: Mask): Float64Array {
  const kept = new Float64Array(countNonzero(mask));
  for (let i = 0, k = 0; i < mask.length; i++) if (mask[i]) kept[k++] = sizes[i];
  return kept;
}

/** The largest residual that counts as clean. A fit makes its own residuals a little too small. */
function cutFor(trimming: Trimming, fit: Fit, mask: Mask, rank: number): number {
  const misses = within(fit.misses, mask);
  const typical = median(misses) * Math.sqrt(misses.length / Math.max(1, misses.length - rank));
  return Math.max(CUT * typical, trimming.noiseFloor(fit, mask));
}

/** The median size of the entries of b that are kept, or of their distance from the middle one if that is less. */
function spreadOf(trimming: Trimming, kept: Mask): number {
  const { b } = trimming.equations;
  const middle = median(within(b, weightedBy(new Float64Array(b.length).fill(1), kept)));
  return Math.min(
    ...[b, b.map((value) => value - middle)].map((values) => median(within(trimming.sizes(values), kept))),
  );
}

/** Takes back every row that the best fit explains. */
export async function choose(trimming: Trimming, [best, ...others]: Fit[]): Promise<RowChoice> {
  const { count, trusted, run, factor, equations } = trimming;
  const { A } = run.problem.system;
  // With `real`, a complex equation is two rows of A.
  const rank = Math.min(factor?.rank ?? A.cols, count) / (A.rows / equations.counted.length);

  let [recounted, mask, cut] = [best, trimming.smallest(best.misses).mask, 0];
  for (let recount = 0; recount < RECOUNTS.most; recount++) {
    recounted = await trimming.refit(recounted, mask);
    cut = cutFor(trimming, recounted, mask, rank);
    const before = mask;
    mask = recounted.misses.map((miss) => Number(miss <= cut));
    if (distance(mask, before) ** 2 <= RECOUNTS.settled * count) break;
  }
  // A trimmed sum can be far under what the noise explains, by chance or because the fit is exact.
  const leastCost = Math.max(trimming.cost(best), ((cut / CUT) * Math.sqrt(trusted)) / 2);
  const farRows = ({ misses }: Fit, rival: Fit): number[] => {
    const { mask } = trimming.smallest(rival.misses);
    return Array.from(indices(0, mask.length).filter((i) => mask[i] > 0 && isFar(misses[i], cut)));
  };
  const rivals = others.filter((other) => trimming.cost(other) <= RIVAL_MISFIT * leastCost);
  const suspects = (fit: Fit): number[] =>
    rivals.map((rival) => farRows(fit, rival)).flatMap((rows) => (rows.length <= A.cols ? rows : []));
  const { fit, kept, lostShare, turns } = await challenge(trimming, recounted, cut, suspects);
  const leftOut = plusScaled(equations.counted, -1, kept);
  const hasRival =
    [...turns.values()].includes('tied') ||
    rivals.some((rival) => farRows(fit, rival).some((row) => turns.get(row) !== 'lost'));
  return {
    leftOut: Array.from(indices(0, kept.length).filter((i) => leftOut[i] > 0)),
    ...{ count, trusted, rank, cut, hasRival, lostShare },
    misses: within(fit.misses, leftOut),
    typicalMiss: (cut - trimming.noiseFloor(fit, kept)) / CUT,
    rhsSpread: spreadOf(trimming, kept),
  };
}
