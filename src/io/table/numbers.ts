// The last pass over a table, which reads its numbers and checks every row against what was decided.
import { counted, describe } from '../../core/errors.ts';
import type { DenseMatrix, ResultVector } from '../../core/types.ts';
import type { Contents } from '../formats/format.ts';
import { isGap, notANumber } from '../numbers.ts';
import { type Decimal, filledWidth, isName, isNumeric, parseCell } from './cells.ts';
import type { Line } from './lines.ts';
import type { Roles } from './roles.ts';
import type { Sheet } from './sheet.ts';

/** A bad row this near either end of the table may be no part of it. */
const NEAR = { top: 100, bottom: 10 };
const MAX_GAPS = 4096;

export interface Layout extends Roles {
  readonly hasHeader: boolean;
  readonly decimal: Decimal;
  /** The cell behind each column of numbers, or −1 where nobody wants that column. It is then left at 0. */
  readonly places: readonly number[];
}

/** The flags that would leave a row out. */
function adviceOnRow(sheet: Sheet, { line, index }: Line, hasHeader: boolean): string {
  const [above, below] = [index - sheet.first, sheet.lines.count - index];
  const advice = [
    above === 0 && !hasHeader && 'If this line is a header, pass --header.',
    above < NEAR.top && index < sheet.end - 1 && `If the table starts below it, pass --skip-rows ${line}.`,
    above > 0 && below <= NEAR.bottom && `If the table ends above it, pass --skip-footer ${below}.`,
  ];
  return advice.filter(Boolean).join(' ');
}

function badCell(sheet: Sheet, layout: Layout, row: Line, place: number, cell: string): Error {
  const { source, options } = sheet;
  const column = `column ${sheet.margin + place + 1}`;
  const onRow = adviceOnRow(sheet, row, layout.hasHeader);
  const error = (...sentences: unknown[]): Error =>
    source.error(sentences.filter(Boolean).join(' '), row.line);
  if (sheet.rows.length > 1 && !sheet.column(place).some(Boolean) && cell === '')
    return error(
      `${column} is empty here and in the rows below. To leave it out, list the others in --columns.`,
    );
  if (cell === '')
    return error(
      `${column} is empty. Write 0 if it is zero.`,
      source.gapAdvice,
      (row.index === sheet.first || row.index === sheet.end - 1) && onRow,
    );
  const fault = `in ${column}, ${notANumber(cell)}.`;
  if (isGap(cell)) return error(fault, source.gapAdvice);
  if (isNumeric(cell) && parseCell(cell, layout.decimal) === undefined)
    return error(fault, `The decimal mark is "${layout.decimal}" here; --decimal sets it.`);
  const isColumnAtFault =
    sheet.column(place).filter((other) => other && !isNumeric(other)).length > 1 ||
    !sheet.holdsNumbers[place];
  const mayBeLabels = place === 0 && options.indexColumn === undefined && layout.width > 1;
  const onColumn = mayBeLabels
    ? 'If the column labels the rows, pass --index-column.'
    : 'To leave the column out, list the others in --columns.';
  // One bad cell among numbers is a mistake in the data, and to skip that row would lose it.
  const cells = sheet.cellsOf(row.text);
  const isRowAtFault =
    isName(cell) &&
    (2 * cells.filter(isNumeric).length <= cells.length ||
      (row.index === sheet.first && !layout.hasHeader) ||
      place === 0);
  return error(fault, isColumnAtFault && onColumn, isRowAtFault && onRow);
}

export function readNumbers(
  sheet: Sheet,
  layout: Layout,
  fileBytes: number,
): Pick<Contents, 'gaps'> & { matrix: DenseMatrix<ResultVector> } {
  const { source, options } = sheet;
  const { width, places, texts, decimal, numbers } = layout;
  const [rows, cols] = [sheet.count, places.length];
  // A table too large for its file has a short row, which is found before this runs out.
  const re = new Float64Array(Math.min(rows * cols, 2 * fileBytes));
  let im: Float64Array | undefined;
  const gaps: { row: number; line: number }[] = [];
  // A line may leave out the text at its end.
  const leastWidth = numbers[cols - 1] + 1;
  const watched = options.columns === undefined ? texts : [];

  sheet.forEachRow((line) => {
    const row = line.index - sheet.first;
    const cells = sheet.cellsOf(line.text);
    if (cells.length < leastWidth || (cells.length > width && filledWidth(cells) > width)) {
      const fault = `the row has ${counted(sheet.margin + filledWidth(cells), 'cell')}, but most rows have ${sheet.margin + width}.`;
      throw source.error(`${fault} ${adviceOnRow(sheet, line, layout.hasHeader)}`.trim(), line.line);
    }
    if (line.blanks > 0 && row > 0 && gaps.length < MAX_GAPS) gaps.push({ row, line: line.line });
    for (let j = 0, at = row * cols; j < cols; j++, at++) {
      if (places[j] < 0) continue;
      const cell = cells[places[j]];
      const value = parseCell(cell, decimal) ?? (isGap(cell) ? Number.NaN : undefined);
      if (typeof value === 'object') {
        im ??= new Float64Array(re.length);
        im[at] = value.im;
      }
      re[at] = typeof value === 'object' ? value.re : (value as number);
      if (value === undefined || !source.accepts(re[at]) || (im && !Number.isFinite(im[at])))
        throw badCell(sheet, layout, line, places[j], cell);
    }
    const stray = watched.find((place) => isNumeric(cells[place] ?? ''));
    if (stray !== undefined)
      throw source.error(
        `column ${sheet.margin + stray + 1} holds text in other rows, but here ${describe(cells[stray])}. To leave it out, list the others in --columns.`,
        line.line,
      );
  });
  return { matrix: { rows, cols, data: im ? { re, im } : re }, gaps };
}
