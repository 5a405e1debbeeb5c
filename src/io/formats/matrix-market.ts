import { counted, describe } from '../../core/errors.ts';
import { type Parts, toResultVector } from '../../core/vector.ts';
import { isGap, notANumber, parseReal } from '../numbers.ts';
import { checkShape, type FileMatrix, type Source } from '../source.ts';
import { forEachLine } from '../text.ts';
import { Triplets } from '../triplets.ts';
import type { Contents, Format } from './format.ts';

const BANNER = /^[ \t\u00a0]*%+[ \t]*matrix[ \t]*market[ \t\u00a0]+(?:matrix|vector)\b/im;

const VALUES_PER_ENTRY = { real: 1, double: 1, integer: 1, 'unsigned-integer': 1, complex: 2, pattern: 0 };
/** What the real and imaginary parts of an entry are multiplied by across the diagonal. */
const MIRRORS = { general: undefined, symmetric: [1, 1], 'skew-symmetric': [-1, -1], hermitian: [1, -1] };

interface Banner {
  readonly isVector: boolean;
  readonly isCoordinate: boolean;
  readonly valuesPerEntry: number;
  readonly parts: Parts;
  readonly symmetry: keyof typeof MIRRORS;
}

/** Takes the entries of a file, a line at a time. */
interface Body {
  readonly entries: number;
  add(numbers: number[], line: number): void;
  finish(): FileMatrix;
}

function readBanner(source: Source, text: string, line: number): Banner {
  const [object, format = '', field = '', symmetry = 'general'] = text
    .toLowerCase()
    .replace(/^.*?market/, '')
    .trim()
    .split(/\s+/);
  const choices = {
    format: ['coordinate', 'array'],
    field: Object.keys(VALUES_PER_ENTRY),
    symmetry: Object.keys(MIRRORS),
  };
  for (const [name, word] of Object.entries({ format, field, symmetry })) {
    const allowed = choices[name as keyof typeof choices];
    if (!allowed.includes(word))
      throw source.error(
        `the banner's ${name} is ${describe(word)}; it must be one of ${allowed.join(', ')}.`,
        line,
      );
  }
  if (format === 'array' && field === 'pattern')
    throw source.error('an array cannot have the field "pattern".', line);
  return {
    isVector: object === 'vector',
    isCoordinate: format === 'coordinate',
    valuesPerEntry: VALUES_PER_ENTRY[field as keyof typeof VALUES_PER_ENTRY],
    parts: field === 'complex' ? 2 : 1,
    symmetry: symmetry as Banner['symmetry'],
  };
}

/** The numbers before any comment. Whole numbers, most of a sparse file, are read without making a string. */
function readNumbers(source: Source, text: string, line: number): number[] {
  const numbers: number[] = [];
  const isSpace = (code: number): boolean => code <= 32 || code === 0xa0;
  for (let at = 0; at < text.length && text[at] !== '%' && text[at] !== '#'; ) {
    if (isSpace(text.charCodeAt(at))) {
      at++;
      continue;
    }
    const start = at;
    let whole = 0;
    for (; at < text.length && !isSpace(text.charCodeAt(at)); at++) {
      const digit = text.charCodeAt(at) - 48;
      whole = digit >= 0 && digit <= 9 ? whole * 10 + digit : Number.NaN;
    }
    const value = whole < 1e15 ? whole : parseReal(text.slice(start, at).replace('−', '-'));
    const isMissing = Number.isNaN(value) && isGap(text.slice(start, at));
    if (!Number.isFinite(value) && !(source.accepts(value) && isMissing === Number.isNaN(value)))
      throw source.error(
        `${notANumber(text.slice(start, at))}. ${isMissing ? source.gapAdvice : ''}`.trim(),
        line,
      );
    numbers.push(value);
  }
  return numbers;
}

/** Gives a check of entries on the diagonal, which their own mirror image must equal. It speaks once. */
function diagonalCheck(
  source: Source,
  symmetry: Banner['symmetry'],
): (numbers: number[], line: number) => void {
  let mirror: number[] | undefined = MIRRORS[symmetry];
  return (parts, line) => {
    if (!mirror || parts.every((part, k) => part === 0 || mirror?.[k] === 1)) return;
    source.note(
      `a ${symmetry} matrix cannot have this entry on its diagonal. It is read as it stands.`,
      line,
    );
    mirror = undefined;
  };
}

function coordinateBody(source: Source, banner: Banner, rows: number, cols: number, entries: number): Body {
  const mirror = MIRRORS[banner.symmetry];
  const triplets = new Triplets(rows, cols, banner.parts, mirror ? 2 * entries : entries);
  const first = banner.isVector ? 1 : 2;
  const checkDiagonal = diagonalCheck(source, banner.symmetry);
  const index = (value: number, name: string, size: number, line: number): number => {
    if (Number.isInteger(value) && value >= 1 && value <= size) return value - 1;
    throw source.error(`the ${name} index ${value} is not a whole number from 1 to ${size}.`, line);
  };
  return {
    entries,
    add(numbers, line): void {
      const row = index(numbers[0], 'row', rows, line);
      const column = banner.isVector ? 0 : index(numbers[1], 'column', cols, line);
      const re = banner.valuesPerEntry > 0 ? numbers[first] : 1;
      const im = banner.parts === 2 ? numbers[first + 1] : 0;
      triplets.add(row, column, re, im);
      if (row === column) checkDiagonal([re, im], line);
    },
    finish(): FileMatrix {
      const twice = mirror && triplets.findMirrored();
      if (twice) {
        const [i, j] = twice.map((place) => place + 1);
        throw source.error(
          `it has both (${i}, ${j}) and (${j}, ${i}), but a ${banner.symmetry} file stores one triangle. If it stores both, write "general" in its banner.`,
        );
      }
      if (mirror) triplets.addMirrorImage(mirror[0], mirror[1]);
      return triplets.toMatrix();
    },
  };
}

/** Entries run down the columns. With a symmetry they start on the diagonal, or under it if that must be zero. */
function arrayBody(
  source: Source,
  { parts, symmetry }: Banner,
  rows: number,
  cols: number,
  entries: number,
): Body {
  const mirror = MIRRORS[symmetry];
  const values = new Float64Array(rows * cols * parts);
  const firstRow = (column: number): number => (mirror ? column + Number(symmetry === 'skew-symmetric') : 0);
  const checkDiagonal = diagonalCheck(source, symmetry);
  let [row, column] = [firstRow(0), 0];
  return {
    entries,
    add(numbers, line): void {
      if (row === column) checkDiagonal(numbers, line);
      for (let part = 0; part < parts; part++) {
        if (mirror) values[(column * cols + row) * parts + part] = mirror[part] * numbers[part];
        values[(row * cols + column) * parts + part] = numbers[part];
      }
      if (++row === rows) row = firstRow(++column);
    },
    finish: () => ({ rows, cols, data: toResultVector(values, parts) }),
  };
}

function openBody(source: Source, banner: Banner, sizes: number[], line: number, fileBytes: number): Body {
  const { isVector, isCoordinate, symmetry } = banner;
  const names = ['rows', ...(isVector ? [] : ['columns']), ...(isCoordinate ? ['entries'] : [])];
  if (sizes.length !== names.length || !sizes.every((size) => Number.isInteger(size) && size >= 0)) {
    throw source.error(`the size line must give the ${names.join(', ')} as whole numbers.`, line);
  }
  const [rows, cols] = [sizes[0], isVector ? 1 : sizes[1]];
  if (symmetry !== 'general' && rows !== cols)
    throw source.error(`a ${symmetry} matrix cannot be ${rows}×${cols}.`, line);
  const triangle = (rows * (rows + (symmetry === 'skew-symmetric' ? -1 : 1))) / 2;
  const entries = isCoordinate ? sizes[sizes.length - 1] : symmetry === 'general' ? rows * cols : triangle;
  if (2 * entries > fileBytes) {
    throw source.error(
      `the header promises ${entries} entries, but the file has only ${fileBytes} bytes: it is cut short.`,
      line,
    );
  }
  checkShape(source, rows, cols, entries, line);
  return isCoordinate
    ? coordinateBody(source, banner, rows, cols, entries)
    : arrayBody(source, banner, rows, cols, entries);
}

function readMatrixMarket(source: Source, bytes: Uint8Array): FileMatrix {
  let banner: Banner | undefined;
  let body: Body | undefined;
  let [count, lastLine] = [0, 0];
  forEachLine(source, bytes, (text, line) => {
    if (!banner) {
      if (BANNER.test(text)) banner = readBanner(source, text, line);
      else if (text.trim()) source.note('skipped the text before the banner.', line);
      return;
    }
    const numbers = readNumbers(source, text, line);
    if (numbers.length === 0) return;
    lastLine = line;
    if (!body) {
      body = openBody(source, banner, numbers, line, bytes.length);
      return;
    }
    const expected = (banner.isCoordinate ? 2 - Number(banner.isVector) : 0) + banner.valuesPerEntry;
    // Some writers give a pattern its ones.
    if (banner.valuesPerEntry === 0 && numbers[expected] === 1) numbers.splice(expected, 1);
    if (numbers.length !== expected) {
      throw source.error(
        `the line has ${counted(numbers.length, 'number')}, but an entry of this file has ${expected}.`,
        line,
      );
    }
    if (++count > body.entries)
      throw source.error(`there are more entries than the ${body.entries} in the header.`, line);
    body.add(numbers, line);
  });
  if (!body) throw source.error('the file ends before its size line.');
  if (count < body.entries) {
    throw source.error(
      `the file ends after ${count} of the ${body.entries} entries in its header.`,
      lastLine,
    );
  }
  return body.finish();
}

export const matrixMarket: Format = {
  // Without its banner, a list of coordinates would pass for a table of three columns.
  isMine: ({ start, extension }) =>
    BANNER.test(start()) || extension === 'mtx' || extension === 'mm' || /^\s*%%\s*matrix/i.test(start()),

  read({ source, bytes, start }): Contents {
    if (BANNER.test(start())) return { matrix: readMatrixMarket(source, bytes) };
    throw source.error(
      'the banner is missing or damaged. It reads like "%%MatrixMarket matrix coordinate real general".',
      1,
    );
  },
};
