// What `solve` reads besides A and b: a sinogram, and the options that are vectors.
import { basename } from 'node:path';
import { messageOf, OptionError } from '../../core/errors.ts';
import type { Vector } from '../../index.ts';
import { flatten } from '../../io/reshape.ts';
import { Source } from '../../io/source.ts';
import { type Columns, readColumnsFile, readMatrixFile } from '../../io/system.ts';
import type { TermOptions } from '../../solve/options.ts';
import { loadFile } from '../files.ts';
import { kebabCase } from '../flags.ts';
import { type Input, type InputFlags, loadSystems, readOptions } from '../input.ts';
import { note } from '../terminal.ts';

export interface VectorFlags {
  sinogram?: string;
  x0?: string;
  weights?: string;
  lower?: number | string;
  upper?: number | string;
}

export type SolveInput = Input<Vector | Columns>;

async function loadScan(
  path: string,
  matrixPath: string | undefined,
  flags: InputFlags,
): Promise<SolveInput> {
  if (matrixPath || flags.problem !== 'tomography')
    throw new OptionError('--sinogram gives the b of --problem tomography. Pass that, and no other files.');
  const stray = (['noise', 'problemSeed', 'rhsColumn', 'rhsKey'] as const).find(
    (name) => flags[name] !== undefined,
  );
  if (stray) throw new OptionError(`--${kebabCase(stray)} has no use with --sinogram, which gives all of b.`);
  const [source, sinogram] = [
    new Source(path),
    await readMatrixFile(await loadFile(path), readOptions(flags)),
  ];
  if (sinogram.cols === 1)
    throw source.error(
      'it holds one column, but a sinogram has a row for each angle and a column for each detector.',
    );
  const shape = { angles: sinogram.rows, detectors: sinogram.cols };
  for (const name of ['angles', 'detectors'] as const) {
    if ((flags[name] ?? shape[name]) !== shape[name])
      throw source.error(
        `it has ${shape.angles} angles and ${shape.detectors} detectors, but --${name} is ${flags[name]}.`,
      );
  }
  const { A } = await loadSystems(undefined, undefined, { ...flags, ...shape }, false);
  return { label: `the scan in ${basename(path)}`, A, b: flatten(sinogram) };
}

export function loadInput(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: InputFlags & VectorFlags,
): Promise<SolveInput> {
  return flags.sinogram === undefined
    ? loadSystems(matrixPath, rhsPath, flags, true)
    : loadScan(flags.sinogram, matrixPath, flags);
}

/** The flags that settle the layout of A's table do not carry over to these files. */
export async function loadVectors(
  flags: VectorFlags,
  { A, b }: SolveInput,
): Promise<TermOptions & { x0?: Columns }> {
  const load = async (name: 'x0' | 'weights' | 'lower' | 'upper', path: string): Promise<Columns> =>
    readColumnsFile(
      await loadFile(path).catch((error) => {
        throw new OptionError(`--${name}: ${messageOf(error)}`);
      }),
      name === 'weights'
        ? { name, length: A.rows, side: 'row' }
        : { name: name === 'x0' ? 'x' : name, length: A.cols, side: 'column' },
      { onNote: note },
      { severalColumns: name === 'x0' && 'rows' in b, infinity: name === 'lower' || name === 'upper' },
    );
  const loadReal = async (name: 'weights' | 'lower' | 'upper', path: string): Promise<Float64Array> => {
    const vector = await load(name, path);
    const source = new Source(path);
    if (!(vector instanceof Float64Array))
      throw source.error(`it holds complex numbers, but --${name} must be real.`);
    const i = name === 'weights' ? vector.findIndex((weight) => weight < 0) : -1;
    if (i >= 0)
      throw source.error(
        `entry ${i + 1}, counting from 1, is ${vector[i]}, but --weights must be 0 or more.`,
      );
    return vector;
  };
  const { x0, weights, lower, upper } = flags;
  return {
    x0: x0 === undefined ? x0 : await load('x0', x0),
    weights: weights === undefined ? weights : await loadReal('weights', weights),
    lower: typeof lower === 'string' ? await loadReal('lower', lower) : lower,
    upper: typeof upper === 'string' ? await loadReal('upper', upper) : upper,
  };
}
