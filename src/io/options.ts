import { BOOLEAN, oneOf, type Rule, type Rules, wholeNumber } from '../core/options.ts';

/** Settles what a text table leaves open. Each is found from the file by default. */
export interface TableOptions {
  /** One character, `'tab'` or `'space'`. */
  delimiter?: string;
  decimal?: '.' | ',';
  /** Whether the first row names the columns. */
  header?: boolean;
  /** Whether the first column labels the rows. */
  indexColumn?: boolean;
  /** Lines to pass over at the top. */
  skipRows?: number;
  /** Rows to pass over at the bottom, such as totals. Blank lines and comments do not count. */
  skipFooter?: number;
}

/**
 * What to make of A's columns. Each is given by its name, its number from 1 among the columns of numbers, or `'last'`.
 */
export interface ColumnOptions {
  /** The column that holds b. */
  rhsColumn?: string;
  /** The column that holds the weights of the rows. */
  weightsColumn?: string;
  /** The columns of A, in order: a list such as `'age,2-4,rooms:income'`. Default: all the others. */
  columns?: string | readonly string[];
  /** Puts a column of ones first. */
  intercept?: boolean;
  /** Leaves out the rows that have a gap in A, b or the weights. */
  dropMissing?: boolean;
  /** Whether each row is one entry of a sparse A: its row, its column and its value. */
  triplets?: boolean;
}

export interface ReadOptions extends TableOptions, ColumnOptions {
  /**
   * The array of an .npz, .mat or JSON file that holds A, as in `'Problem.A'`. Default: the only one, or the one named
   * A.
   */
  key?: string;
  /** The array that holds b. Default: the only one, or the one named b. */
  rhsKey?: string;
  /** Hears of each thing that was skipped or assumed. */
  onNote?: (note: string) => void;
}

const isType = (type: string): Rule => ({ expected: `a ${type}`, accepts: (value) => typeof value === type });

export const READ_RULES: Rules<ReadOptions> = {
  delimiter: {
    expected: "one character, 'tab' or 'space'",
    accepts: (value) => typeof value === 'string' && /^(?:[^\w."\r\n]|tab|\\t|space)$/.test(value),
  },
  decimal: oneOf(['.', ',']),
  header: BOOLEAN,
  indexColumn: BOOLEAN,
  skipRows: wholeNumber(0, 2 ** 31),
  skipFooter: wholeNumber(0, 2 ** 31),
  key: isType('string'),
  rhsKey: isType('string'),
  rhsColumn: isType('string'),
  weightsColumn: isType('string'),
  columns: {
    expected: 'a list of names, numbers or ranges',
    accepts: (value) =>
      value !== '' && [value].flat().length > 0 && [value].flat().every((item) => typeof item === 'string'),
  },
  intercept: BOOLEAN,
  dropMissing: BOOLEAN,
  triplets: BOOLEAN,
  onNote: isType('function'),
};
