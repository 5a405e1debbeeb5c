import { describe } from '../core/errors.ts';
import type { Scalar } from '../core/scalar.ts';

const UNSIGNED = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?`;
const REAL = new RegExp(`^[-+]?${UNSIGNED}$`, 'i');
const COMPLEX = new RegExp(
  String.raw`^(?:([-+]?${UNSIGNED})\s*(?=[-+]))?\+?([-+]?)\s*(${UNSIGNED})?\*?(?:im|[ij])$`,
  'i',
);
const GAP = /^(?:|[-+]?nan|na|n\/a|n\.[ad]\.|null|none|missing|<na>|#n\/a|#nv|#[a-z/0]+[!?]|[?.]|--?)$/i;
const INFINITY = /^[-+]?inf(?:inity)?$/i;

/** A decimal number, with Fortran's D allowed for E; NaN for anything else. */
export function parseReal(text: string): number {
  if (!REAL.test(text)) return Number.NaN;
  const value = Number(text);
  return Number.isNaN(value) ? Number(text.replace(/d/i, 'e')) : value;
}

/** `1+2i`, `(1+2j)`, `1 - 2i`, Julia's `1 + 2im`, or `2j`. A bare `i` is a word. */
export function parseComplex(text: string): Scalar | undefined {
  const match = COMPLEX.exec(text.replace(/^\((.*)\)$/, '$1').trim());
  if (!match || (match[1] ?? match[3]) === undefined) return undefined;
  const [, re = '0', sign, im = '1'] = match;
  return { re: parseReal(re), im: parseReal(sign + im) };
}

/** Nothing, or what programs write for a value that is missing. */
export function isGap(text: string): boolean {
  return GAP.test(text);
}

/** What stands in a column of numbers where there is no finite one. */
export function isMissingValue(text: string): boolean {
  return text !== '' && (isGap(text) || INFINITY.test(text));
}

export function notANumber(text: string): string {
  if (isMissingValue(text)) return `${describe(text)} is not a finite number`;
  return `${describe(text)} is ${Math.abs(parseReal(text)) === Infinity ? 'too large for float64' : 'not a number'}`;
}

/** The shortest text that reads back as the same bits. */
export function formatReal(value: number): string {
  return Object.is(value, -0) ? '-0.0' : `${value}`;
}
