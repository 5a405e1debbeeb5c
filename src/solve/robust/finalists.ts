// The few best local minima of the trimmed sum, from all the starts.

import { distance } from '../../core/vector.ts';
import { starts } from './starts.ts';
import type { Fit, Trimming } from './trimming.ts';

/** Refits of each start, and of the best of them. */
const REFITS = { each: 2, best: 50 };
const FINALISTS = 3;
/** Small enough that the other rows decide the fit, and large enough to settle what they leave open. */
const RIVAL_WEIGHT = 0.03;

export async function finalists(trimming: Trimming): Promise<Fit[]> {
  const [{ count }, { counted }] = [trimming, trimming.equations];
  const byCost = (fits: Fit[]): Fit[] =>
    fits
      .map((fit) => ({ fit, cost: trimming.cost(fit) }))
      .sort((a, b) => a.cost - b.cost)
      .map(({ fit }) => fit);
  const [tried, ended]: Fit[][] = [[], []];
  for await (const start of starts(trimming)) {
    tried.push(await trimming.concentrate(start, REFITS.each));
  }
  // A rival would fit the rows that the best so far leaves out, so they get most of the weight.
  const [leader] = byCost(tried);
  const weights = trimming
    .smallest(leader.misses)
    .mask.map((isIn, i) => counted[i] * (isIn ? RIVAL_WEIGHT : 1));
  tried.push(await trimming.concentrate(await trimming.refit(leader, weights), REFITS.each));
  for (const fit of byCost(tried)) {
    // One that misses each row by about as much as an earlier one leads to the same place.
    const near = trimming.cost(fit) + trimming.noiseFloor(fit, counted) * Math.sqrt(count);
    if (ended.length < FINALISTS && ended.every(({ residual }) => distance(residual, fit.residual) > near))
      ended.push(await trimming.concentrate(fit, REFITS.best));
  }
  return byCost(ended);
}
