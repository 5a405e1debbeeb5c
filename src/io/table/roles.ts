// What each column is: labels for the rows, other text, or numbers.

import { counted, describe } from '../../core/errors.ts';
import { findColumn } from '../columns.ts';
import { isGap } from '../numbers.ts';
import { areQuantities, isLabel, isText, isWhole } from './cells.ts';
import { ASK, decide } from './decide.ts';
import type { Row, Sheet } from './sheet.ts';

const INDEX_NAME = /^(?:#|index|idx|id|row|row\.?names?|no\.?|nr\.?)$/i;
/** Names that R would write, as opposed to a title, which has punctuation or reads as a sentence. */
const R_NAMES = /^(?!\p{Lu}\p{L}* \p{Ll}{2})(?:\p{L}[\p{L}\d._]*(?: |$))+$/u;
const UNNAMED = /^(?:|Unnamed: \d+)$/;

export interface Roles {
  /** The cells in a row, and how many of them, from the first on, are its labels. */
  readonly width: number;
  readonly labels: number;
  /** The places of the columns of numbers, and of those of text. */
  readonly numbers: number[];
  readonly texts: number[];
  /** The place of the column that was asked for as labels. It is neither of those. */
  readonly group?: number;
  /** A name for each cell, if the header has one. */
  readonly names?: string[];
}

function hasIndex(sheet: Sheet, header: Row | undefined, wantsVector: boolean, isTriplets: boolean): boolean {
  const { source, rows, width, delimiter, options } = sheet;
  const [labels, names] = [sheet.column(0), header?.cells ?? []];
  const corner = names.length === width ? names[0] : undefined;
  const hasPattern = rows.length > 1 || header !== undefined;
  const isCounting = rows.length > 1 && (sheet.countsFrom(0) || sheet.countsFrom(1));
  const lacksItsName = names.length === width - 1;
  const areRestDecimals = (): boolean =>
    rows.slice(0, 50).every(({ cells }) => cells.slice(1).every((cell) => /[.,e]/i.test(cell)));
  const couldNumberRows = (): boolean =>
    rows.length > 2 && labels.every(isWhole) && new Set(labels).size === labels.length;
  const ask = { says: ASK, remark: 'the first column may be an index or data' } as const;
  return decide(source, {
    given: options.indexColumn,
    flags: '--index-column or --no-index-column',
    line: rows[0].line,
    clues: [
      { holds: () => width < 2 || (isTriplets && width === 3), says: false },
      { holds: () => corner !== undefined && UNNAMED.test(corner), says: true },
      { holds: () => hasPattern && labels.every(isLabel) && !areQuantities(labels), says: true },
      // R quotes its row names, and not its numbers.
      {
        holds: () => hasPattern && rows.every(({ text }) => /^"\d+"[^"]+(?:"\D[^"]*"[^"]*)*$/.test(text)),
        says: true,
      },
      {
        holds: () => isCounting && (INDEX_NAME.test(corner ?? '') || (wantsVector && width === 2)),
        says: true,
      },
      { holds: () => isCounting && lacksItsName && names.every((name, j) => name === `${j}`), says: true },
      // A first column with a name of its own is data.
      { holds: () => corner, says: false },
      {
        holds: () => lacksItsName && width > 2 && couldNumberRows() && R_NAMES.test(names.join(' ')),
        says: true,
        remark: 'took the first column for row numbers, since the header has no name for it',
      },
      // The words of a title can number one less than the columns by chance, but only in a table split at spaces.
      {
        holds: () =>
          lacksItsName && width > 2 && (isCounting || (delimiter !== ' ' && labels.every(isWhole))),
        ...ask,
      },
      { holds: () => isCounting && rows.length > 2 && areRestDecimals(), ...ask },
      {
        holds: () => isCounting && rows.length > 3,
        says: false,
        remark: 'read the first column as data, though it counts the rows',
      },
      // A shuffled index would pass for one more right-hand side.
      {
        holds: () => wantsVector && couldNumberRows() && !sheet.column(1).every(isWhole),
        says: false,
        remark: 'read the first column as data, though it could number the rows',
      },
    ],
    otherwise: false,
  });
}

/** pandas leaves a name empty for each level of its index. */
function indexLevels(sheet: Sheet, names: readonly string[] = []): number {
  const isLevel = (j: number): boolean =>
    UNNAMED.test(names[j] ?? 'none') && sheet.column(j).every((cell) => isWhole(cell) || isLabel(cell));
  let levels = 1;
  while (names[0] !== undefined && UNNAMED.test(names[0]) && isLevel(levels)) levels++;
  return levels;
}

/** Remarks or categories. Without a name, it takes a few rows to tell them from mistakes. */
function holdsText(sheet: Sheet, j: number, isNamed: boolean): boolean {
  const cells = sheet.column(j).filter((cell) => !isGap(cell));
  return (
    sheet.rows.length > (isNamed ? 1 : 2) &&
    cells.length >= (isNamed ? 1 : sheet.rows.length) &&
    cells.every(isText) &&
    !areQuantities(cells)
  );
}

export function decideRoles(
  sheet: Sheet,
  header: Row | undefined,
  wantsVector: boolean,
  isTriplets: boolean,
  groupColumn?: string,
): Roles {
  const { source, delimiter, rows } = sheet;
  const given = header?.cells ?? [];
  if (
    header &&
    delimiter !== ' ' &&
    given.length > Math.max(sheet.width, ...rows.map(({ padded }) => padded))
  ) {
    throw source.error(
      `the header has ${given.length} cells, but the rows have ${sheet.width}. If it is a title, pass --skip-rows ${header.line}.`,
      header.line,
    );
  }
  // The last columns may be empty in most rows. In a table split at spaces, a title has any number of cells.
  const width = delimiter === ' ' ? sheet.width : Math.max(sheet.width, given.length);
  const labels = hasIndex(
    sheet,
    header && width > sheet.width ? { ...header, cells: given.slice(0, sheet.width) } : header,
    wantsVector,
    isTriplets,
  )
    ? indexLevels(sheet, given.length === width ? given : [])
    : 0;
  const padded = given.length === width - 1 && labels > 0 ? ['', ...given] : given;
  const names = padded.length === width ? padded : undefined;
  const group =
    groupColumn === undefined
      ? undefined
      : findColumn(source, { count: width, columnNames: names }, '--group', groupColumn);
  const places = Array.from({ length: width - labels }, (_, j) => labels + j).filter((j) => j !== group);
  const texts = places.filter((j) => holdsText(sheet, j, names !== undefined));
  const numbers = places.filter((j) => !texts.includes(j));
  if (numbers.length === 0) throw source.error('there are labels but no numbers.');

  if (labels > Number(group === 0))
    source.note(
      `skipped the first ${labels > 1 ? `${labels} columns, which label` : 'column, which labels'} the rows.`,
    );
  for (const j of texts)
    source.note(
      `skipped ${names ? `the column ${describe(names[j])}` : `column ${sheet.margin + j + 1}`}, which holds text.`,
    );
  if (sheet.margin > 0) source.note(`skipped ${counted(sheet.margin, 'empty column')} at the left.`);
  if (sheet.truths.length > 0) source.note('read True as 1, and False as 0.');
  if (rows[0].padded > width) source.note('skipped the empty cells at the ends of rows.');
  return { width, labels, numbers, texts, group, names };
}
