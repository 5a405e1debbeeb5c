// What every format offers, and what it is asked for.

import { describe } from '../../core/errors.ts';
import type { ResultVector } from '../../core/types.ts';
import type { ReadOptions } from '../options.ts';
import { checkShape, type FileMatrix, type Source } from '../source.ts';

export interface File {
  readonly source: Source;
  readonly bytes: Uint8Array;
  /** In lower case, and without any .gz. */
  readonly extension?: string;
  /** The start of a text file. It throws for any other. */
  start(): string;
}

export interface Request {
  readonly options: ReadOptions;
  /** What the file is read for, such as A or b. An array of this name is taken unless `key` names another. */
  readonly role: string;
  readonly key?: string;
  /** Given if A comes from this file too: its name there, or '' where that does not matter. */
  readonly beside?: string;
  /** Whether the caller knows how many rows there must be, and so will settle a doubtful first row. */
  readonly knowsLength: boolean;
  /** Whether an array of three dimensions will do. */
  readonly allowsStack?: boolean;
  /** A column of a text table to read as labels: its name, or its number from 1 among all columns. */
  readonly groupColumn?: string;
}

/** A first row of numbers that may be no equation. */
export interface Doubt {
  readonly line: number;
  readonly cells: readonly string[];
  /** What it is if it is not data, and what speaks for that. */
  readonly kind: 'header' | 'size line';
  readonly evidence: string;
  /** What to do if no length tells. */
  readonly otherwise: 'skip' | 'keep' | 'ask';
}

export interface Contents {
  /** With a `count`, its data holds that many such matrices, one after another. */
  readonly matrix: FileMatrix & { readonly count?: number };
  /** The names of all the file's arrays. */
  readonly keys?: readonly string[];
  readonly columnNames?: readonly string[];
  /** The names of the columns that were left out, as labels or text. */
  readonly textColumns?: readonly string[];
  /** Whether the file has other arrays, of which one may be b. */
  readonly hasOthers?: boolean;
  /** The array that was taken, in a file that has structs. */
  readonly key?: string;
  /** The rest is for text tables. */
  readonly groups?: readonly string[];
  /** The labels of the first rows, if they have any. */
  readonly labels?: readonly string[];
  readonly decimal?: ReadOptions['decimal'];
  /** A cell such as 1.500, if nothing else in the file shows that its points are decimal. */
  readonly doubtfulPoint?: { readonly text: string; readonly line: number };
  /** The first few thousand rows that have a blank row above them. */
  readonly gaps?: readonly { row: number; line: number }[];
  /** The matrix still has this row. */
  readonly doubt?: Doubt;
}

export interface Format {
  isMine(file: File): boolean;
  read(file: File, request: Request): Contents | Promise<Contents>;
}

/** From an array in row-major order. One of a single dimension is a column. */
export function arrayToMatrix(
  source: Source,
  shape: readonly number[],
  data: ResultVector,
  { allowsStack }: Request,
): Contents['matrix'] {
  const isStack = allowsStack && shape.length === 3;
  if (shape.length !== 1 && shape.length !== 2 && !isStack)
    throw source.error(`the array has the shape (${shape.join(', ')}), which is no matrix or vector.`);
  const [rows, cols = 1] = shape.slice(-2);
  checkShape(source, isStack && shape[0] === 0 ? 0 : rows, cols, rows * cols);
  return isStack ? { count: shape[0], rows, cols, data } : { rows, cols, data };
}

const LISTED_KEYS = 30;

/** The array that is named as the role is, even as a field of a struct. */
export function usualKey(keys: readonly string[], role: string): string | undefined {
  const matches = [
    (key: string): boolean => key === role,
    (key: string): boolean => key.toLowerCase() === role.toLowerCase(),
    (key: string): boolean => key.endsWith(`.${role}`) || key.endsWith(`/${role}`),
  ].map((isUsual) => keys.filter(isUsual));
  return matches[0][0] ?? matches[1][0] ?? (matches[2].length === 1 ? matches[2][0] : undefined);
}

/** Chooses one of a file's arrays. `fallback` is taken if none has the usual name. */
export function chooseKey(
  source: Source,
  keys: readonly string[],
  { key, role, beside }: Request,
  fallback?: string,
): string {
  const chosen =
    key ?? (keys.length === 1 && beside === undefined ? keys[0] : (usualKey(keys, role) ?? fallback));
  if (chosen !== undefined && keys.includes(chosen)) {
    if (keys.length > 1 || beside) source.note(`took the array ${describe(chosen)} as ${role}.`);
    return chosen;
  }
  if (keys.length === 0) throw source.error('it holds no array of numbers.');
  const advice =
    { A: ' Choose one with --key.', sinogram: ' Choose one with --key.', b: ' Choose one with --rhs-key.' }[
      role
    ] ?? '';
  const listed =
    keys.slice(0, LISTED_KEYS).map(describe).join(', ') + (keys.length > LISTED_KEYS ? ', …' : '');
  throw source.error(`there is no array ${describe(key ?? role)} among ${listed}.${advice}`);
}
