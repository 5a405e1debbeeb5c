import { Command } from 'commander';
import type { BatchOptions, BatchResult } from '../batch/solve-batch.ts';
import { OptionError } from '../core/errors.ts';
import { indices } from '../core/maps.ts';
import { PRECISIONS } from '../core/precision.ts';
import { solveBatch } from '../index.ts';
import { readGroups, readStacks, type Systems } from '../io/batch.ts';
import type { ReadOptions } from '../io/options.ts';
import { stamped } from '../io/results/stamp.ts';
import { ARRAY_FORMATS, type Table, vectorTable, writeTable } from '../io/write.ts';
import { checkOutputs, formatOf, loadFile, saveFile, saveOutput } from './files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  jsonFlag,
  kebabCase,
  numberFlag,
  threadsFlag,
} from './flags.ts';
import { addColumnFlags, addTableFlags, readOptions } from './input.ts';
import {
  describeBackend,
  fields,
  NOT_FINISHED,
  note,
  print,
  printJson,
  table,
  untilInterrupted,
  withProgress,
} from './terminal.ts';

const OPTIONS = ['damping', 'precision', 'backend', 'threads'] as const;
const SHOWN = { systems: 12, cols: 8 };

interface Flags extends ReadOptions, Pick<BatchOptions, (typeof OPTIONS)[number]> {
  group?: string;
  weights?: string;
  out?: string;
  estimates?: string;
  json?: boolean;
}

async function loadSystems(matrixPath: string, rhsPath: string | undefined, flags: Flags): Promise<Systems> {
  const [A, options] = [await loadFile(matrixPath), readOptions(flags)];
  if (flags.group !== undefined) {
    if (rhsPath ?? flags.weights)
      throw new OptionError('With --group, b and the weights are columns of the one table.');
    return readGroups(A, flags.group, options);
  }
  const [stray] = Object.keys(given(flags, ['rhsColumn', 'weightsColumn', 'columns', 'intercept']));
  if (stray) throw new OptionError(`--${kebabCase(stray)} is for a table, and needs --group.`);
  const [b, weights] = await Promise.all(
    [rhsPath, flags.weights].map((path) => (path === undefined ? undefined : loadFile(path))),
  );
  return readStacks({ A, b, weights }, options);
}

/** Where not all systems can be shown, those that cannot be trusted come first. */
function summary(
  { x, errorEstimate, residualNorm, count, untrusted, precision, backend }: BatchResult,
  { A, names, columnNames }: Systems,
): string {
  const head = fields({
    systems: `${count}, of ${names ? 'up to ' : ''}${A.rows}×${A.cols}${A.count === undefined ? ', with one A' : ''}`,
    trusted: `${count - untrusted} of ${count}`,
    precision,
    'back end': `${describeBackend(backend)}: ${backend.reason}`,
  });
  const isTrusted = (i: number): number => Number(errorEstimate[i] < Infinity);
  const shown = indices(0, count)
    .sort((i, k) => isTrusted(i) - isTrusted(k) || i - k)
    .slice(0, SHOWN.systems)
    .sort();
  const columns = Array.from(indices(0, Math.min(A.cols, SHOWN.cols)));
  const rows = Array.from(shown, (i) => [
    names?.[i] ?? `${i + 1}`,
    ...columns.map((j) => `${Number(x[i * A.cols + j].toPrecision(7))}`),
    residualNorm[i].toExponential(2),
    errorEstimate[i].toExponential(1),
  ]);
  const titles = [
    'system',
    ...columns.map((j) => columnNames?.[j] ?? `x${j + 1}`),
    'residual',
    'error estimate',
  ];
  const rest = count > shown.length || A.cols > columns.length ? '\n… (--out saves all)' : '';
  return `${head}\n\n${table([titles, ...rows])}${rest}`;
}

/** In CSV, a first column has the `labels`: a heading, and then each row's group. `nameOf` heads unnamed columns. */
async function saveRows(
  path: string | undefined,
  rows: Table,
  nameOf: (column: number) => string,
  labels?: string[],
  result?: object,
): Promise<void> {
  if (!path || !labels || formatOf(path) !== 'csv') return saveOutput(path, () => rows, result);
  const names = rows.names ?? Array.from({ length: rows.cols }, (_, j) => nameOf(j));
  const lines = [...writeTable({ ...rows, names }, 'csv')].join('').split('\n');
  await saveFile(
    path,
    labels.map((label, i) => `"${label.replaceAll('"', '""')}",${lines[i]}\n`),
  );
  note(`Wrote ${path}`);
}

async function runBatchCommand(matrixPath: string, rhsPath: string | undefined, flags: Flags): Promise<void> {
  await checkOutputs(
    [
      [flags.out, ARRAY_FORMATS],
      [flags.estimates, ARRAY_FORMATS],
    ],
    [matrixPath, rhsPath, flags.weights],
  );
  const systems = await loadSystems(matrixPath, rhsPath, flags);
  const { A, b, weights, names, columnNames } = systems;
  const options = {
    precision: flags.backend === 'webgpu' ? 'f32' : 'f64',
    ...given(flags, OPTIONS),
    weights,
  } as const;
  const result = await untilInterrupted((signal) =>
    withProgress(
      'solving',
      (show) => solveBatch(A, b, { ...options, signal, onProgress: ({ fraction }) => show(fraction) }),
      true,
    ),
  );
  const [x, errorEstimate, residualNorm] = [result.x, result.errorEstimate, result.residualNorm].map(
    (values) => new Float64Array(values),
  );
  const saved = stamped('batch', {
    ...result,
    x,
    errorEstimate,
    residualNorm,
    cols: A.cols,
    groups: names,
    columnNames,
  });
  if (flags.json) printJson(saved);
  else print(summary(result, systems));
  if (result.untrusted > 0) {
    const why =
      result.status === 'aborted'
        ? 'or were not reached'
        : 'have too few rows, or hold a NaN, a negative weight or numbers out of range';
    note(
      `warning: ${result.untrusted} of ${result.count} systems cannot be trusted. They are nearly singular, ${why}. Give those to "kaczmarz solve"${flags.dropMissing ? '' : ', or for gaps pass --drop-missing'}.`,
    );
    process.exitCode = NOT_FINISHED;
  }
  const labels = names && [`${flags.group}`, ...names];
  await saveRows(
    flags.out,
    { rows: result.count, cols: A.cols, data: x, names: columnNames },
    (j) => `x${j + 1}`,
    labels,
    saved,
  );
  await saveRows(flags.estimates, vectorTable(errorEstimate), () => 'error_estimate', labels);
}

export const batchCommand: Command = addTableFlags(
  addColumnFlags(
    new Command('batch')
      .description('solve many small systems, of up to 32 columns each')
      .argument('<A>', 'an array of systems × rows × columns, one matrix for all, or with --group a table')
      .argument('[b]', 'a row or a column for each system')
      .option('--group <column>', 'the column of the table that says which system a row belongs to')
      .option('--weights <file>', "the factor on each row's squared residual, shaped like b")
      .option('--weights-column <column>', 'with --group, the column that holds those factors')
      .addOption(numberFlag('--damping <d>', 'add d²·‖x‖² to what each system minimises'))
      .addOption(
        choiceFlag('--precision <type>', 'of the arithmetic (default: f64, or f32 on webgpu)', PRECISIONS),
      )
      .addOption(backendFlag('auto'))
      .addOption(threadsFlag())
      .option(
        '--out <file>',
        'save x, a row for each system, as .csv, .npy or .mtx; or the whole result as .json',
      )
      .option('--estimates <file>', 'save the error estimates likewise')
      .addOption(jsonFlag())
      .optionsGroup('Reading files:')
      .option('--key <name>', 'the array that holds A')
      .option('--rhs-key <name>', 'the array that holds b'),
  ),
)
  .addHelpText(
    'after',
    examples('batch A.npy b.npy --out x.npy', 'batch table.csv --group subject --rhs-column y --intercept'),
  )
  .action(runBatchCommand);
