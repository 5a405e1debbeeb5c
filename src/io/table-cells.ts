// From the lines of a text table to cells, and from cells to numbers.
import { counted, describe } from '../core/errors.ts';
import type { Scalar } from '../core/scalar.ts';
import { isMissingValue, parseComplex, parseReal } from './numbers.ts';
import type { Source, TableOptions } from './source.ts';
import { forEachLine } from './text.ts';

export interface Line {
  readonly text: string;
  readonly line: number;
  readonly followsBlank?: boolean;
}

export type Decimal = NonNullable<TableOptions['decimal']>;

interface TableText {
  readonly lines: Line[];
  /** The last comment above the first line, where NumPy writes its header. */
  readonly topComment?: Line;
  /** From a line `sep=;`, which Excel reads. */
  readonly declaredDelimiter?: string;
}

const MAX_LINES_IN_A_CELL = 20;
const SAMPLE_LINES = 200;

/** A spreadsheet's error value, in any language, starts a row of data and not a comment. */
function isComment(text: string): boolean {
  const startsWithError =
    isMissingValue(text.trim().split(/[\s,;|]/)[0]) ||
    /^#(?:#{2,}|[¡¿]?\p{Lu}[\p{Lu}/0]*[!?]?)[,;|\t]\s*[-+.\d]/u.test(text);
  return /^\s*(?:#|%|\/\/)/.test(text) && !startsWithError;
}

export function collectLines(source: Source, bytes: Uint8Array, skipRows = 0): TableText {
  const lines: Line[] = [];
  let topComment: Line | undefined;
  let declaredDelimiter: string | undefined;
  let [comments, blanks, pendingBlanks, openQuoteLines] = [0, 0, 0, 0];
  forEachLine(source, bytes, (text, line) => {
    if (line <= skipRows) return;
    if (openQuoteLines > 0) {
      const start = lines.pop() as Line;
      if (++openQuoteLines > MAX_LINES_IN_A_CELL)
        throw source.error('a quotation mark is never closed.', start.line);
      lines.push({ text: `${start.text} ${text}`, line: start.line });
      if (text.split('"').length % 2 === 0) openQuoteLines = 0;
    } else if (/^[\s,;|"]*$/.test(text)) {
      pendingBlanks++;
    } else if (isComment(text)) {
      comments++;
      if (lines.length > 0 && text.startsWith('# name: '))
        throw source.error('Octave saved a second variable here. Save one to a file.', line);
      if (lines.length === 0) topComment = { text, line };
    } else if (lines.length === 0 && /^"?sep=.{1,2}$/i.test(text)) {
      declaredDelimiter = text[text.indexOf('=') + 1];
    } else {
      const content = text.includes('#') && !text.includes('"') ? text.replace(/\s#\s.*/, '') : text;
      lines.push({ text: content, line, followsBlank: pendingBlanks > 0 });
      [blanks, pendingBlanks] = [blanks + pendingBlanks, 0];
      if (/(?:^|[\s,;|])"/.test(text) && text.split('"').length % 2 === 0) openQuoteLines = 1;
    }
  });
  if (openQuoteLines > 0)
    throw source.error('a quotation mark is never closed.', lines[lines.length - 1].line);
  if (skipRows > 0) source.note(`skipped the first ${counted(skipRows, 'line')}.`);
  if (comments > 0) source.note(`skipped ${counted(comments, 'comment line')}.`);
  if (blanks > 0) source.note(`skipped ${counted(blanks, 'blank row')}.`);
  return { lines, topComment, declaredDelimiter };
}

/** Judged on the last lines with digits, since titles and headers come first. A space stands for any run of blanks. */
export function detectDelimiter(lines: Line[]): string {
  const numeric = lines.slice(-SAMPLE_LINES).filter(({ text }) => /\d/.test(text));
  const sample = numeric
    .slice(Math.floor(numeric.length / 2))
    .map(({ text }) => text.replace(/"[^"]*"/g, '0').trim());
  const inMost = (pattern: RegExp): boolean =>
    2 * sample.filter((text) => pattern.test(text)).length > sample.length;
  if (inMost(/;[\s;]*[^\s;]/) || inMost(/^[^\s,;]*(?:,\d+)?(?:e[-+]?\d+)?;+$/i)) return ';';
  if (inMost(/\|/)) return '|';
  if (inMost(/,\s|\s,/)) return inMost(/\t/) && !inMost(/,\t|\t,/) ? '\t' : ',';
  if (inMost(/\t/)) return inMost(/\d +(?!\d{3}\b)[-+.\d]\S/) ? ' ' : '\t';
  // In "1,5 2,5" the commas are decimal; in "1,2 + 3i" and "row one,5" they are not.
  return inMost(/,/) && !inMost(/^(?:[-+−]?[\d,.]+(?:e[-+]?\d+)? +)+[-+−]?\d/i) ? ',' : ' ';
}

function unquote(cell: string): string {
  const text = cell.trim();
  if (!/^["'=]/.test(text)) return text;
  // Besides quotes, spreadsheets mark a number that they hold as text with =" " or a leading '.
  return text
    .replace(/^=?"(.*)"$/, '$1')
    .replaceAll('""', '"')
    .replace(/^'(.*?)'?$/, '$1')
    .trim();
}

/** The cells of a line, without the empty ones at its end. */
export function splitCells(text: string, delimiter: string): string[] {
  let cells: string[] = [];
  if (delimiter === ' ') {
    const joined = /[ij]/i.test(text) ? text.replace(/(\d) ([-+]) (?=\S+[ij]\b)/gi, '$1$2') : text;
    cells =
      joined
        .trim()
        .replace(/[,;]$/, '')
        .match(/(?:"[^"]*"|[^ \t])+/g) ?? [];
  } else {
    for (const piece of text.split(delimiter)) {
      const last = cells[cells.length - 1];
      const isOpen = last?.includes('"') && last.split('"').length % 2 === 0;
      if (isOpen) cells[cells.length - 1] += delimiter + piece;
      else cells.push(piece);
    }
  }
  cells = cells.map(unquote);
  while (cells[cells.length - 1] === '') cells.pop();
  return cells;
}

/** Whole numbers with a mark between thousands, for each decimal mark. */
const GROUPED: Record<Decimal, RegExp> = {
  '.': /^[-+]?[1-9]\d{0,2}(?:[,'’ \u00a0\u202f]\d{3})+(?:\.\d*)?$/,
  ',': /^[-+]?[1-9]\d{0,2}(?:[.'’ \u00a0\u202f]\d{3})+(?:,\d*)?$/,
};

export function parseCell(cell: string, decimal: Decimal): number | Scalar | undefined {
  const plain = decimal === '.' ? parseReal(cell) : Number.NaN;
  if (!Number.isNaN(plain)) return plain;
  let text = cell.replaceAll('−', '-');
  if (GROUPED[decimal].test(text)) text = text.replace(decimal === '.' ? /[^-\d.]/g : /[^-\d,]/g, '');
  if (decimal === ',') text = text.includes('.') ? '' : text.replaceAll(',', '.');
  const value = parseReal(text);
  return Number.isNaN(value) ? parseComplex(text) : value;
}

export function isNumeric(cell: string): boolean {
  return (parseCell(cell, '.') ?? parseCell(cell, ',')) !== undefined;
}

/** The first cell that only one mark can explain decides. Until then, "1,234" is either of two numbers. */
export function detectDecimal(
  source: Source,
  lines: Line[],
  delimiter: string,
): { decimal: Decimal; doubtfulPoint?: Line } {
  const doubts: Partial<Record<Decimal, Line>> = {};
  for (const { text, line } of lines) {
    for (const cell of splitCells(text, delimiter).filter((item) => /[.,]/.test(item))) {
      const [byPoint, byComma] = [parseCell(cell, '.'), parseCell(cell, ',')].map(
        (value) => value !== undefined,
      );
      if (byPoint !== byComma) return { decimal: byPoint ? '.' : ',' };
      if (byPoint) doubts[cell.includes(',') ? ',' : '.'] ??= { text: cell, line };
    }
  }
  const { ',': comma, '.': point } = doubts;
  if (comma && (point || delimiter !== ';')) {
    throw source.error(
      `${describe(comma.text)} may have a decimal comma or a thousands separator. Pass --decimal , or --decimal .`,
      comma.line,
    );
  }
  const doubt = comma ?? point;
  if (doubt && delimiter === ';')
    source.note(`read the mark in ${describe(doubt.text)} as decimal; --decimal changes that.`, doubt.line);
  return { decimal: comma ? ',' : '.', doubtfulPoint: point };
}
