import { orderStatistic } from '../core/order.ts';

/**
 * The share of a scan's pixels that are drawn pure black, and pure white. A few extreme ones would dim all the rest.
 */
const SATURATED = 0.002;

/** The values to draw black and white. */
export function greyRange(values: ArrayLike<number>): [black: number, white: number] {
  const finite = Float64Array.from(values).filter(Number.isFinite);
  const rank = Math.floor(SATURATED * finite.length);
  const [black, white] = [rank, finite.length - 1 - rank].map((k) => orderStatistic(finite, k));
  return white > black
    ? [black, white]
    : [black, Math.max(black + 1e-30, orderStatistic(finite, finite.length - 1))];
}
