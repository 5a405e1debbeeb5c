import { OptionError } from '../core/errors.ts';
import type { DenseMatrix, ResultVector } from '../core/types.ts';
import { componentsOf } from '../core/vector.ts';
import type { SolveResult, TrialResult } from '../index.ts';
import { npyHeader } from './formats/npy.ts';
import { jsonPieces } from './json-text.ts';
import { formatReal } from './numbers.ts';

export const ARRAY_FORMATS = ['csv', 'npy', 'mtx', 'json'] as const;
export type ArrayFormat = (typeof ARRAY_FORMATS)[number];

export interface Table extends DenseMatrix<ResultVector> {
  /** Of the columns, for CSV only. */
  readonly names?: readonly string[];
}

export type Pieces = Iterable<string | Uint8Array>;

const ENTRIES_PER_PIECE = 4096;

function* entryPieces(count: number, entry: (k: number) => string): Generator<string> {
  for (let first = 0; first < count; first += ENTRIES_PER_PIECE) {
    yield Array.from({ length: Math.min(ENTRIES_PER_PIECE, count - first) }, (_, i) => entry(first + i)).join(
      '',
    );
  }
}

/** Stays one cell, and is never taken for a spreadsheet's formula. */
function textCell(text: string): string {
  if (/^\w+$/.test(text)) return text;
  return `"${text.replace(/^\s*[-+=@]/, "'$&").replaceAll('"', '""')}"`;
}

/** Complex numbers are written as NumPy reads them. */
function* csvPieces({ rows, cols, data, names }: Table): Pieces {
  const [re, im] = componentsOf(data, 'data');
  if (names) yield `${names.map(textCell).join(',')}\n`;
  const imaginary = (k: number): string => (im ? `+${formatReal(im[k])}j`.replace('+-', '-') : '');
  yield* entryPieces(rows * cols, (k) => formatReal(re[k]) + imaginary(k) + ((k + 1) % cols ? ',' : '\n'));
}

function* matrixMarketPieces({ rows, cols, data }: Table): Pieces {
  const parts = componentsOf(data, 'data');
  yield `%%MatrixMarket matrix array ${parts.length === 2 ? 'complex' : 'real'} general\n${rows} ${cols}\n`;
  yield* entryPieces(
    rows * cols,
    (k) => `${parts.map((part) => formatReal(part[(k % rows) * cols + Math.floor(k / rows)])).join(' ')}\n`,
  );
}

/** One column is written as a one-dimensional array. */
function* npyPieces({ rows, cols, data }: Table): Pieces {
  const parts = componentsOf(data, 'data');
  yield npyHeader(parts.length === 2 ? 'c16' : 'f8', cols > 1 ? [rows, cols] : [rows]);
  const view = new DataView(new ArrayBuffer(8 * rows * cols * parts.length));
  parts.forEach((part, p) => {
    for (let k = 0; k < part.length; k++) view.setFloat64(8 * (k * parts.length + p), part[k], true);
  });
  yield new Uint8Array(view.buffer);
}

function* jsonTablePieces({ rows, cols, data }: Table): Pieces {
  const nest = (part: Float64Array): unknown =>
    cols === 1 ? part : Array.from({ length: rows }, (_, i) => part.subarray(i * cols, (i + 1) * cols));
  yield* jsonPieces('re' in data ? { re: nest(data.re), im: nest(data.im) } : nest(data));
  yield '\n';
}

/** The content of a file, exact to the last bit, in pieces for a `Blob` or a stream. */
export function writeTable(table: Table, format: ArrayFormat): Pieces {
  if (!ARRAY_FORMATS.includes(format))
    throw new OptionError(`The format must be one of ${ARRAY_FORMATS.join(', ')}.`);
  return { csv: csvPieces, npy: npyPieces, mtx: matrixMarketPieces, json: jsonTablePieces }[format](table);
}

/** One column, or with `rows` a row for each of several vectors. */
export function vectorTable(data: ResultVector, rows?: number): Table {
  const { length } = 're' in data ? data.re : data;
  return { rows: rows ?? length, cols: rows ? length / rows : 1, data };
}

export function solveHistoryTable({ history }: SolveResult): Table {
  const data = Float64Array.from(
    history.flatMap(({ iteration, residualNorm, estimated }) => [iteration, residualNorm, Number(estimated)]),
  );
  return { rows: history.length, cols: 3, data, names: ['iteration', 'residual_norm', 'estimated'] };
}

/** A row for each recorded step: the step, the rows used by then, and each trial's error. */
export function trialHistoryTable({
  steps,
  errors,
  trials,
  firstTrial,
  rowsPerIteration,
}: TrialResult): Table {
  const cols = 2 + trials;
  const data = new Float64Array(steps.length * cols);
  steps.forEach((step, i) => {
    data.set([step, step * rowsPerIteration], i * cols);
    for (let t = 0; t < trials; t++) data[i * cols + 2 + t] = errors[t * steps.length + i];
  });
  return {
    rows: steps.length,
    cols,
    data,
    names: ['step', 'rows', ...Array.from({ length: trials }, (_, t) => `trial_${firstTrial + t}`)],
  };
}
