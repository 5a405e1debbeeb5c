// One file, read for one purpose.
import { counted } from '../core/errors.ts';
import { checkOptions } from '../core/options.ts';
import type { ResultVector } from '../core/types.ts';
import type { Contents, Request } from './formats/format.ts';
import { READ_RULES, type ReadOptions, type TableOptions } from './options.ts';
import { readContents } from './read.ts';
import { flatten, hasSeveralColumns, withoutFirstRow } from './reshape.ts';
import { type FileMatrix, GAP_ADVICE, type NamedBytes, Source, type Tolerated } from './source.ts';
import { settle } from './table/top.ts';

export interface OpenFile extends Contents {
  readonly source: Source;
}

/** One vector, or one in each column of a matrix. */
export type Columns = ResultVector | FileMatrix;

/** What a file may hold, beyond what the public functions allow. */
export interface Allowances extends Tolerated {
  readonly severalColumns?: boolean;
}

/** The length of the vectors in a file. */
export function lengthOf(matrix: FileMatrix): number {
  return hasSeveralColumns(matrix) ? matrix.rows : matrix.rows * matrix.cols;
}

export function layoutIn({
  delimiter,
  header,
  indexColumn,
  skipRows,
  skipFooter,
}: ReadOptions): TableOptions {
  return { delimiter, header, indexColumn, skipRows, skipFooter };
}

export async function open(file: NamedBytes, request: Request, tolerates: Tolerated): Promise<OpenFile> {
  checkOptions(request.options, READ_RULES);
  const advice = ['A', 'b', 'weights'].includes(request.role) ? GAP_ADVICE : '';
  const source = new Source(file.name, request.options.onNote, tolerates, advice);
  return { source, ...(await readContents(source, file.bytes, request)) };
}

/** Settles a doubtful first row. `isSurplus` is known where a length tells. */
export function settled(file: OpenFile, isSurplus?: boolean): OpenFile {
  const { source, matrix, doubt } = file;
  if (!doubt || !settle(source, doubt, isSurplus)) return { ...file, doubt: undefined };
  const columnNames =
    doubt.kind === 'header' && doubt.cells.length >= matrix.cols
      ? doubt.cells.slice(-matrix.cols)
      : undefined;
  return {
    ...file,
    matrix: withoutFirstRow(matrix),
    labels: file.labels?.slice(1),
    columnNames,
    doubt: undefined,
  };
}

/** `reason` says why it must have that length. */
export function sized(
  { source, matrix }: OpenFile,
  length: number,
  reason: string,
  allows: Allowances,
): Columns {
  const { rows, cols } = matrix;
  if (!hasSeveralColumns(matrix)) {
    if (rows * cols === length) return flatten(matrix);
    throw source.error(`it has ${counted(rows * cols, 'entry', 'entries')}, but ${reason}.`);
  }
  if (!allows.severalColumns)
    throw source.error(`it holds a ${rows}×${cols} matrix, where one row or column is needed.`);
  if (rows !== length)
    throw source.error(
      `it holds a ${rows}×${cols} matrix, but ${reason}: each column needs ${length} entries.`,
    );
  return matrix;
}

/**
 * Reads vectors of `length` entries, which is the number of A's columns or rows. `role` is their name among several
 * arrays.
 */
export async function readColumnsFile(
  file: NamedBytes,
  { role, length, side }: { role: string; length: number; side: 'column' | 'row' },
  options: ReadOptions,
  allows: Allowances,
): Promise<Columns> {
  checkOptions(options, READ_RULES);
  const own = { ...layoutIn(options), decimal: options.decimal, onNote: options.onNote };
  const opened = await open(file, { options: own, role, knowsLength: true }, allows);
  const { rows, cols } = opened.matrix;
  const isSurplus = (rows - 1) * cols === length || rows - 1 === length;
  return sized(settled(opened, isSurplus), length, `A has ${counted(length, side)}`, allows);
}

/** Reads an x: a row or a column of `length` entries. */
export function readVectorFile(
  file: NamedBytes,
  length: number,
  options: ReadOptions = {},
): Promise<ResultVector> {
  return readColumnsFile(file, { role: 'x', length, side: 'column' }, options, {}) as Promise<ResultVector>;
}
