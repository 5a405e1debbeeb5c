// Whether a choice of corrupt rows can be trusted. These are signs, and none is a proof.
import { maxAbs } from '../../core/vector.ts';

/** What a search has found. Residuals are those of its fit to the rows that it kept. */
export interface RowChoice {
  /** In rising order, with the residual of each. */
  readonly leftOut: number[];
  readonly misses: Float64Array;
  /** The rows that count, how many of them were declared to be clean, and how many any x can fit. */
  readonly count: number;
  readonly trusted: number;
  readonly rank: number;
  /** The largest residual that was kept, and the median sizes of a kept residual and of a kept entry of b. */
  readonly cut: number;
  readonly typicalMiss: number;
  readonly typicalRhs: number;
  /** The most that the rows left out hold of any direction of x. */
  readonly lostShare: number;
  /** Other local minima: their trimmed residual over the best one's, and our residuals on the rows that they keep. */
  readonly rivals: readonly { misfit: number; misses: Float64Array }[];
}

/** The share of clean rows that fall past the cut by chance. None of them is twice as far. */
const BY_CHANCE = 0.005;
/**
 * A rival fits about as well within this factor. It is far off if it keeps rows that lie so many times past the cut.
 */
const RIVAL = { misfit: 1.5, cuts: 3 };
const LOOSE_FIT = 0.1;

export function trust(choice: RowChoice): { isAmbiguous: boolean; warnings: string[] } {
  const { leftOut, misses, count, trusted, rank, cut, rivals } = choice;
  const [declared, byChance] = [count - trusted, BY_CHANCE * trusted];
  const isOver =
    misses.filter((miss) => miss > 2 * cut).length > declared ||
    leftOut.length > declared + byChance + 3 * Math.sqrt(byChance) + 1;
  const hasRival = rivals.some(
    (rival) => rival.misfit <= RIVAL.misfit && maxAbs(rival.misses) > RIVAL.cuts * cut,
  );
  const strong = [
    isOver && `${leftOut.length} of ${count} rows were left out, where 'outliers' allows for ${declared}.`,
    hasRival && 'A far different x fits as many rows about as well.',
    trusted <= rank &&
      declared > 0 &&
      `Any ${trusted} of the ${count} rows can be fitted exactly, so none can be shown to be corrupt.`,
  ];
  const weak = [
    1 - choice.lostShare < (1 - leftOut.length / count) / 2 &&
      'Some direction of x is seen mostly by the rows that were left out.',
    choice.typicalMiss > LOOSE_FIT * choice.typicalRhs &&
      'The rows that were kept fit only loosely, so corrupt rows could hide among them.',
  ];
  return {
    isAmbiguous: strong.some(Boolean),
    warnings: [...strong, ...weak].filter((warning) => warning !== false),
  };
}
