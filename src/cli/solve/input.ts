// What `solve` reads besides A and b: a sinogram, and the options that are vectors.

import { basename } from 'node:path';
import { counted, messageOf, OptionError } from '../../core/errors.ts';
import type { Vector } from '../../index.ts';
import { inMemory } from '../../io/grid.ts';
import { type Allowances, type Columns, readColumnsFile } from '../../io/open.ts';
import { openArrays } from '../../io/scan/arrays.ts';
import { Source } from '../../io/source.ts';
import type { Sinogram } from '../../scan/checks.ts';
import { checkAxis } from '../../scan/geometry.ts';
import type { TermOptions } from '../../solve/api/options.ts';
import { loadFile } from '../files.ts';
import { kebabCase } from '../flags.ts';
import { COLUMN_OPTIONS, type Input, type InputFlags, loadSystems, readOptions } from '../input.ts';
import { note } from '../terminal.ts';

export interface VectorFlags {
  sinogram?: string;
  x0?: string;
  weights?: string;
  damping?: number | string;
  freeIntercept?: boolean;
  lower?: number | string;
  upper?: number | string;
}

export type SolveInput = Input<Vector | Columns> & { readonly sinogram?: Sinogram };

async function loadScan(
  path: string,
  matrixPath: string | undefined,
  flags: InputFlags,
): Promise<SolveInput> {
  if (matrixPath || flags.problem !== 'tomography')
    throw new OptionError('--sinogram gives the b of --problem tomography. Pass that, and no other files.');
  const stray = (['noise', 'corrupt', 'problemSeed', 'rhsColumn', 'rhsKey', ...COLUMN_OPTIONS] as const).find(
    (name) => flags[name] !== undefined,
  );
  if (stray) throw new OptionError(`--${kebabCase(stray)} has no use with --sinogram, which gives all of b.`);
  const source = new Source(path);
  const { main } = await openArrays(inMemory(await loadFile(path)), 'sinogram', readOptions(flags));
  const [rows, cols = 1, ...further] = main.shape;
  if (further.length > 0) throw source.error('it is a stack of sinograms. Use "kaczmarz scan".');
  if (cols === 1)
    throw source.error(
      'it holds one column, but a sinogram has a row for each angle and a column for each detector.',
    );
  const sinogram = { rows, cols, data: await main.read() };
  checkAxis(flags.axisShift ?? 0, cols);
  note(
    'This takes the angles to cover half a turn, and stores A. "kaczmarz scan" takes any angles, and is far faster.',
  );
  const shape = { angles: sinogram.rows, detectors: sinogram.cols };
  for (const name of ['angles', 'detectors'] as const) {
    if ((flags[name] ?? shape[name]) !== shape[name])
      throw source.error(
        `it has ${shape.angles} angles and ${shape.detectors} detectors, but --${name} is ${flags[name]}.`,
      );
  }
  const { A } = await loadSystems(undefined, undefined, { ...flags, ...shape }, {});
  return { label: `the scan in ${basename(path)}`, A, b: sinogram.data, sinogram };
}

/** The flags that settle the layout of A's table do not carry over to these files. */
async function loadOption(name: string, path: string, length: number, allows: Allowances): Promise<Columns> {
  const file = await loadFile(path).catch((error) => {
    throw new OptionError(`--${name}: ${messageOf(error)}`);
  });
  const purpose = {
    role: name === 'x0' ? 'x' : name,
    length,
    side: name === 'weights' ? 'row' : 'column',
  } as const;
  return readColumnsFile(file, purpose, { onNote: note }, allows);
}

async function loadReal(
  name: string,
  path: string,
  length: number,
  allows: Allowances,
): Promise<Float64Array> {
  const vector = await loadOption(name, path, length, allows);
  const source = new Source(path);
  if (!(vector instanceof Float64Array))
    throw source.error(`it holds complex numbers, but --${name} must be real.`);
  const i = allows.infinity ? -1 : vector.findIndex((value) => value < 0);
  if (i >= 0)
    throw source.error(`entry ${i + 1}, counting from 1, is ${vector[i]}, but --${name} must be 0 or more.`);
  return vector;
}

export async function loadInput(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: InputFlags & VectorFlags,
): Promise<SolveInput> {
  const { sinogram, weights: path, weightsColumn, dropMissing: missing } = flags;
  if (path !== undefined && weightsColumn !== undefined)
    throw new OptionError('The weights come from --weights or from --weights-column, not from both.');
  const readWeights =
    path === undefined
      ? undefined
      : (rows: number): Promise<Float64Array> => loadReal('weights', path, rows, { missing });
  const input = await (sinogram === undefined
    ? loadSystems(matrixPath, rhsPath, flags, { severalColumns: true, readWeights })
    : loadScan(sinogram, matrixPath, flags));
  const weights = input.weights ?? (await readWeights?.(input.A.rows));
  const rays = (input as SolveInput).sinogram?.data ?? new Float64Array();
  const dead = rays.filter((value, ray) => !Number.isFinite(value) && weights?.[ray] !== 0).length;
  if (dead === 0) return { ...input, weights };
  note(`${counted(dead, 'ray was', 'rays were')} dead or not finite, and so left out.`);
  return {
    ...input,
    weights: rays.map((value, ray) => (Number.isFinite(value) ? (weights?.[ray] ?? 1) : 0)),
  };
}

/** With --free-intercept, a file has no entry for that column. */
async function loadDamping(flags: InputFlags & VectorFlags, cols: number): Promise<TermOptions['damping']> {
  const { damping, intercept, freeIntercept } = flags;
  if (typeof damping === 'string')
    return freeIntercept
      ? [0, ...(await loadReal('damping', damping, cols - 1, {}))]
      : loadReal('damping', damping, cols, {});
  // A number that is out of range is the library's to refuse.
  if (!intercept || !(Number(damping) > 0)) return damping;
  if (freeIntercept) return new Float64Array(cols).fill(Number(damping), 1);
  note('The intercept is damped too, which pulls it towards 0. To leave it free, pass --free-intercept.');
  return damping;
}

export async function loadVectors(
  flags: InputFlags & VectorFlags,
  { A, b, weights }: SolveInput,
): Promise<TermOptions & { x0?: Columns }> {
  const { x0, lower, upper } = flags;
  return {
    damping: await loadDamping(flags, A.cols),
    x0: x0 === undefined ? x0 : await loadOption('x0', x0, A.cols, { severalColumns: 'rows' in b }),
    weights,
    lower: typeof lower === 'string' ? await loadReal('lower', lower, A.cols, { infinity: true }) : lower,
    upper: typeof upper === 'string' ? await loadReal('upper', upper, A.cols, { infinity: true }) : upper,
  };
}
