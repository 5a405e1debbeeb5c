/** What a search has found. Residuals are those of its fit to the rows that it kept. */
export interface RowChoice {
  /** In rising order, with the residual of each. */
  readonly leftOut: number[];
  readonly misses: Float64Array;
  /**
   * The rows with a positive weight, how many of them were declared to be clean, and how many can be fitted exactly.
   */
  readonly count: number;
  readonly trusted: number;
  readonly rank: number;
  /** The largest residual that was kept, their median beyond rounding, and the spread of b on those rows. */
  readonly cut: number;
  readonly typicalMiss: number;
  readonly rhsSpread: number;
  /** The most that the rows left out hold of any direction of x. */
  readonly lostShare: number;
  /** Whether an x that keeps far different rows fits about as well. */
  readonly hasRival: boolean;
}

/** The share of clean rows that fall past the cut by chance. None of them is twice as far. */
const BY_CHANCE = 0.005;
const LOOSE_FIT = 0.1;

export function trust(choice: RowChoice): { isAmbiguous: boolean; warnings: string[] } {
  const { leftOut, misses, count, trusted, rank, cut, hasRival } = choice;
  const [declared, byChance] = [count - trusted, BY_CHANCE * trusted];
  const isOver =
    misses.filter((miss) => miss > 2 * cut).length > declared ||
    leftOut.length > declared + byChance + 3 * Math.sqrt(byChance) + 1;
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
    choice.typicalMiss > LOOSE_FIT * choice.rhsSpread &&
      'The rows that were kept fit only loosely, so corrupt rows could hide among them.',
  ];
  return {
    isAmbiguous: strong.some(Boolean),
    warnings: [...strong, ...weak].filter((warning) => warning !== false),
  };
}
