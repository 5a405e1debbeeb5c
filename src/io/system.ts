import { counted, describe, OptionError } from '../core/errors.ts';
import { checkOptions, oneOf, type Rule, type Rules, wholeNumber } from '../core/options.ts';
import type { ResultVector } from '../core/types.ts';
import { listZip } from './archives.ts';
import { npzKeys } from './npz.ts';
import { readContents, ZIP_MAGIC } from './read.ts';
import { flatten, hasSeveralColumns, splitOffColumn, withoutFirstRow } from './reshape.ts';
import {
  type Contents,
  type FileMatrix,
  type NamedBytes,
  Source,
  startsWith,
  type TableOptions,
} from './source.ts';

export interface ReadOptions extends TableOptions {
  /** The array of an .npz file that holds A. Default: the only one, or the one named A. */
  key?: string;
  /** The array of an .npz file that holds b. Default: the only one, or the one named b. */
  rhsKey?: string;
  /** The column of A's table that holds b: its name, its number from 1, or `'last'`. */
  rhsColumn?: string;
  /** Hears of each thing that was skipped or assumed. */
  onNote?: (note: string) => void;
}

const isType = (type: string): Rule => ({ expected: `a ${type}`, accepts: (value) => typeof value === type });
const RULES: Rules<ReadOptions> = {
  delimiter: {
    expected: "one character, 'tab' or 'space'",
    accepts: (value) => typeof value === 'string' && /^(?:[^\w."\r\n]|tab|\\t|space)$/.test(value),
  },
  decimal: oneOf(['.', ',']),
  header: isType('boolean'),
  indexColumn: isType('boolean'),
  skipRows: wholeNumber(0, 2 ** 31),
  key: isType('string'),
  rhsKey: isType('string'),
  rhsColumn: isType('string'),
  onNote: isType('function'),
};

interface OpenFile extends Contents {
  readonly source: Source;
}

/** One vector, or one in each column of a matrix. */
export type Columns = ResultVector | FileMatrix;

/** What a file is read for, beyond what the public functions allow. */
interface Allowances {
  readonly severalColumns?: boolean;
  readonly infinity?: boolean;
}

interface SystemFiles<Rhs> {
  A: FileMatrix;
  b: Rhs;
  columnNames?: readonly string[];
}

/** The length of the vectors in a file. */
function lengthOf(matrix: FileMatrix): number {
  return hasSeveralColumns(matrix) ? matrix.rows : matrix.rows * matrix.cols;
}

async function open(
  file: NamedBytes,
  options: ReadOptions,
  usualName: string,
  key?: string,
  allows: Allowances = {},
): Promise<OpenFile> {
  checkOptions(options, RULES);
  const source = new Source(file.name, options.onNote, allows.infinity);
  return { source, ...(await readContents(source, file.bytes, options, { key, usualName })) };
}

/** Settings given for A's layout apply to b only if it does not fit without them. */
async function openRhs(file: NamedBytes, options: ReadOptions, rows: number): Promise<OpenFile> {
  const { decimal, rhsKey, onNote } = options;
  const notes: string[] = [];
  const hasLayout = [options.delimiter, options.header, options.indexColumn, options.skipRows].some(
    (setting) => setting !== undefined,
  );
  const plain = hasLayout
    ? await open(file, { decimal, onNote: (note) => notes.push(note) }, 'b', rhsKey).catch(() => undefined)
    : undefined;
  if (!plain || lengthOf(plain.matrix) !== rows) return open(file, options, 'b', rhsKey);
  if (hasSeveralColumns(plain.matrix)) {
    // A column of labels fits as a right-hand side too, so here the settings come first.
    const laidOut = await open(file, { ...options, onNote: undefined }, 'b', rhsKey).catch(() => undefined);
    if (laidOut && lengthOf(laidOut.matrix) === rows) return open(file, options, 'b', rhsKey);
  }
  for (const note of notes) onNote?.(note);
  return { ...plain, countingRow: undefined };
}

function checkAgreement(A: OpenFile, b: OpenFile): void {
  if (A.decimal === ',' && b.doubtfulPoint) {
    const { text, line } = b.doubtfulPoint;
    throw b.source.error(
      `A has decimal commas, so the point in ${describe(text)} may mark thousands. If so, pass --decimal ,`,
      line,
    );
  }
  // Missing values in different rows would leave A and b of one length, but out of step.
  const [inA = [], inB = []] = [A.gaps, b.gaps];
  const stray = inA.length === inB.length ? inB.find(({ row }, i) => row !== inA[i].row) : undefined;
  if (stray)
    throw b.source.error(
      `a blank row comes before this one, but ${A.source.name} has its blank rows elsewhere. Remove them.`,
      stray.line,
    );
}

function dropHeader({ source, matrix, countingRow }: OpenFile): FileMatrix {
  source.note('skipped the header, which numbers the columns from 0.', countingRow?.line);
  return withoutFirstRow(matrix);
}

function headerInDoubt({ source, countingRow }: OpenFile): Error {
  return source.error(
    'the first row counts from 0, and may be a header or data. Pass --header or --no-header.',
    countingRow?.line,
  );
}

/** With no other file to compare lengths with. */
function settleAlone(file: OpenFile): FileMatrix {
  if (file.countingRow?.likelyHeader) return dropHeader(file);
  if (file.countingRow && file.matrix.cols > 1) throw headerInDoubt(file);
  return file.matrix;
}

/** Where a first row may be a header, the lengths of A and b often tell. */
function settleTogether(A: OpenFile, b: OpenFile): [FileMatrix, FileMatrix] {
  const isOneRow = b.matrix.rows === 2 && b.matrix.cols === A.matrix.rows;
  const surplus = A.matrix.rows - lengthOf(b.matrix);
  if (b.countingRow && (surplus === -1 || isOneRow)) return [A.matrix, dropHeader(b)];
  if (surplus === 1 && A.countingRow) return [dropHeader(A), b.matrix];
  if (surplus !== 0 || !A.countingRow || !b.countingRow) return [A.matrix, b.matrix];
  if (!A.countingRow.likelyHeader) throw headerInDoubt(A);
  return [dropHeader(A), dropHeader(b)];
}

function findColumn({ source, matrix: { cols }, columnNames = [] }: OpenFile, wanted: string): number {
  if (cols < 2) throw source.error('the table has one column, which cannot be both A and b.');
  const exact = columnNames.flatMap((name, j) => (name === wanted ? j : []));
  const named =
    exact.length > 0
      ? exact
      : columnNames.flatMap((name, j) => (name.toLowerCase() === wanted.toLowerCase() ? j : []));
  if (named.length > 1)
    throw source.error(`${named.length} columns are named ${describe(wanted)}. Give --rhs-column a number.`);
  const column = named[0] ?? (wanted.toLowerCase() === 'last' ? cols - 1 : Number(wanted) - 1);
  if (Number.isInteger(column) && column >= 0 && column < cols) {
    source.note(
      `took column ${columnNames[column] === undefined ? `${column + 1} of ${cols}` : describe(columnNames[column])} as b.`,
    );
    return column;
  }
  const names = columnNames
    .slice(0, 20)
    .map((name) => `${describe(name)}, `)
    .join('');
  throw source.error(
    `there is no column ${describe(wanted)}. --rhs-column takes ${names}"last", or a number from 1 to ${cols}.`,
  );
}

/** Reads a matrix from Matrix Market, .npy, .npz, JSON or a text table, gzipped or not. */
export async function readMatrixFile(file: NamedBytes, options: ReadOptions = {}): Promise<FileMatrix> {
  return settleAlone(await open(file, options, 'A', options.key));
}

/** Reads vectors of `length` entries, which is the number of A's columns or rows. `name` is theirs in an .npz file. */
export async function readColumnsFile(
  file: NamedBytes,
  { name, length, side }: { name: string; length: number; side: 'column' | 'row' },
  options: ReadOptions,
  allows: Allowances,
): Promise<Columns> {
  const x = await open(file, options, name, undefined, allows);
  const { rows, cols } = x.matrix;
  const hasHeader = x.countingRow && ((rows - 1) * cols === length || rows - 1 === length);
  return sized(
    x.source,
    hasHeader ? dropHeader(x) : x.matrix,
    length,
    `A has ${counted(length, side)}`,
    allows,
  );
}

/** Reads an x: a row or a column of `length` entries. */
export function readVectorFile(
  file: NamedBytes,
  length: number,
  options: ReadOptions = {},
): Promise<ResultVector> {
  return readColumnsFile(file, { name: 'x', length, side: 'column' }, options, {}) as Promise<ResultVector>;
}

function sized(
  source: Source,
  matrix: FileMatrix,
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

/** Whether a file is an archive that can hold both A and b. */
function holdsSeveralArrays({ name, bytes }: NamedBytes): boolean {
  const keys = startsWith(bytes, ZIP_MAGIC) ? npzKeys(listZip(new Source(name), bytes)) : [];
  return keys.length > 1 && !keys.includes('format');
}

/** Reads A and b from two files, or from one: a table with `rhsColumn`, or an .npz file with both. */
export function readSystem(
  matrixFile: NamedBytes,
  rhsFile: NamedBytes | undefined,
  options: ReadOptions = {},
): Promise<SystemFiles<ResultVector>> {
  return readSystems(matrixFile, rhsFile, options, {}) as Promise<SystemFiles<ResultVector>>;
}

export async function readSystems(
  matrixFile: NamedBytes,
  rhsFile: NamedBytes | undefined,
  options: ReadOptions,
  allows: Allowances,
): Promise<SystemFiles<Columns>> {
  const { rhsColumn } = options;
  if (rhsFile && rhsColumn !== undefined)
    throw new OptionError('b comes from a file or from --rhs-column, not from both.');
  const table = await open(matrixFile, options, 'A', options.key);
  if (rhsColumn !== undefined) {
    const matrix = settleAlone(table);
    const numbered =
      matrix.rows < table.matrix.rows ? Array.from({ length: matrix.cols }, (_, j) => `${j}`) : undefined;
    const column = findColumn({ ...table, columnNames: table.columnNames ?? numbered }, rhsColumn);
    return {
      ...splitOffColumn(matrix, column),
      columnNames: table.columnNames?.filter((_, j) => j !== column),
    };
  }
  if (!rhsFile && !holdsSeveralArrays(matrixFile)) {
    throw table.source.error('there is no b. Give a second file, or name its column with --rhs-column.');
  }
  const rhs = await openRhs(rhsFile ?? matrixFile, options, table.matrix.rows);
  checkAgreement(table, rhs);
  const [A, b] = settleTogether(table, rhs);
  const reason = `A in ${matrixFile.name} is ${A.rows}×${A.cols}`;
  return { A, b: sized(rhs.source, b, A.rows, reason, allows), columnNames: table.columnNames };
}
