import { InputError } from '../core/errors.ts';
import type { CsrMatrix, DenseMatrix, ResultVector } from '../core/types.ts';

/** A file cannot be read as a matrix or vector. The message names the file, the line if it has any, and the cause. */
export class FormatError extends InputError {
  override name = 'FormatError';
}

export interface NamedBytes {
  /** For messages. The content decides the format. */
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** Settles what a text table leaves open. Each is found from the file by default. */
export interface TableOptions {
  /** One character, `'tab'` or `'space'`. */
  delimiter?: string;
  decimal?: '.' | ',';
  /** Whether the first row names the columns. */
  header?: boolean;
  /** Whether the first column labels the rows. */
  indexColumn?: boolean;
  /** Lines to pass over at the top. */
  skipRows?: number;
}

export type FileMatrix = DenseMatrix<ResultVector> | CsrMatrix<ResultVector>;

export interface Contents {
  readonly matrix: FileMatrix;
  readonly columnNames?: readonly string[];
  readonly decimal?: TableOptions['decimal'];
  /** A cell such as 1.500, if nothing else in the file shows that its points are decimal. */
  readonly doubtfulPoint?: { readonly text: string; readonly line: number };
  /** The rows that have a blank row above them. */
  readonly gaps?: readonly { row: number; line: number }[];
  /** A first row of 0, 1, 2, … was kept, though pandas writes such a header. Likely if all else is decimals. */
  readonly countingRow?: { readonly line: number; readonly likelyHeader: boolean };
}

/** The most bytes in a file, packed or unpacked. */
export const MAX_FILE_BYTES = 2 ** 31 - 1;
/** A sparse matrix may have this many more rows or columns than entries. */
const MAX_EMPTY_LINES = 2 ** 24;

/** A file being read, and the way to speak of places in it. */
export class Source {
  constructor(
    readonly name: string,
    readonly onNote?: (note: string) => void,
    /** A file of bounds may hold infinities. */
    readonly allowsInfinity: boolean = false,
  ) {}

  accepts(value: number): boolean {
    return this.allowsInfinity ? !Number.isNaN(value) : Number.isFinite(value);
  }

  error(cause: string, line?: number): FormatError {
    return new FormatError(this.locate(cause, line));
  }

  note(text: string, line?: number): void {
    this.onNote?.(this.locate(text, line));
  }

  private locate(text: string, line?: number): string {
    return `${this.name}${line === undefined ? '' : `, line ${line}`}: ${text}`;
  }
}

export function startsWith(bytes: Uint8Array, magic: string): boolean {
  return Array.from(magic).every((character, i) => bytes[i] === character.charCodeAt(0));
}

export function checkShape(source: Source, rows: number, cols: number, entries: number, line?: number): void {
  if (rows === 0 || cols === 0) throw source.error(`the matrix is empty (${rows}×${cols}).`, line);
  if (Math.max(rows, cols) > entries + MAX_EMPTY_LINES) {
    throw source.error(
      `${rows}×${cols} is too large for ${entries} entries: the limit is ${MAX_EMPTY_LINES} empty rows or columns.`,
      line,
    );
  }
}
