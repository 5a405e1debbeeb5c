import { createHash } from 'node:crypto';
import { OptionError } from '../../core/errors.ts';
import { readMatrix } from '../../core/read-matrix.ts';
import { componentsOf } from '../../core/vector.ts';
import { type Matrix, solve, type TrialOptions, type Vector } from '../../index.ts';
import type { Point } from '../../io/results/sweep.ts';
import { checkFreshProblem } from '../../trials/fresh-study.ts';
import type { Subject } from '../../trials/run-trials.ts';
import { given, kebabCase } from '../flags.ts';
import {
  COLUMN_OPTIONS,
  describeInput,
  type Input,
  type InputFlags,
  loadSystem,
  loadVector,
} from '../input.ts';
import { note } from '../terminal.ts';

export interface StudiedSystem extends Pick<TrialOptions, 'x0' | 'solution'> {
  readonly subject: Subject;
  /** Its name, alone and with its shape. */
  readonly label: string;
  readonly title: string;
  readonly cols: number;
  /** The mean number of entries in a row. */
  readonly rowLength: number;
  readonly fingerprint: string;
}

type OwnFlags = { x0?: string; solution?: string; freshProblem?: boolean; randomStart?: boolean };
export type SystemFlags = Omit<InputFlags, keyof Point> & OwnFlags;
type FlagsAtPoint = InputFlags & OwnFlags & Pick<TrialOptions, 'sampling'>;

function fingerprintOf(A: Matrix, vectors: (Vector | undefined)[]): string {
  const { rows, cols, values, sparse } = readMatrix(A);
  const parts = vectors.map((vector) =>
    vector ? componentsOf(vector, 'vector').map((part) => Float64Array.from(part)) : [],
  );
  const hash = createHash('sha256').update(
    `${[rows, cols, values.length, ...parts.map(({ length }) => length)]}`,
  );
  for (const array of [values, ...Object.values(sparse ?? {}), ...parts.flat()]) {
    for (let at = 0; at < array.length; at += 2 ** 26) hash.update(array.subarray(at, at + 2 ** 26));
  }
  return hash.digest('hex');
}

/**
 * Many x solve a wide system. A Kaczmarz method goes to the one nearest its start, and not to the one that b was made
 * from.
 */
async function nearestSolution(
  { A, b, label }: Input,
  x0: Vector | undefined,
  flags: OwnFlags,
): Promise<Vector | undefined> {
  const nearest = flags.randomStart
    ? undefined
    : await solve(A, b, { x0, seed: 0, backend: 'cpu', tolerance: 1e-14 });
  const why = flags.randomStart
    ? 'each random start leads to another'
    : 'the one nearest the start could not be found';
  const isFound = nearest?.status === 'solved' && nearest.leastNorm;
  const outcome = isFound
    ? 'errors are measured from the one nearest the start'
    : `${why}, so residuals are measured`;
  note(`At ${A.rows}×${A.cols}, ${label} has many solutions: ${outcome}.`);
  return isFound ? nearest.x : undefined;
}

async function storedSystem(paths: (string | undefined)[], flags: FlagsAtPoint): Promise<StudiedSystem> {
  const input = await loadSystem(paths[0], paths[1], flags);
  const { A, b, label } = input;
  const x0 = await loadVector(flags.x0, A.cols);
  const isWide = flags.problem !== undefined && A.rows < A.cols;
  const solution =
    (await loadVector(flags.solution, A.cols)) ??
    (isWide ? await nearestSolution(input, x0, flags) : input.solution);
  const rowLength = 'data' in A ? componentsOf(A.data, 'A')[0].length / A.rows : A.cols;
  const fingerprint = fingerprintOf(A, [b, x0, solution]);
  return {
    subject: { A, b },
    label,
    title: describeInput(input),
    cols: A.cols,
    rowLength,
    x0,
    solution,
    fingerprint,
  };
}

async function freshSystem([path]: (string | undefined)[], flags: FlagsAtPoint): Promise<StudiedSystem> {
  const { problem, sampling = 'uniform' } = flags;
  if (path || (problem !== 'uniform' && problem !== 'gaussian'))
    throw new OptionError('--fresh-problem needs --problem uniform or --problem gaussian, and no files.');
  const [stray] = Object.keys(
    given(flags, ['problemSeed', 'solution', 'size', 'angles', 'detectors', 'axisShift', ...COLUMN_OPTIONS]),
  );
  if (stray) throw new OptionError(`--${kebabCase(stray)} has no use with --fresh-problem.`);
  const subject = { problem, ...given(flags, ['rows', 'cols', 'c', 'noise', 'corrupt']) };
  const { rows, cols, c, noise, corrupt } = checkFreshProblem(subject, { sampling });
  const x0 = await loadVector(flags.x0, cols);
  const label = `a fresh ${problem} problem in each trial`;
  const numbers = [Number(problem === 'uniform'), rows, cols, c, noise, corrupt];
  return {
    subject,
    label,
    title: `${label}, ${rows}×${cols}`,
    cols,
    rowLength: cols,
    x0,
    fingerprint: fingerprintOf([numbers], [x0]),
  };
}

/** Gives the system at a point of a sweep. It keeps the last one only, and so files are read once. */
export function systemLoader(
  paths: (string | undefined)[],
  flags: SystemFlags,
): (point: Point) => Promise<StudiedSystem> {
  let last: { key: string; system: StudiedSystem } | undefined;
  return async ({ c, rows, cols, problemSeed, noise, corrupt, sampling }) => {
    const values = { c, rows, cols, problemSeed, noise, corrupt, ...(flags.freshProblem && { sampling }) };
    const key = JSON.stringify(values);
    if (last?.key !== key)
      last = {
        key,
        system: await (flags.freshProblem ? freshSystem : storedSystem)(paths, { ...flags, ...values }),
      };
    return last.system;
  };
}
