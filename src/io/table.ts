import { counted } from '../core/errors.ts';
import { notANumber } from './numbers.ts';
import type { Contents, FileMatrix, Source, TableOptions } from './source.ts';
import {
  collectLines,
  type Decimal,
  detectDecimal,
  detectDelimiter,
  isNumeric,
  type Line,
  parseCell,
  splitCells,
} from './table-cells.ts';
import { type Frame, Framer } from './table-frame.ts';

const NAMED_DELIMITERS: Record<string, string | undefined> = { tab: '\t', '\\t': '\t', space: ' ' };

/** Lines such as "1,5" are two whole numbers, or one with a decimal comma. A vector can only be the second. */
function isDecimalColumn(source: Source, lines: Line[], wantsVector: boolean): boolean {
  const first = lines.findIndex(({ text }) => isNumeric(text.trim()));
  const body = lines.slice(first);
  const isOneNumber = ({ text }: Line): boolean => /^\s*[-+−]?\d+(?:,\d+)?(?:[ed][-+]?\d+)?\s*$/i.test(text);
  if (first < 0 || body.length < 2 || !body.every(isOneNumber) || lines[first - 1]?.text.includes(','))
    return false;
  if (!body.some(({ text }) => text.includes(','))) return false;
  // One quoted name heads one column. A bare word may be that, or a title.
  const heading = lines[first - 1]?.text.trim() ?? '';
  if (/^"[^"]*"$/.test(heading)) return true;
  const leadingZero = body.find(({ text }) => /,0\d|^\s*-0,/.test(text));
  const mayHaveIndex = [0, 1].some((start) =>
    body.every(({ text }, i) => text.trim().startsWith(`${start + i},`)),
  );
  if (wantsVector ? mayHaveIndex && !heading : leadingZero || /^\S+$/.test(heading)) {
    throw source.error(
      'the commas may be decimal or part two columns. Pass --decimal , or --delimiter ,',
      (leadingZero ?? body[0]).line,
    );
  }
  if (wantsVector) source.note('each line may also be two whole numbers. To read it so, pass --decimal .');
  return wantsVector;
}

function readCells(
  source: Source,
  frame: Frame,
  delimiter: string,
  decimal: Decimal,
  fileBytes: number,
): FileMatrix {
  const { lines, lineWidth, columns, endsInText } = frame;
  const [rows, cols] = [lines.length, columns.length];
  // A table too large for its file has a short row, which is found before this runs out.
  const re = new Float64Array(Math.min(rows * cols, fileBytes));
  let im: Float64Array | undefined;
  lines.forEach(({ text, line }, row) => {
    const cells = splitCells(text, delimiter);
    const endsEmpty =
      cells.length < lineWidth &&
      (endsInText || (delimiter !== ' ' && text.split(delimiter).length >= lineWidth));
    if (cells.length !== lineWidth && !endsEmpty) {
      throw source.error(
        `the row has ${counted(cells.length, 'cell')}, but most rows have ${lineWidth}.`,
        line,
      );
    }
    for (let j = 0; j < cols; j++) {
      const column = columns[j];
      const cell = cells[column] ?? '';
      const value = parseCell(cell, decimal);
      const at = row * cols + j;
      re[at] = typeof value === 'object' ? value.re : (value ?? Number.NaN);
      if (typeof value === 'object') {
        im ??= new Float64Array(re.length);
        im[at] = value.im;
      }
      if (source.accepts(re[at]) && Number.isFinite(im?.[at] ?? 0)) continue;
      if (cell === '') throw source.error(`column ${column + 1} is empty. Write 0 if it is zero.`, line);
      let advice = row === 0 && !frame.hasHeader ? ' If this line is a header, pass --header.' : '';
      if (value === undefined && isNumeric(cell))
        advice = ` The decimal mark is "${decimal}" here; --decimal sets it.`;
      throw source.error(`in column ${column + 1}, ${notANumber(cell)}.${advice}`, line);
    }
  });
  return { rows, cols, data: im ? { re, im } : re };
}

/** CSV, TSV and space-separated text. */
export function readTable(
  source: Source,
  bytes: Uint8Array,
  options: TableOptions,
  wantsVector: boolean,
): Contents {
  const { lines, topComment, declaredDelimiter } = collectLines(source, bytes, options.skipRows);
  const given = options.delimiter && (NAMED_DELIMITERS[options.delimiter] ?? options.delimiter);
  let delimiter = given ?? declaredDelimiter ?? detectDelimiter(lines);
  if (!given && !declaredDelimiter && [',', ' '].includes(delimiter) && options.decimal !== '.') {
    const hasBareCommas =
      options.decimal === ',' &&
      delimiter === ',' &&
      !lines.some(({ text }) => /"|,.*,|,\s*\p{L}/u.test(text));
    if (hasBareCommas || (!options.decimal && isDecimalColumn(source, lines, wantsVector))) delimiter = ';';
  }
  const frame = new Framer(source, lines, delimiter, options).frame(topComment, wantsVector);
  const { decimal, doubtfulPoint } = options.decimal
    ? { decimal: options.decimal }
    : detectDecimal(source, frame.lines, delimiter);
  if (decimal === ',') source.note('read commas as decimal marks.');
  const { columnNames, countingRow } = frame;
  const gaps = frame.lines.flatMap(({ followsBlank, line }, row) =>
    followsBlank && row > 0 ? { row, line } : [],
  );
  return {
    matrix: readCells(source, frame, delimiter, decimal, bytes.length),
    columnNames,
    countingRow,
    decimal,
    doubtfulPoint,
    gaps,
  };
}
