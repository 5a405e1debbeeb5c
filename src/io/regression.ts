// From the table in a file to A, b and the weights: the choice of columns, an intercept, and rows with gaps.

import { counted } from '../core/errors.ts';
import { indices } from '../core/maps.ts';
import type { ResultVector } from '../core/types.ts';
import { componentsOf } from '../core/vector.ts';
import { type Choice, chooseColumns, nameOfColumn, type Offer, usedColumns } from './columns.ts';
import type { Columns, OpenFile } from './open.ts';
import type { ColumnOptions } from './options.ts';
import { columnOf, forEachEntry, ONES, select } from './reshape.ts';
import type { FileMatrix, Source } from './source.ts';

const LISTED = 10;

export interface System<Rhs> {
  A: FileMatrix;
  b: Rhs;
  /** From `weightsColumn`. */
  weights?: Float64Array;
  /** Of A's columns, if the file names them. */
  columnNames?: readonly string[];
  /** With `dropMissing`, if any row went: the place of each that is left, from 0. */
  places?: Uint32Array;
}

const listed = (items: unknown[]): string =>
  items.slice(0, LISTED).join(', ') + (items.length > LISTED ? ', …' : '');

function asMatrix(columns: Columns): FileMatrix {
  return 'rows' in columns ? columns : { rows: componentsOf(columns, 'b')[0].length, cols: 1, data: columns };
}

function forEachGap(matrix: FileMatrix, visit: (row: number, column: number) => void): void {
  for (const part of componentsOf(matrix.data, 'data') as Float64Array[])
    if (part.includes(Number.NaN))
      forEachEntry(matrix, (row, column, k) => Number.isNaN(part[k]) && visit(row, column));
}

function reportChoice(source: Source, offer: Offer, choice: Choice): void {
  if (choice.b !== undefined) source.note(`took column ${nameOfColumn(offer, choice.b)} as b.`);
  if (choice.weights !== undefined)
    source.note(`took column ${nameOfColumn(offer, choice.weights)} as the weights.`);
  const used = usedColumns(choice);
  const unused = Array.from({ length: offer.count }, (_, j) => j).filter((j) => !used.has(j));
  const names = unused.map((j) => (offer.columnNames ? nameOfColumn(offer, j) : j + 1));
  if (unused.length > 0)
    source.note(
      `left out ${counted(unused.length, 'column')} that --columns does not list: ${listed(names)}.`,
    );
}

/** What other files hold. */
interface Given {
  readonly b?: Columns;
  readonly rhsSource?: Source;
  readonly weights?: Float64Array;
}

/**
 * Marks the rows to leave out for their gaps, if there are any. Unless `mayDrop`, only a row of weight 0 may have one.
 */
function rowsWithGaps(
  table: OpenFile,
  choice: Choice,
  given: Given,
  mayDrop?: boolean,
): Uint8Array | undefined {
  const [{ source, matrix }, used] = [table, usedColumns(choice)];
  const marks = new Uint8Array(source.tolerates.missing ? matrix.rows : 0);
  const others = [given.b, given.weights].flatMap((each) => (each ? asMatrix(each) : []));
  for (const each of marks.length > 0 ? [matrix, ...others] : []) {
    const place = each === matrix ? source : (given.rhsSource ?? source);
    forEachGap(each, (row, column) => {
      if (each === matrix && !used.has(column)) return;
      if (mayDrop) marks[row] = 1;
      else if (given.weights?.[row] !== 0)
        throw place.notFinite(`the entry in row ${row + 1}, column ${column + 1}`, Number.NaN);
    });
  }
  const numbers: number[] = [];
  const count = marks.reduce(
    (sum, mark, row) => (mark && sum <= LISTED ? numbers.push(row + 1) : sum + mark),
    0,
  );
  if (count === matrix.rows)
    throw source.error('every row has a gap. To leave out a column of gaps, list the others in --columns.');
  if (count > 0)
    source.note(
      `left out ${count} of ${matrix.rows} rows, which have gaps. Among the data, ${count > 1 ? 'they are rows' : 'it is row'} ${listed(numbers)}.`,
    );
  return count > 0 ? marks : undefined;
}

function checkWeights(source: Source, weights: ResultVector): Float64Array {
  const [re, im] = componentsOf(weights, 'weights') as Float64Array[];
  const row = re.findIndex((weight, i) => weight < 0 || Boolean(im?.[i]));
  if (row >= 0)
    throw source.error(
      `the weight in row ${row + 1} of the data is ${im?.[row] ? 'complex' : re[row]}, but weights must be real, and 0 or more.`,
    );
  return re;
}

/** It overwrites the table. */
export function arrange(
  table: OpenFile,
  options: ColumnOptions,
  given: Given = {},
): System<Columns | undefined> {
  const { source, matrix, columnNames, textColumns } = table;
  const offer = { count: matrix.cols, columnNames, textColumns };
  const choice = chooseColumns(source, offer, options);
  reportChoice(source, offer, choice);
  const b = choice.b === undefined ? given.b : columnOf(matrix, choice.b);
  const weights =
    choice.weights === undefined ? given.weights : checkWeights(source, columnOf(matrix, choice.weights));
  const isDropped = rowsWithGaps(table, choice, { ...given, weights }, options.dropMissing);
  if (
    isDropped &&
    b &&
    'rows' in b &&
    b.cols > 1 &&
    (componentsOf(b.data, 'b')[0] as Float64Array).includes(Number.NaN)
  )
    source.note(
      'a gap in one column of b leaves its row out of all. "kaczmarz batch" leaves it out of that one alone.',
    );
  const keep = <Kept extends Columns>(columns: Kept): Kept => {
    const whole = asMatrix(columns);
    const kept = select(
      whole,
      Array.from({ length: whole.cols }, (_, j) => j),
      isDropped,
    );
    return ('rows' in columns ? kept : kept.data) as Kept;
  };
  const columns = options.intercept ? [ONES, ...choice.A] : choice.A;
  const hasNames = columnNames || options.intercept || options.columns;
  return {
    A: select(matrix, columns, isDropped),
    b: b && keep(b),
    ...(weights && { weights: keep(weights) }),
    ...(isDropped && { places: indices(0, matrix.rows).filter((row) => !isDropped[row]) }),
    columnNames: hasNames
      ? columns.map((j) => (j === ONES ? 'intercept' : (columnNames?.[j] ?? `column ${j + 1}`)))
      : undefined,
  };
}
