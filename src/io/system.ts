// A and b together. Each can settle a doubt about the other.

import { describe, OptionError } from '../core/errors.ts';
import { checkOptions } from '../core/options.ts';
import type { ResultVector } from '../core/types.ts';
import { asTriplets } from './as-triplets.ts';
import {
  type Allowances,
  type Columns,
  layoutIn,
  lengthOf,
  type OpenFile,
  open,
  settled,
  sized,
} from './open.ts';
import { READ_RULES, type ReadOptions } from './options.ts';
import { arrange, type System } from './regression.ts';
import { hasSeveralColumns } from './reshape.ts';
import { type FileMatrix, type NamedBytes, NO_RHS, type Source } from './source.ts';

/** A column that is left out may have gaps, and so may a row of weight 0. Those are looked for later. */
function openMatrix(
  file: NamedBytes,
  options: ReadOptions,
  knowsLength: boolean,
  isWeighted = false,
): Promise<OpenFile> {
  const missing = options.dropMissing || options.columns !== undefined || isWeighted;
  return open(file, { options, role: 'A', key: options.key, knowsLength }, { missing });
}

function withTriplets(table: OpenFile, options: ReadOptions, length?: number): OpenFile {
  const matrix = asTriplets(table.source, table, options, length);
  return matrix ? { source: table.source, matrix, decimal: table.decimal } : table;
}

/** Settings given for A's layout apply to b only if it does not fit without them. */
async function openRhs(
  file: NamedBytes,
  options: ReadOptions,
  { matrix: { rows }, key: keyOfA }: OpenFile,
  sharesFile: boolean,
  missing: boolean,
): Promise<OpenFile> {
  const beside = sharesFile ? (keyOfA ?? '') : undefined;
  const { decimal, rhsKey: key, onNote } = options;
  const layout = layoutIn(options);
  const attempt = (own: ReadOptions): Promise<OpenFile> =>
    open(file, { options: { decimal, ...own }, role: 'b', key, beside, knowsLength: true }, { missing });
  const quietly = (own: ReadOptions): Promise<FileMatrix | undefined> =>
    attempt(own).then(
      ({ matrix }) => matrix,
      () => undefined,
    );
  const fits = (matrix?: FileMatrix): matrix is FileMatrix =>
    matrix !== undefined && (options.triplets || lengthOf(matrix) === rows);
  const plain = Object.values(layout).some((setting) => setting !== undefined)
    ? await quietly({})
    : undefined;
  // A column of labels fits as a right-hand side too, so there the settings come first.
  if (!fits(plain) || (hasSeveralColumns(plain) && fits(await quietly(layout))))
    return attempt({ ...layout, onNote });
  return settled(await attempt({ onNote }), false);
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
  if (inB.length > inA.length && lengthOf(b.matrix) < A.matrix.rows - 1 + Number(!A.doubt))
    throw b.source.error(
      `it is shorter than A, and a blank row comes before this one. If that is a gap, write NA there. ${b.source.gapAdvice}`,
      inB[0].line,
    );
}

/** It is no error: one of the two may have had its index reset. */
function compareLabels({ labels: inA = [], source }: OpenFile, { labels = [], source: own }: OpenFile): void {
  const row = labels.findIndex((label, i) => i < inA.length && label !== inA[i]);
  if (row >= 0)
    own.note(
      `row ${row + 1} has the label ${describe(labels[row])}, but ${describe(inA[row])} in ${source.name}. Rows are paired by their order, not by their labels.`,
    );
}

/** Where a first row may be no equation, the lengths of A and b often tell. */
function settleTogether(A: OpenFile, b: OpenFile): [OpenFile, OpenFile] {
  const isOneRow = b.matrix.rows === 2 && b.matrix.cols === A.matrix.rows;
  const surplus = A.matrix.rows - lengthOf(b.matrix);
  if (b.doubt && (surplus === -1 || isOneRow)) return [settled(A, false), settled(b, true)];
  if (surplus !== 0 || !A.doubt || !b.doubt) return [settled(A, surplus === 1), settled(b, false)];
  const table = settled(A);
  return [table, settled(b, table.matrix.rows < A.matrix.rows)];
}

/** The flags that could make a text table as long as b. */
function adviceOnLength({ matrix: { rows, cols }, decimal }: OpenFile, length: number): string {
  const surplus = rows - length;
  const advice = [
    [1, 2].includes(surplus) && 'If A has a header or totals among its rows, pass --header or --skip-footer',
    [-1, -2].includes(surplus) && 'If a row that was skipped is data, pass --no-header or --skip-footer 0',
    surplus > 0 && cols === 3 && 'If it lists row, column and value, pass --triplets',
  ];
  return decimal ? ['', ...advice.filter(Boolean)].join('. ') : '';
}

/** Reads a matrix from Matrix Market, .npy, .npz, .mat, TIFF, HDF5, JSON or a text table, gzipped or not. */
export async function readMatrixFile(file: NamedBytes, options: ReadOptions = {}): Promise<FileMatrix> {
  checkOptions(options, READ_RULES);
  const own = { ...options, rhsColumn: undefined };
  return arrange(withTriplets(await openMatrix(file, own, false), own), own).A;
}

/** Reads A and b from two files, or from one: a table with `rhsColumn`, or an .npz, .mat or JSON file with both. */
export function readSystem(
  matrixFile: NamedBytes,
  rhsFile: NamedBytes | undefined,
  options: ReadOptions = {},
): Promise<System<ResultVector>> {
  return readSystems(matrixFile, rhsFile, options, {}) as Promise<System<ResultVector>>;
}

interface Extras extends Allowances {
  /** Reads the weights from a file of their own, given the rows of A before any is left out. */
  readWeights?(rows: number): Promise<Float64Array>;
}

export async function readSystems(
  matrixFile: NamedBytes,
  rhsFile: NamedBytes | undefined,
  options: ReadOptions,
  extras: Extras,
): Promise<System<Columns>> {
  checkOptions(options, READ_RULES);
  const { rhsColumn, weightsColumn, columns } = options;
  if (rhsFile && rhsColumn !== undefined)
    throw new OptionError('b comes from a file or from --rhs-column, not from both.');
  // Columns are chosen by names, which a doubtful header cannot wait to give.
  const knowsLength = (rhsColumn ?? weightsColumn ?? columns) === undefined;
  const isWeighted = (weightsColumn ?? extras.readWeights) !== undefined;
  const opened = await openMatrix(matrixFile, options, knowsLength, isWeighted);
  let [table, b, rhsSource]: [OpenFile, Columns?, Source?] = [opened];
  if (rhsColumn !== undefined) table = withTriplets(opened, options);
  else if (!rhsFile && !opened.hasOthers)
    throw opened.source.error(`${NO_RHS} Give a second file, or name its column with --rhs-column.`);
  else {
    const rhs = await openRhs(
      rhsFile ?? matrixFile,
      options,
      opened,
      !rhsFile,
      options.dropMissing || isWeighted,
    );
    rhsSource = rhs.source;
    const whole = withTriplets(opened, options, lengthOf(rhs.matrix));
    checkAgreement(whole, rhs);
    const [A, column] = settleTogether(whole, rhs);
    compareLabels(A, column);
    const { rows, cols } = A.matrix;
    const advice = adviceOnLength(A, lengthOf(column.matrix));
    [table, b] = [A, sized(column, rows, `A in ${matrixFile.name} is ${rows}×${cols}${advice}`, extras)];
  }
  return arrange(table, options, {
    b,
    rhsSource,
    weights: await extras.readWeights?.(table.matrix.rows),
  }) as System<Columns>;
}
