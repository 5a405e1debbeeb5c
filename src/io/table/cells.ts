// From a line of a text table to its cells, and what kind of thing each cell is.
import type { Scalar } from '../../core/scalar.ts';
import { isMissingValue, parseComplex, parseReal } from '../numbers.ts';

export type Decimal = '.' | ',';

/** Fortran's fixed widths leave no space before a minus sign: -1.500E+00-2.500E+00, or 1.500-2.500. */
const ABUTTING = /[ed][-+]\d\d(?=[-+]\d*\.)|\.\d{3,}(?=-\d*\.\d{3})/gi;

function unquote(cell: string): string {
  const text = cell.trim();
  if (text[0] !== '"' && text[0] !== "'" && text[0] !== '=') return text;
  // Besides quotes, spreadsheets mark a number that they hold as text with =" " or a leading '.
  return text
    .replace(/^=?"(.*)"$/, '$1')
    .replaceAll('""', '"')
    .replace(/^'(.*?)'?$/, '$1')
    .trim();
}

/** As `split` gives them, which is several times slower on a short line. */
function piecesOf(text: string, delimiter: string): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (let at = text.indexOf(delimiter); at >= 0; at = text.indexOf(delimiter, start)) {
    pieces.push(text.slice(start, at));
    start = at + 1;
  }
  pieces.push(text.slice(start));
  return pieces;
}

export function hasOddQuotes(text: string): boolean {
  return text.includes('"') && text.split('"').length % 2 === 0;
}

/** The number of cells, without the empty ones at the end. */
export function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex(Boolean) + 1;
}

/** A space as the delimiter stands for any run of blanks. */
export function splitCells(text: string, delimiter: string): string[] {
  let cells: string[] = [];
  if (delimiter === ' ') {
    const joined = /[ij]/i.test(text)
      ? text.replace(/(\d) ([-+]) (?=\S+(?:im|[ij])\b)/gi, '$1$2')
      : text.replace(ABUTTING, '$& ');
    cells =
      joined
        .trim()
        .replace(/[,;]$/, '')
        .match(/(?:"[^"]*"|[^ \t])+/g) ?? [];
  } else {
    // MATLAB ends its rows with a semicolon.
    const pieces = piecesOf(
      delimiter === ',' && text[text.length - 1] === ';' ? text.slice(0, -1) : text,
      delimiter,
    );
    let isOpen = false;
    if (!text.includes('"')) cells = pieces;
    else
      for (const piece of pieces) {
        if (isOpen) cells[cells.length - 1] += delimiter + piece;
        else cells.push(piece);
        // A quotation mark in the middle of a cell, as for inches, opens nothing.
        if (hasOddQuotes(piece) && (isOpen || /^\s*=?"/.test(piece))) isOpen = !isOpen;
      }
  }
  return cells.map(unquote);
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

export function isWord(cell: string): boolean {
  return cell !== '' && !isNumeric(cell) && !isMissingValue(cell);
}

export function isWhole(cell: string): boolean {
  return /^\d+$/.test(cell);
}

/** A word that could head a column. A mistyped number could not. */
export function isName(cell: string): boolean {
  return isWord(cell) && !/^[-+.]*\p{N}(?:[\p{N}\p{P}+]|[ed][-+]?\d)*\S{0,2}$/iu.test(cell);
}

/** Data that is not a plain number: a truth value, money, a share, a fraction, a limit, a spreadsheet's error. */
const OTHER_VALUE =
  /^(?:true|false|[-+<>≤≥~(]? ?\p{Sc}? ?[-+]?[\d.,]*\d\s?(?:[%°)*\p{Sc}]|\s\p{L}{1,3}|±.*|\/\d+)?|#\p{L}(?:\D*|.*[!?]))$/iu;
const DATE = /^\d+([-./])\d+\1\d+|^\d+:\d\d/;

/** A word that could name a row. */
export function isLabel(cell: string): boolean {
  return isWord(cell) && (DATE.test(cell) || !OTHER_VALUE.test(cell));
}

/** A label that no one would take for a number: it starts as none does, or is a date or a time. */
export function isText(cell: string): boolean {
  return isLabel(cell) && (DATE.test(cell) || !/^[-+.]?\d[\d.,]*\S{0,3}$/.test(cell));
}

/** Whether the cells are numbers with their unit, as 1.5kg, and not codes, as 1a and 1b. */
export function areQuantities(cells: readonly string[]): boolean {
  const units = cells.map(
    (cell) => /^[-+]?[\d.,]*\d ?(?!st|nd|rd|th)([\p{L}°][\p{L}°/²³]{0,4})$/u.exec(cell)?.[1],
  );
  if (!units.every(Boolean)) return false;
  return (
    new Set(units).size === 1 ||
    units.some((unit) => `${unit}`.length > 1) ||
    cells.some((cell) => /[.,]/.test(cell))
  );
}
