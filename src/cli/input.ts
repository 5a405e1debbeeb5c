import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { OptionError } from '../core/errors.ts';
import { type Matrix, problems, type Vector } from '../index.ts';
import { type Columns, readVectorFile } from '../io/open.ts';
import type { ReadOptions } from '../io/options.ts';
import { readMatrixFile, readSystems } from '../io/system.ts';
import { loadFile } from './files.ts';
import { given, kebabCase, listFlag, numberFlag } from './flags.ts';
import { note } from './terminal.ts';

const READ_OPTIONS = [
  'delimiter',
  'decimal',
  'header',
  'indexColumn',
  'skipRows',
  'key',
  'rhsKey',
  'rhsColumn',
  'skipFooter',
] as const;
/** These change the system itself. */
export const COLUMN_OPTIONS = ['columns', 'intercept', 'weightsColumn', 'dropMissing', 'triplets'] as const;
const PROBLEM_OPTIONS = [
  'rows',
  'cols',
  'c',
  'size',
  'angles',
  'detectors',
  'axisShift',
  'noise',
  'corrupt',
  'problemSeed',
] as const;

export type InputFlags = ReadOptions &
  Partial<Record<(typeof PROBLEM_OPTIONS)[number], number>> & { problem?: keyof typeof problems };

export interface Input<Rhs = Vector> {
  readonly label: string;
  readonly A: Matrix & { rows: number; cols: number };
  readonly b: Rhs;
  readonly solution?: Vector;
  readonly weights?: Float64Array;
  readonly columnNames?: readonly string[];
  /** The place of each row among the data, from 0, if some were left out for their gaps. */
  readonly places?: Uint32Array;
}

export function addColumnFlags(command: Command): Command {
  return command
    .option(
      '--rhs-column <column>',
      'the column of A\'s table that holds b: its name, its number from 1, or "last"',
    )
    .option(
      '--columns <list>',
      'the columns of A, by names, numbers or ranges, as in age,3-5 (default: all others)',
    )
    .option('--intercept', 'put a column of ones first')
    .option('--drop-missing', 'leave out the rows that have gaps');
}

export function addTableFlags(command: Command): Command {
  return command
    .option('--delimiter <character>', 'between cells: a character, "tab" or "space"')
    .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']))
    .option('--header', 'the first row names the columns')
    .option('--no-header', 'the first row is data')
    .option('--index-column', 'the first column labels the rows')
    .option('--no-index-column', 'the first column is data')
    .addOption(numberFlag('--skip-rows <count>', 'lines to pass over at the top of a table'))
    .addOption(numberFlag('--skip-footer <count>', 'rows to pass over at its bottom, such as totals'));
}

/** With `sweeps`, the shape and seed of a test problem take lists. */
export function addInputFlags(command: Command, sweeps = false): Command {
  const sweptFlag = (name: string, value: string, description: string): Option =>
    sweeps ? listFlag(`${name} <list>`, description) : numberFlag(`${name} <${value}>`, description);
  return addTableFlags(addColumnFlags(command.optionsGroup('Reading files:')))
    .option('--triplets', 'each row is one entry of a sparse A: its row, column and value')
    .option('--no-triplets', 'the table is a dense A')
    .option('--key <name>', 'the array of an .npz, .mat, HDF5 or JSON file that holds A, as in Problem.A')
    .option('--rhs-key <name>', 'the array that holds b')
    .optionsGroup('A test problem instead of files:')
    .addOption(new Option('--problem <name>', 'its kind').choices(Object.keys(problems)))
    .addOption(sweptFlag('--rows', 'm', 'its rows'))
    .addOption(sweptFlag('--cols', 'n', 'its columns'))
    .addOption(sweptFlag('--c', 'c', 'uniform and mixed: entries lie in [c, 1]'))
    .addOption(numberFlag('--size <pixels>', 'tomography: the side of the image'))
    .addOption(numberFlag('--angles <count>', 'tomography: the directions'))
    .addOption(
      numberFlag('--detectors <count>', 'tomography: the rays in each direction (default: the size)'),
    )
    .addOption(
      numberFlag('--axis-shift <detectors>', 'tomography: how far the axis of rotation lies past the middle'),
    )
    .addOption(sweptFlag('--problem-seed', 'seed', 'its seed (default: 1)'));
}

export const NOISE_FLAGS = {
  noise: 'the deviation of normal noise to add to its b',
  corrupt: 'the share of its b that gets noise of ten times the typical entry',
};

export function readOptions(flags: ReadOptions): ReadOptions {
  return { ...given(flags, [...READ_OPTIONS, ...COLUMN_OPTIONS]), onNote: note };
}

/** The test problem that the flags ask for, or else the path of A. */
function problemOrPath(path: string | undefined, flags: InputFlags): Input | string {
  const { problemSeed: seed, ...options } = given(flags, PROBLEM_OPTIONS);
  if (flags.problem) {
    if (path) throw new OptionError('Give files or --problem, not both.');
    const [forFiles] = Object.keys(given(flags, COLUMN_OPTIONS));
    if (forFiles)
      throw new OptionError(`--${kebabCase(forFiles)} is for files, and has no use with --problem.`);
    try {
      return { label: `the ${flags.problem} problem`, ...problems[flags.problem]({ ...options, seed }) };
    } catch (error) {
      if (error instanceof OptionError)
        error.message = error.message
          .replace(/^Unknown option ('\w+').*/, `Option $1 has no use with --problem ${flags.problem}.`)
          .replace("'seed'", "'problemSeed'");
      throw error;
    }
  }
  if (!path) throw new OptionError('Give a file with A, or --problem. See --help.');
  const [stray] = Object.keys(given(flags, PROBLEM_OPTIONS));
  if (stray) throw new OptionError(`--${kebabCase(stray)} describes a test problem, and needs --problem.`);
  return path;
}

export function loadSystem(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: InputFlags,
): Promise<Input> {
  return loadSystems(matrixPath, rhsPath, flags, {}) as Promise<Input>;
}

/** With `severalColumns`, b may be a matrix. */
export async function loadSystems(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: InputFlags,
  extras: Parameters<typeof readSystems>[3],
): Promise<Input<Vector | Columns>> {
  const path = problemOrPath(matrixPath, flags);
  if (typeof path !== 'string') return path;
  const [matrixFile, rhsFile] = [
    await loadFile(path),
    rhsPath === undefined ? undefined : await loadFile(rhsPath),
  ];
  return {
    label: basename(matrixFile.name),
    ...(await readSystems(matrixFile, rhsFile, readOptions(flags), extras)),
  };
}

export async function loadMatrix(
  matrixPath: string | undefined,
  flags: InputFlags,
): Promise<Pick<Input, 'label' | 'A'>> {
  const path = problemOrPath(matrixPath, flags);
  if (typeof path !== 'string') return path;
  if (flags.rhsColumn !== undefined) return loadSystem(path, undefined, flags);
  const file = await loadFile(path);
  return { label: basename(file.name), A: await readMatrixFile(file, readOptions(flags)) };
}

/** The flags that settle the layout of A's table do not carry over: an x is often a file that we wrote. */
export async function loadVector(path: string | undefined, length: number): Promise<Vector | undefined> {
  return path === undefined ? undefined : readVectorFile(await loadFile(path), length, { onNote: note });
}

export function describeInput({ label, A }: Pick<Input, 'label' | 'A'>): string {
  const kinds = ['indptr' in A && 'sparse', 'data' in A && 're' in A.data && 'complex'].filter(Boolean);
  return [label, `${A.rows}×${A.cols}`, ...kinds].join(', ');
}
