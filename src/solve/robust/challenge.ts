// Where a few rows alone see a direction of x, as with a dummy column for a small group, trimming can drop them all or
// keep the wrong one at no cost. So each of those rows gets a turn at being fitted exactly.

import { diagonal, indices } from '../../core/maps.ts';
import { randomStream } from '../../core/random.ts';
import { countNonzero, divided, inverses, norm, plusScaled } from '../../core/vector.ts';
import { residentVectorOf } from '../../operators/operator.ts';
import type { Fit, Mask, Trimming } from './trimming.ts';

const POWER_STEPS = 6;
const MAX_TURNS = 200;
/** There are turns if the rows kept hold less than this of their fair share of some direction. */
const ENOUGH_KEPT = 2 / 3;
/** A row gets one if it holds at least this share of the direction. */
const LEAST_SHARE = 1 / 200;
/** The factor on the row whose turn it is. */
const FORCE = 100;
/** A kept row stays in if it then misses by under this share of what that row did. */
const ALONG = 0.02;

type Turn = 'lost' | 'tied' | 'no fit';

interface Challenged {
  readonly fit: Fit;
  readonly kept: Mask;
  readonly lostShare: number;
  /** For each row that had one, how the fit around it did against `fit`. */
  readonly turns: Map<number, Turn>;
}

/** Whether a row is too far off for the noise to explain it, under any nearby fit. */
export function isFar(miss: number, cut: number): boolean {
  return miss > 3 * cut;
}

/** Each equation's share of the direction of x that those of the mask hold most of; 0 outside the mask. */
function sharesOfLostDirection(trimming: Trimming, mask: Mask): Float64Array {
  if (countNonzero(mask) === 0) return mask;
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
  const [whole] = operator.multiply([inverse.times(direction)]);
  return trimming.sizes(divided(whole, norm(whole) || 1)).map((size, i) => (mask[i] ? size * size : 0));
}

async function fitAround(trimming: Trimming, fit: Fit, kept: Mask, row: number, cut: number): Promise<Fit> {
  const forced = await trimming.refit(fit, kept.with(row, FORCE));
  const most = Math.max(cut, ALONG * fit.misses[row]);
  return trimming.refit(forced, kept.map((isIn, i) => isIn * Number(forced.misses[i] < most)).with(row, 1));
}

/** Rows within `cut` are kept. `suspects` gives further rows that are to have a turn. */
export async function challenge(
  trimming: Trimming,
  first: Fit,
  cut: number,
  suspects: (fit: Fit) => number[],
): Promise<Challenged> {
  const { count, trusted, equations } = trimming;
  const sum = (values: Float64Array): number => values.reduce((total, value) => total + value, 0);
  const keptBy = ({ misses }: Fit): Mask => misses.map((miss) => Number(miss <= cut));
  /** A row that is left out costs 1. */
  const cost = ({ misses }: Fit): number => sum(misses.map((miss) => Math.min(1, miss / cut || 0) ** 2));
  const turns = new Map<number, Turn>();
  for (let [fit, left] = [first, MAX_TURNS]; ; ) {
    const [before, kept] = [fit, keptBy(fit)];
    const shares = sharesOfLostDirection(trimming, plusScaled(equations.counted, -1, kept));
    const lostShare = sum(shares);
    const isLost = 1 - lostShare < (ENOUGH_KEPT * countNonzero(kept)) / count;
    const rows = [
      ...indices(0, isLost ? kept.length : 0).filter((i) => shares[i] >= LEAST_SHARE),
      ...suspects(fit),
    ];
    for (const row of rows.sort((i, k) => shares[k] - shares[i])) {
      if (kept[row] || turns.has(row) || left-- <= 0) continue;
      const other = await fitAround(trimming, fit, kept, row, cut);
      const gain = cost(fit) - cost(other);
      if (gain > 0.5) {
        fit = other;
        // The rows that this moves have a new rival.
        for (const i of turns.keys()) if (Math.abs(fit.misses[i] - before.misses[i]) > cut) turns.delete(i);
        break;
      }
      const isRival =
        other.misses[row] <= cut && isFar(fit.misses[row], cut) && countNonzero(keptBy(other)) >= trusted;
      turns.set(row, isRival ? (gain < -0.5 ? 'lost' : 'tied') : 'no fit');
    }
    if (fit === before) return { fit, kept, lostShare, turns };
  }
}
