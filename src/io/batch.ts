// Many small systems from files: stacks of matrices, or one table whose rows are grouped by a column.
import type { BatchMatrices } from '../batch/input.ts';
import { counted, InputError, OptionError } from '../core/errors.ts';
import { requireMemory } from '../core/memory.ts';
import type { ResultVector } from '../core/types.ts';
import type { Request } from './formats/format.ts';
import { type OpenFile, open } from './open.ts';
import type { ReadOptions } from './options.ts';
import { arrange } from './regression.ts';
import { flatten } from './reshape.ts';
import type { NamedBytes, Source } from './source.ts';

export interface Systems {
  readonly A: BatchMatrices;
  readonly b: Float64Array;
  readonly weights?: Float64Array;
  /** Of the systems and of A's columns, where the file gives them. */
  readonly names?: readonly string[];
  readonly columnNames?: readonly string[];
}

function realData({ name }: Source, data: ResultVector): Float64Array {
  if ('re' in data)
    throw new InputError(
      `${name} holds complex numbers, but a batch is real. Use "kaczmarz solve" for each system.`,
    );
  return data;
}

/** The groups come in the order in which they first appear. Shorter ones are padded with rows of weight 0. */
export async function readGroups(
  file: NamedBytes,
  groupColumn: string,
  options: ReadOptions,
): Promise<Systems> {
  if (options.rhsColumn === undefined)
    throw new OptionError('--group needs --rhs-column, to name the column that holds b.');
  const missing = options.dropMissing || options.columns !== undefined || options.weightsColumn !== undefined;
  const table = await open(
    file,
    { options, role: 'A', key: options.key, knowsLength: false, groupColumn },
    { missing },
  );
  if (!table.groups) throw table.source.error('--group needs a text table.');
  const { A, b, weights, places, columnNames } = arrange(table, options);
  const [{ cols }, entries, rhs] = [
    A,
    realData(table.source, flatten(A)),
    realData(table.source, b as ResultVector),
  ];
  const members = new Map(table.groups.map((name): [string, number[]] => [name, []]));
  for (let row = 0; row < A.rows; row++) members.get(table.groups[places?.[row] ?? row])?.push(row);
  const [count, rows] = [
    members.size,
    [...members.values()].reduce((most, { length }) => Math.max(most, length), 1),
  ];
  requireMemory(
    'The groups, each as long as the longest,',
    8 * count * rows * (cols + 2),
    'Give the longest to "kaczmarz solve".',
  );
  const [data, padded, paddedWeights] = [cols, 1, 1].map((length) => new Float64Array(count * rows * length));
  for (const [system, own] of [...members.values()].entries()) {
    for (const [i, row] of own.entries()) {
      data.set(entries.subarray(row * cols, (row + 1) * cols), (system * rows + i) * cols);
      [padded[system * rows + i], paddedWeights[system * rows + i]] = [rhs[row], weights?.[row] ?? 1];
    }
  }
  return {
    A: { count, rows, cols, data },
    b: padded,
    weights: paddedWeights,
    names: [...members.keys()],
    columnNames,
  };
}

/** A vector for each system, one after another. It is read whichever way fits. If both do, text goes by columns. */
function vectorsIn({ source, matrix, decimal }: OpenFile, { count, rows }: BatchMatrices): Float64Array {
  const values = realData(source, flatten(matrix));
  const [height, width] =
    matrix.count === undefined ? [matrix.rows, matrix.cols] : [matrix.count, matrix.rows * matrix.cols];
  const fits = (systems: number, length: number): boolean =>
    length === rows && systems === (count ?? systems);
  if (!fits(height, width) && !fits(width, height))
    throw source.error(
      `it is ${height}×${width}, but needs ${rows} numbers for each ${count === undefined ? 'system' : `of ${count} systems, if A is systems × rows × columns`}.`,
    );
  const isByColumns = !fits(height, width) || (height === width && decimal !== undefined);
  if (height === width && height > 1)
    source.note(`took each ${isByColumns ? 'column' : 'row'} to belong to one system.`);
  return isByColumns ? values.map((_, k) => values[(k % rows) * width + Math.floor(k / rows)]) : values;
}

/** With no file of its own, b is an array beside A. */
export async function readStacks(
  files: { A: NamedBytes; b?: NamedBytes; weights?: NamedBytes },
  options: ReadOptions,
): Promise<Systems> {
  const { decimal, onNote } = options;
  const read = (file: NamedBytes, role: string, more: Partial<Request>): Promise<OpenFile> =>
    open(
      file,
      { options: { decimal, onNote }, role, knowsLength: false, allowsStack: true, ...more },
      { missing: true, infinity: true },
    );
  const table = await read(files.A, 'A', { options, key: options.key });
  if (!files.b && !table.hasOthers)
    throw table.source.error(
      'there is no b. Give a second file, or name the column of the groups with --group.',
    );
  const { count, rows, cols } = table.matrix;
  const A = { count, rows, cols, data: realData(table.source, flatten(table.matrix)) };
  const rhs = await read(files.b ?? files.A, 'b', {
    key: options.rhsKey,
    beside: files.b ? undefined : (table.key ?? ''),
  });
  const b = vectorsIn(rhs, A);
  const given =
    files.weights && vectorsIn(await read(files.weights, 'weights', {}), { ...A, count: b.length / rows });
  // With one A, a gap is the only way to say that a system lacks a row. In a stack it may be a fault, so it needs the
  // flag.
  const gapsInA = A.data.some(Number.isNaN) && options.dropMissing;
  const hasGap = (k: number): boolean =>
    Number.isNaN(b[k]) ||
    Boolean(
      gapsInA &&
        A.data
          .subarray((k * cols) % A.data.length)
          .subarray(0, cols)
          .some(Number.isNaN),
    );
  const gaps =
    count === undefined || options.dropMissing ? b.filter((_, k) => hasGap(k) && given?.[k] !== 0).length : 0;
  if (gaps > 0)
    rhs.source.note(`left out ${counted(gaps, 'row')} with a gap, each from its own system only.`);
  const weights = gaps > 0 ? b.map((_, k) => (hasGap(k) ? 0 : (given?.[k] ?? 1))) : given;
  return { A, b, weights, columnNames: table.columnNames };
}
