// A table of three columns may be a dense matrix, or the entries of a sparse one: row, column and value.
import { componentsOf } from '../core/vector.ts';
import { hasTripletNames } from './columns.ts';
import type { Contents } from './formats/format.ts';
import type { ReadOptions } from './options.ts';
import { withoutFirstRow } from './reshape.ts';
import { checkShape, type FileMatrix, type Source } from './source.ts';
import { decide } from './table/decide.ts';
import { Triplets } from './triplets.ts';

interface Extent {
  /** The number of the first row and column: 0 if any entry has that, and otherwise 1. */
  readonly base: number;
  readonly rows: number;
  readonly cols: number;
  /** The first entry whose row or column is not a whole number from 0. */
  readonly bad?: number;
}

function extentOf({ rows: count, data }: FileMatrix): Extent {
  const [values] = componentsOf(data, 'data');
  const last = [0, 0];
  let base = 1;
  for (let k = 0; k < count; k++) {
    for (let side = 0; side < 2; side++) {
      const place = values[3 * k + side];
      if (!(Number.isInteger(place) && place >= 0 && place < 2 ** 31))
        return { base, rows: 0, cols: 0, bad: k };
      base = Math.min(base, place);
      last[side] = Math.max(last[side], place);
    }
  }
  return { base, rows: last[0] + 1 - base, cols: last[1] + 1 - base };
}

/** The sizes in a first line of rows, columns and entries, as Matrix Market has it. */
function sizeLine(matrix: FileMatrix): Pick<Extent, 'rows' | 'cols'> | undefined {
  const { 0: rows, 1: cols, 2: count } = componentsOf(matrix.data, 'data')[0];
  const rest = extentOf(withoutFirstRow(matrix));
  return count > 1 && count === matrix.rows - 1 && rows >= rest.rows && cols >= rest.cols
    ? { rows, cols }
    : undefined;
}

function isListedInOrder({ rows, data }: FileMatrix): boolean {
  const [values] = componentsOf(data, 'data');
  const risesBy = (major: number, minor: number): boolean => {
    for (let at = 3; at < 3 * rows; at += 3)
      if ((values[at + major] - values[at - 3 + major] || values[at + minor] - values[at - 3 + minor]) <= 0)
        return false;
    return true;
  };
  return risesBy(0, 1) || risesBy(1, 0);
}

function toSparse(source: Source, table: FileMatrix, leastRows: number): FileMatrix {
  const size = sizeLine(table);
  if (size) source.note('skipped the first row, which gives the size.');
  const entries = size ? withoutFirstRow(table) : table;
  const { base, ...extent } = extentOf(entries);
  const { rows, cols } = size ?? { rows: Math.max(extent.rows, leastRows), cols: extent.cols };
  checkShape(source, rows, cols, entries.rows);
  const [re, im] = componentsOf(entries.data, 'data');
  const triplets = new Triplets(rows, cols, im ? 2 : 1, entries.rows);
  for (let at = 0; at < re.length; at += 3)
    triplets.add(re[at] - base, re[at + 1] - base, re[at + 2], im?.[at + 2]);
  source.note(
    `read ${entries.rows} entries of a sparse ${rows}×${cols} matrix, whose rows and columns count from ${base}.`,
  );
  return triplets.toMatrix();
}

/** Gives the sparse matrix if the contents are its triplets. `length` is that of b, if b has a file of its own. */
export function asTriplets(
  source: Source,
  contents: Contents,
  options: ReadOptions,
  length?: number,
): FileMatrix | undefined {
  const { matrix, columnNames } = contents;
  const extent = matrix.cols === 3 && !('indptr' in matrix) ? extentOf(matrix) : undefined;
  if (options.triplets && !extent)
    throw source.error(
      `--triplets needs a table of three columns, but this is ${matrix.rows}×${matrix.cols}.`,
    );
  if (options.triplets && extent?.bad !== undefined)
    throw source.error(
      `triplet ${extent.bad + 1} has a row or a column that is not a whole number, 0 or more.`,
    );
  if (!extent || extent.bad !== undefined) return undefined;
  const isChosenFrom = (options.rhsColumn ?? options.weightsColumn ?? options.columns) !== undefined;
  const [fitsSparse, fitsDense] = [length === (sizeLine(matrix) ?? extent).rows, length === matrix.rows];
  const isText = contents.decimal !== undefined;
  const isTriplets = decide(source, {
    given: options.triplets,
    flags: '--triplets or --no-triplets',
    clues: [
      {
        holds: () => isText && hasTripletNames(columnNames) && !isChosenFrom && (fitsSparse || !fitsDense),
        says: true,
        remark: 'took the table for triplets, by its header',
      },
      {
        holds: () =>
          fitsSparse &&
          !fitsDense &&
          !contents.doubt &&
          !isChosenFrom &&
          (isListedInOrder(matrix) || matrix.rows > Number(length) + 1),
        says: true,
        remark: 'took the table for triplets, by the length of b',
      },
      {
        holds: () =>
          isText &&
          matrix.rows > 3 &&
          (hasTripletNames(columnNames) || (!columnNames && isListedInOrder(matrix))),
        says: false,
        remark: 'read the table as a dense matrix, though it may be triplets of row, column and value',
      },
    ],
    otherwise: false,
  });
  return isTriplets ? toSparse(source, matrix, length ?? 0) : undefined;
}
