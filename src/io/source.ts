import { describe, InputError } from '../core/errors.ts';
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

export type FileMatrix = DenseMatrix<ResultVector> | CsrMatrix<ResultVector>;

/** Which values beside finite numbers a file may hold. */
export interface Tolerated {
  /** As in a file of bounds. */
  readonly infinity?: boolean;
  /** Gaps, which are read as NaN. */
  readonly missing?: boolean;
}

/** How to go on from a gap in A, b or the weights. */
export const GAP_ADVICE = 'To leave out the rows that have gaps, pass --drop-missing.';

export const FORMATS_ADVICE =
  'Give CSV or other text in columns, Matrix Market, .npy, .npz, .mat, JSON or TIFF.';

/** The page acts on this cause. */
export const NO_RHS = 'there is no b.';

/** The most bytes in a file, packed or unpacked. */
export const MAX_FILE_BYTES = 2 ** 31 - 1;
/** A sparse matrix may have this many more rows or columns than entries. */
const MAX_EMPTY_LINES = 2 ** 24;

/** A file being read, and the way to speak of places in it. */
export class Source {
  constructor(
    readonly name: string,
    readonly onNote?: (note: string) => void,
    readonly tolerates: Tolerated = {},
    /** Said after the error for a gap. */
    readonly gapAdvice: string = '',
  ) {}

  /** One array among several. */
  member(key: string): Source {
    return new Source(`${this.name}, array ${describe(key)}`, this.onNote, this.tolerates, this.gapAdvice);
  }

  accepts(value: number): boolean {
    return (
      Number.isFinite(value) ||
      Boolean(Number.isNaN(value) ? this.tolerates.missing : this.tolerates.infinity)
    );
  }

  /** For a value that it does not accept. */
  notFinite(place: string, value: number): FormatError {
    return this.error(`${place} is not a finite number. ${Number.isNaN(value) ? this.gapAdvice : ''}`.trim());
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
