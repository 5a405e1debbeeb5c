// What lies above the data: a preamble, a header, or a line with the size.
import { describe } from '../../core/errors.ts';
import type { Doubt } from '../formats/format.ts';
import { isGap, isMissingValue } from '../numbers.ts';
import type { Source } from '../source.ts';
import { isName, isNumeric, isWhole, isWord, parseCell } from './cells.ts';
import { ASK, decide } from './decide.ts';
import type { Roles } from './roles.ts';
import type { Row, Sheet } from './sheet.ts';

export const HEADER_FLAGS = '--header or --no-header';
/** A row is compared with this many below it. */
const JUDGED_ROWS = 50;
const QUOTED_TITLES = 5;

/** Before the decimal mark is known. A lone mark is taken as decimal. */
const valueIn = (cell = ''): number =>
  Number(parseCell(cell, cell.includes('.') ? '.' : ',') ?? parseCell(cell, ','));
const countsFrom = (start: number, cells: readonly string[]): boolean =>
  cells.every((cell, i) => cell === `${start + i}`);

function areDecimals(rows: readonly Row[], firstColumn: number): boolean {
  const cells = rows.slice(0, JUDGED_ROWS).flatMap((row) => row.cells.slice(firstColumn));
  return cells.length > 0 && cells.every((cell) => /[.,e]/i.test(cell));
}

/** Whether the numbers in a row run along an axis, as years or wavelengths do, and those below them do not follow. */
function isAxis(cells: readonly string[], below: readonly Row[]): boolean {
  const places = cells.flatMap((cell, j) => (isNumeric(cell) ? j : []));
  const values = places.map((j) => valueIn(cells[j]));
  const steps = values.slice(1).map((value, k) => value - values[k]);
  if (steps.length === 0 || below.length === 0 || !steps.every((step) => step * steps[0] > 0)) return false;
  // The last row may be a total.
  const judged = below.length > 3 ? below.slice(0, -1) : below;
  const columns = places.map((j) => judged.map((row) => valueIn(row.cells[j])).filter(Number.isFinite));
  const standsApart = columns.every((column, k) => {
    const [low, high] = [Math.min(...column), Math.max(...column)];
    const reach = Math.max(3 * (high - low), Math.min(Math.abs(low), Math.abs(high)));
    return values[k] > high + reach || values[k] < low - reach;
  });
  const isYear = (value: number): boolean => Number.isInteger(value) && value >= 1800 && value <= 2200;
  if (values.every(isYear)) return standsApart || !columns.flat().every(isYear);
  const isEven = steps.length > 1 && steps.every((step) => Math.abs(step / steps[0] - 1) < 0.2);
  const isNarrow = Math.min(...values) >= 100 && Math.max(...values) < 10 * Math.min(...values);
  const isFine = isEven && isNarrow && Math.abs(steps[0]) < 0.02 * values[0];
  const isRepeated = columns.every((column, k) => Math.abs(column[0] / values[k] - 1) < 0.05);
  // Among a handful of numbers of one order, two stand apart by chance.
  const isChance =
    columns.flat().length < 8 && columns.flat().some((value) => 10 * value > Math.min(...values));
  return (
    below.length > 1 && ((standsApart && (isEven || (isNarrow && !isChance))) || (isFine && !isRepeated))
  );
}

/** Whether a row is sure not to be data. */
function isHeading(sheet: Sheet, { cells, text }: Row, below: readonly Row[]): boolean {
  const [corner, ...rest] = cells;
  const numbers = cells.filter(isNumeric).length;
  // A dash is a missing unit, or part of a rule under the header.
  if (numbers === 0) return cells.some((cell) => isName(cell) || /^-+$/.test(cell));
  if (below.length === 0) return false;
  const labels = sheet.column(0, below);
  // R quotes the names of columns, and not the numbers in them. Any program quotes a cell with the delimiter in it.
  const hasBareNumbers = (line: string): boolean =>
    sheet
      .cellsOf(
        line.replace(/"[^"]*"/g, (cell) =>
          cell.includes(sheet.delimiter) && isNumeric(cell.slice(1, -1)) ? '0' : 'x',
        ),
      )
      .some(isNumeric);
  if (!hasBareNumbers(text) && below.every((row) => hasBareNumbers(row.text))) return true;
  // pandas numbers the columns from 0, beside an empty corner that a split at spaces loses.
  if (cells.length === sheet.width - 1 && countsFrom(0, cells) && sheet.countsFrom(0, below)) return true;
  if (corner === '') {
    if (!labels.every((label) => isWhole(label) || isWord(label))) return false;
    const isIndex = sheet.countsFrom(0, below) || sheet.countsFrom(1, below) || labels.every(isWord);
    const arePlain = rest.every((cell) => isWhole(cell) || !isNumeric(cell));
    return isAxis(cells, below) || (arePlain && (isIndex || countsFrom(0, rest) || isName(rest[0])));
  }
  // A title with a number in it, or a header with some columns named by numbers.
  const hasName = cells.some((cell, j) => isName(cell) && sheet.holdsNumbers[j]);
  if (hasName && cells.length === sheet.width && isAxis(cells, below)) return true;
  return (
    isName(corner) && !labels.every(isWord) && (cells.length !== sheet.width || 2 * numbers < cells.length)
  );
}

/** Whether a row has numbers, or gaps, wherever the data does. */
function fitsData({ width, holdsNumbers }: Sheet, { cells }: Row): boolean {
  const fits = (holds: boolean, j: number): boolean =>
    !holds || !cells[j] || isNumeric(cells[j]) || isMissingValue(cells[j]);
  return cells.length === width && holdsNumbers.every(fits);
}

/** Whether a row gives the rows and columns below it, or just the number of entries in one column. */
function givesSize({ count, first }: Sheet, { cells, index }: Row, width: number): boolean {
  return (
    `${cells}` ===
    `${[count - 1 - (index - first), width].slice(0, Math.max(cells.length, Math.min(width, 2)))}`
  );
}

/** Whether a row is words alone, as wide as the data and right above it. A title can pass for any other header. */
function isPlainHeader({ cells, index }: Row, next: Row | undefined, width: number): boolean {
  return cells.length === width && !cells.some(isNumeric) && next?.index === index + 1 && next.blanks === 0;
}

/**
 * Whether row i is a label beside gaps. Empty cells count only under one line of names: pandas writes such a row under
 * several.
 */
function isRowOfGaps({ rows, holdsNumbers, width }: Sheet, i: number): boolean {
  const values = holdsNumbers.flatMap((holds, j) => (holds ? (rows[i].cells[j] ?? '') : []));
  const headers = rows.slice(0, i).filter((row) => row.cells.length === width);
  const isUnderNames = headers.length === 1 && isPlainHeader(headers[0], rows[i], width);
  const isMissing = (cell: string): boolean =>
    cell === '' ? isUnderNames : isGap(cell) && !/^-+$/.test(cell);
  return !holdsNumbers[0] && rows[i].padded >= width && values.length > 0 && values.every(isMissing);
}

/** The number of rows above the data. Anything goes above the last heading, as long as it is not shaped like data. */
function countTop(sheet: Sheet): number {
  const { rows, options, width } = sheet;
  const isTop = (i: number): boolean =>
    isHeading(sheet, rows[i], rows.slice(i + 1, i + 1 + JUDGED_ROWS)) ||
    (rows[i].cells.length !== width && givesSize(sheet, rows[i], width));
  let count = 0;
  // Past the head of the sample, rows are missing.
  for (let i = 0; i < rows.length && rows[i].index === i; i++) {
    if (isRowOfGaps(sheet, i)) break;
    const isPreamble = i === count || !rows[i].cells.some(isNumeric);
    if (isPreamble && isTop(i)) count = i + 1;
    else if (fitsData(sheet, rows[i]) || (rows[i].cells.length >= width - 1 && !rows[i].cells.some(isName)))
      break;
  }
  if (options.header === false) return 0;
  const canName = ({ cells }: Row): boolean =>
    cells.length >= width - 1 && (cells.length > 1 || width === 1 || sheet.delimiter === ' ');
  const isTitled = count === 0 || !isPlainHeader(rows[count - 1], rows[count], width);
  const isNextAnAxis =
    count < rows.length && isAxis(rows[count].cells, rows.slice(count + 1, count + JUDGED_ROWS));
  const hasHeader = rows.slice(0, count).some(canName) && !(isTitled && isNextAnAxis);
  return options.header && !hasHeader ? count + 1 : count;
}

/** NumPy writes its header as a comment. */
function headerInComment(sheet: Sheet): Row | undefined {
  const { topComment } = sheet.lines;
  if (!topComment || sheet.options.header === false) return undefined;
  const text = topComment.text.replace(/^\s*[#%/]+ *(?=[^\s,;|])/, '');
  const row = sheet.rowOf({ ...topComment, text, index: -1, blanks: 0 });
  return row.cells.length === sheet.width && row.cells.every(isWord) ? row : undefined;
}

/**
 * Removes the rows above the data, and gives the header among them: one with the width of the table, or else the last.
 */
export function takeHeader(sheet: Sheet): Row | undefined {
  const { source, width, delimiter } = sheet;
  const above = sheet.dropTop(Math.min(countTop(sheet), sheet.rows.length));
  if (sheet.rows.length === 0) throw source.error('there is a header but no numbers.');
  const isSize = (row: Row): boolean =>
    row.cells.length < 3 &&
    row.cells.length !== width &&
    row.cells.every(isWhole) &&
    !countsFrom(0, row.cells);
  const named = above.filter((row) => !isSize(row));
  const last = named[named.length - 1];
  const header =
    named.find((row) => row.cells.length === width && (delimiter !== ' ' || row === last)) ?? last;
  const quoted = above.filter((row, i) => i < QUOTED_TITLES || row === header);
  for (const row of quoted)
    source.note(
      `skipped the ${row === header ? 'header' : isSize(row) ? 'size line' : 'title'} ${describe(row.text)}.`,
      row.line,
    );
  if (above.length > quoted.length)
    source.note(`skipped ${above.length - quoted.length} more lines of text above the numbers.`);
  // As in "Data:  y  x".
  if (header?.cells.length === width + 1 && header.cells[0].endsWith(':'))
    return { ...header, cells: header.cells.slice(1) };
  return header ?? headerInComment(sheet);
}

/** Whether the first row of data may be something else, although it holds numbers. */
export function doubtAbout(sheet: Sheet, { labels, width, names }: Roles, header?: Row): Doubt | undefined {
  const [first, ...below] = sheet.rows.slice(0, JUDGED_ROWS);
  const cells = first.cells.slice(labels);
  const isCounting = cells.length > 1 && isWhole(cells[0]) && countsFrom(Number(cells[0]), cells);
  const doubts: [boolean, Pick<Doubt, 'kind' | 'evidence' | 'otherwise'>][] = [
    [
      labels === 0 && countsFrom(0, cells),
      {
        kind: 'header',
        evidence: 'counts from 0',
        otherwise: cells.length === 1 ? 'keep' : areDecimals(below, 0) ? 'skip' : 'ask',
      },
    ],
    [
      labels > 0 && isWord(first.cells[0]) && isCounting,
      { kind: 'header', evidence: 'counts up', otherwise: 'ask' },
    ],
    [
      isAxis(
        first.cells.map((cell, j) => (j < labels ? '' : cell)),
        below,
      ),
      { kind: 'header', evidence: 'runs as years or wavelengths do', otherwise: 'ask' },
    ],
    [
      labels === 0 && givesSize(sheet, first, width),
      {
        kind: 'size line',
        evidence: 'is the size of what follows',
        // In a tiny table, the first row is its size by chance.
        otherwise: width > 1 && below.length > 2 && areDecimals(below, 0) ? 'skip' : 'keep',
      },
    ],
    [isCounting && areDecimals(below, labels), { kind: 'header', evidence: 'counts up', otherwise: 'keep' }],
    [
      labels > 0 && cells.every(isWhole) && areDecimals(below, labels),
      { kind: 'header', evidence: 'has whole numbers above decimals', otherwise: 'keep' },
    ],
  ];
  // Under names, only a second line of them is likely.
  const [, , [isSecondHeader, second]] = doubts;
  const above = header && sheet.first > 0 ? sheet.rowOf(sheet.lines.sample[sheet.first - 1]) : header;
  const underNames = isSecondHeader && {
    ...second,
    otherwise: above && isPlainHeader(above, first, width) ? 'keep' : second.otherwise,
  };
  const doubt = below.length > 0 && (names ? underNames : doubts.find(([holds]) => holds)?.[1]);
  return doubt ? { ...doubt, line: first.line, cells: first.cells } : undefined;
}

/** Whether to skip a doubtful row. `isSurplus` is known where another length tells. */
export function settle(
  source: Source,
  { line, kind, evidence, otherwise, cells }: Doubt,
  isSurplus?: boolean,
): boolean {
  const skipped = { says: true, remark: `skipped the first row as a ${kind}, since it ${evidence}` };
  return decide(source, {
    given: isSurplus === false ? false : undefined,
    flags: HEADER_FLAGS,
    line,
    clues: [
      { holds: () => isSurplus || otherwise === 'skip', ...skipped },
      {
        holds: () => otherwise === 'ask',
        says: ASK,
        remark: `the first row ${evidence}, and may be a ${kind} or data`,
      },
      // A column often starts with 0.
      {
        holds: () => `${cells}` !== '0',
        says: false,
        remark: `read the first row as data, though it ${evidence}`,
      },
    ],
    otherwise: false,
  });
}
