// The delimiter and the decimal mark.
import { describe } from '../../core/errors.ts';
import type { Contents } from '../formats/format.ts';
import type { TableOptions } from '../options.ts';
import type { Source } from '../source.ts';
import { type Decimal, filledWidth, isNumeric, parseCell, splitCells } from './cells.ts';
import { ASK, decide } from './decide.ts';
import type { Line, Lines } from './lines.ts';
import { commonest, type Sheet } from './sheet.ts';

const NAMED_DELIMITERS: Record<string, string | undefined> = { tab: '\t', '\\t': '\t', space: ' ' };
/** Of two that fit equally well, the earlier is less likely to occur by chance. */
const DELIMITERS = [';', '|', '\t', ',', ' '];
const JUDGED_LINES = 200;
const JUDGED_CELLS = 50;

/** Whether a cell is several numbers that another delimiter would part. */
function isUnsplit(cell: string, delimiter: string): boolean {
  // Beside commas, "5 200" is more likely the end of one decimal number and the start of the next.
  if (isNumeric(cell)) return delimiter === ',' && /^[\d.]+ [\d.]+$/.test(cell);
  const pieces = (delimiters: RegExp): string[] =>
    cell
      .split(delimiters)
      .map((piece) => piece.trim())
      .filter(Boolean);
  return (
    /[;|\t, ]/.test(cell) &&
    (pieces(/[;|\t,]/).filter(isNumeric).length > 1 || pieces(/[;|\t, ]/).every(isNumeric))
  );
}

/**
 * The lines that it splits cleanly into numbers and words, with a little for those that it splits badly and for a
 * header.
 */
function scoreOf(delimiter: string, texts: readonly string[]): number {
  const rows = texts.map((text) => splitCells(text, delimiter));
  const hasNumbers = (cells: string[]): boolean => cells.slice(0, JUDGED_CELLS).some(isNumeric);
  const isClean = (cells: string[]): boolean =>
    !cells.slice(0, JUDGED_CELLS).some((cell) => isUnsplit(cell, delimiter));
  const numeric = rows.filter(hasNumbers);
  const width = commonest(numeric.map(filledWidth));
  // Any line splits at spaces, so there only the rows of the usual shape count.
  const numbersIn = (cells: string[]): number => cells.slice(0, JUDGED_CELLS).filter(isNumeric).length;
  const numbers = commonest(numeric.filter((cells) => filledWidth(cells) === width).map(numbersIn));
  const isUsual = (cells: string[]): boolean => cells.length === width && numbersIn(cells) === numbers;
  const split = numeric.filter((cells) =>
    delimiter === ' ' ? isUsual(cells) && (width > 1 || !cells[0].includes(',')) : cells.length > 1,
  );
  const hasHeader =
    delimiter !== ' ' &&
    width > 1 &&
    rows.some((cells) => filledWidth(cells) === width && !hasNumbers(cells));
  return split.length && 0.75 * split.filter(isClean).length + 0.25 * split.length + Number(hasHeader) / 2;
}

function likeliestDelimiter({ sample }: Lines): string {
  const texts = sample
    .slice(-JUDGED_LINES)
    .map(({ text }) => text.replace(/"[^"]*"/g, (cell) => (isNumeric(cell.slice(1, -1)) ? '0' : 'x')));
  const scores = DELIMITERS.map((delimiter) => scoreOf(delimiter, texts));
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : ' ';
}

/** Lines such as "1,5" are two whole numbers, or one with a decimal comma. A vector can only be the second. */
function isDecimalColumn(
  source: Source,
  { sample }: Lines,
  options: TableOptions,
  wantsVector: boolean,
): boolean {
  const first = sample.findIndex(({ text }) => isNumeric(text.trim().replace(/;$/, '')));
  const [body, heading] = [sample.slice(first), sample[first - 1]?.text.trim() ?? ''];
  const all = (pattern: RegExp): boolean => body.every(({ text }) => pattern.test(text));
  const fits =
    first >= 0 &&
    all(/^\s*[-+−]?\d+(?:,\d+)?(?:[ed][-+]?\d+)?\s*;?$/i) &&
    body.some(({ text }) => text.includes(','));
  const leadingZero = body.find(({ text }) => /,0\d|^\s*-0,/.test(text));
  const mayHaveIndex = [0, 1].some((start) =>
    body.every(({ text, index }) => text.trim().startsWith(`${start + index - first},`)),
  );
  const ask = { says: ASK, remark: 'the commas may be decimal or part two columns' } as const;
  return decide(source, {
    given:
      options.decimal &&
      options.decimal === ',' &&
      !sample.some(({ text }) => /"|,.*,|,\s*\p{L}/u.test(text)),
    flags: '--decimal , or --delimiter ,',
    line: (leadingZero ?? body[0])?.line,
    clues: [
      { holds: () => !fits || body.length < 2 || heading.includes(','), says: false },
      // One quoted name heads one column. A bare word may be that, or a title.
      { holds: () => /^"[^"]*"$/.test(heading) || /;$/.test(heading), says: true },
      { holds: () => wantsVector && mayHaveIndex && !heading, ...ask },
      { holds: () => wantsVector, says: true, remark: 'each line may also be two whole numbers' },
      // A semicolon ends a row of MATLAB, and a row of one cell in some spreadsheets.
      { holds: () => leadingZero || /^\S+$/.test(heading) || all(/;$/), ...ask },
    ],
    otherwise: false,
  });
}

export function decideDelimiter(
  source: Source,
  lines: Lines,
  options: TableOptions,
  wantsVector: boolean,
): string {
  const given =
    (options.delimiter && (NAMED_DELIMITERS[options.delimiter] ?? options.delimiter)) ??
    lines.declaredDelimiter;
  if (given) return given;
  const found = likeliestDelimiter(lines);
  const isSemicolonOnlyAtEnds =
    found === ';' && lines.sample.every(({ text }) => /^[^;]*;?$/.test(text) && !/^[^,]*;$/.test(text));
  const mayBeOneColumn = found === ',' || isSemicolonOnlyAtEnds || (found === ' ' && !options.decimal);
  if (!mayBeOneColumn) return found;
  if (isDecimalColumn(source, lines, options, wantsVector)) return ';';
  return found === ';' && options.decimal === '.' ? ',' : found;
}

/** The first cell that only one mark can explain decides. Until then, "1,234" is either of two numbers. */
export function decideDecimal(
  sheet: Sheet,
  columns: readonly number[],
): Pick<Contents, 'doubtfulPoint'> & { decimal: Decimal } {
  const { source, delimiter, options } = sheet;
  const doubts: Partial<Record<Decimal, Pick<Line, 'text' | 'line'>>> = {};
  let shown: Decimal | undefined;
  const mayHaveMark = delimiter === ',' ? /[."]/ : /[.,]/;
  const search = ({ text, line }: Line): boolean => {
    const cells = mayHaveMark.test(text) ? sheet.cellsOf(text) : [];
    for (let k = 0; k < columns.length && cells.length > 0 && !shown; k++) {
      const cell = cells[columns[k]] ?? '';
      const [byPoint, byComma] = (['.', ','] as const).map(
        (mark) => /[.,]/.test(cell) && parseCell(cell, mark) !== undefined,
      );
      if (byPoint !== byComma) shown = byPoint ? '.' : ',';
      else if (byPoint) doubts[cell.includes(',') ? ',' : '.'] ??= { text: cell, line };
    }
    return shown !== undefined;
  };
  if (!options.decimal) sheet.forEachRow(search);
  const { ',': comma, '.': point } = doubts;
  const doubt = comma ?? point;
  const decimal = decide<Decimal>(source, {
    given: options.decimal ?? shown,
    flags: '--decimal , or --decimal .',
    line: doubt?.line,
    clues: [
      {
        holds: () => comma && (point || delimiter !== ';'),
        says: ASK,
        remark: `${describe(comma?.text)} may have a decimal comma or a thousands separator`,
      },
      {
        holds: () => doubt && delimiter === ';',
        says: comma ? ',' : '.',
        remark: `read the mark in ${describe(doubt?.text)} as decimal`,
      },
    ],
    otherwise: '.',
  });
  if (decimal === ',') source.note('read commas as decimal marks.');
  return { decimal, doubtfulPoint: shown ? undefined : point };
}
