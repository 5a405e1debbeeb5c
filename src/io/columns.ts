// Which columns of a file are A, b and the weights.
import { describe } from '../core/errors.ts';
import type { Contents } from './formats/format.ts';
import type { ColumnOptions } from './options.ts';
import type { Source } from './source.ts';
import { splitCells } from './table/cells.ts';

const LISTED_NAMES = 20;

/** The columns of numbers in a file. */
export interface Offer extends Pick<Contents, 'columnNames' | 'textColumns'> {
  readonly count: number;
}

/** Their places, from 0. */
export interface Choice {
  readonly A: number[];
  readonly b?: number;
  readonly weights?: number;
}

export function nameOfColumn({ count, columnNames }: Offer, j: number): string {
  return columnNames?.[j] === undefined ? `${j + 1} of ${count}` : describe(columnNames[j]);
}

export function hasTripletNames(names: readonly string[] = []): boolean {
  return /^(?:rows?|i|row_?(?:ind|index|idx)),(?:cols?|columns?|j|col_?(?:ind|index|idx)),(?:val|values?|data|entry|[vxas]|aij)$/i.test(
    `${names}`,
  );
}

/** A name wins over a number, and one with the same case over one without. */
function find(
  source: Source,
  { count, columnNames = [] }: Offer,
  flag: string,
  wanted: string,
): number | undefined {
  const named = (fold: (name: string) => string): number[] =>
    columnNames.flatMap((name, j) => (fold(name) === fold(wanted) ? j : []));
  const matches =
    [named((name) => name), named((name) => name.toLowerCase())].find(({ length }) => length > 0) ?? [];
  if (matches.length > 1)
    throw source.error(`${matches.length} columns are named ${describe(wanted)}. Give ${flag} a number.`);
  const column = matches[0] ?? (wanted.toLowerCase() === 'last' ? count - 1 : Number(wanted) - 1);
  return Number.isInteger(column) && column >= 0 && column < count ? column : undefined;
}

function notFound(
  source: Source,
  { count, columnNames = [], textColumns = [] }: Offer,
  flag: string,
  wanted: string,
): Error {
  if (textColumns.includes(wanted))
    return source.error(
      `the column ${describe(wanted)} holds text or labels the rows, so ${flag} cannot take it. If it is a first column of numbers, pass --no-index-column.`,
    );
  const names = columnNames.slice(0, LISTED_NAMES).map((name) => `${describe(name)}, `);
  return source.error(
    `there is no column ${describe(wanted)}. ${flag} takes ${names.join('')}"last", or a number from 1 to ${count}.`,
  );
}

export function findColumn(source: Source, offer: Offer, flag: string, wanted: string): number {
  const column = find(source, offer, flag, wanted);
  if (column === undefined) throw notFound(source, offer, flag, wanted);
  return column;
}

/** The ends of a range such as 2-5 or age:income. Names may hold those signs too, so each is tried. */
function rangeOf(source: Source, offer: Offer, text: string): number[] | undefined {
  for (const { index = 0, 0: sign } of text.matchAll(/\.\.|[-:]/g)) {
    const [from, to] = [text.slice(0, index), text.slice(index + sign.length)].map((end) =>
      find(source, offer, '--columns', end.trim()),
    );
    if (from === undefined || to === undefined) continue;
    if (from > to) throw source.error(`the range ${describe(text)} in --columns runs backwards.`);
    return Array.from({ length: to - from + 1 }, (_, k) => from + k);
  }
  return undefined;
}

export function chooseColumns(
  source: Source,
  offer: Offer,
  { rhsColumn, weightsColumn, columns, intercept }: ColumnOptions,
): Choice {
  const one = (flag: string, wanted?: string): number | undefined =>
    wanted === undefined ? undefined : findColumn(source, offer, flag, wanted);
  if (rhsColumn !== undefined && offer.count < 2 && !intercept)
    throw source.error('the table has one column, which cannot be both A and b.');
  const [b, weights] = [one('--rhs-column', rhsColumn), one('--weights-column', weightsColumn)];
  if (b !== undefined && b === weights)
    throw source.error(`column ${nameOfColumn(offer, b)} cannot be both b and the weights.`);
  const isFree = (j: number): boolean => j !== b && j !== weights;
  const items =
    typeof columns === 'string' && !offer.columnNames?.includes(columns)
      ? splitCells(columns, ',')
      : columns && [columns].flat();
  const listed = (items || []).flatMap((item) => {
    const column = find(source, offer, '--columns', item);
    if (column !== undefined && !isFree(column))
      throw source.error(
        `column ${nameOfColumn(offer, column)} is ${column === b ? 'b' : 'the weights'}, so --columns cannot take it too.`,
      );
    const found = column ?? rangeOf(source, offer, item)?.filter(isFree);
    if (found === undefined) throw notFound(source, offer, '--columns', item);
    return found;
  });
  const twice =
    new Set(listed).size < listed.length ? listed.find((j, k) => listed.indexOf(j) < k) : undefined;
  if (twice !== undefined) throw source.error(`--columns takes column ${nameOfColumn(offer, twice)} twice.`);
  const A = items ? listed : Array.from({ length: offer.count }, (_, j) => j).filter(isFree);
  if (A.length === 0 && !intercept) throw source.error('no column is left for A.');
  return { A, b, weights };
}

export function usedColumns({ A, b, weights }: Choice): Set<number | undefined> {
  return new Set([...A, b, weights]);
}
