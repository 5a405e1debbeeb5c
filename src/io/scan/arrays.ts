// The arrays of a scanner's file. TIFF, HDF5 and .npy are read a few slices at a time, and other formats whole.

import { checkOptions } from '../../core/options.ts';
import { viewOf } from '../formats/binary.ts';
import { chooseKey, type Request, usualKey } from '../formats/format.ts';
import { type Hdf5File, hdf5InMemory, isHdf5 } from '../formats/hdf5.ts';
import { NPY_MAGIC, readNpyLayout } from '../formats/npy.ts';
import { isTiff, tiffGrid } from '../formats/tiff.ts';
import { type Grid, gridOf, type RandomFile } from '../grid.ts';
import { settled } from '../open.ts';
import { READ_RULES, type ReadOptions } from '../options.ts';
import { readContents } from '../read.ts';
import { flatten } from '../reshape.ts';
import { MAX_FILE_BYTES, Source, startsWith } from '../source.ts';

export interface ArrayFile {
  readonly source: Source;
  /** The array that is asked for by `key`, or else the one that suits the role. */
  readonly main: Grid;
  /** Whether its format keeps three dimensions as a stack of projections. */
  readonly holdsProjections: boolean;
  readonly keys: readonly string[];
  open(key: string): Promise<Grid>;
  close(): void;
}

const HEAD_BYTES = 2 ** 16;
/** Where the Data Exchange layout keeps the projections. */
const EXCHANGE_DATA = 'exchange/data';

function alone(source: Source, main: Grid, holdsProjections = false): ArrayFile {
  return { source, main, holdsProjections, keys: [], open: async () => main, close(): void {} };
}

export async function openTiffs(name: string, files: readonly RandomFile[]): Promise<ArrayFile> {
  return alone(new Source(name), await tiffGrid(files), true);
}

function fromHdf5(source: Source, { keys, open, close }: Hdf5File, request: Request): ArrayFile {
  const matrices = keys.filter((key) => open(key).shape.length > 1);
  const fallback = keys.includes(EXCHANGE_DATA)
    ? EXCHANGE_DATA
    : matrices.length === 1
      ? matrices[0]
      : usualKey(keys, 'data');
  const key = chooseKey(source, keys, { ...request, key: request.key?.replace(/^\//, '') }, fallback);
  return {
    source,
    main: open(key),
    holdsProjections: key === EXCHANGE_DATA,
    keys,
    open: async (other) => open(other),
    close,
  };
}

function npyGrid(source: Source, file: RandomFile, head: Uint8Array): Grid | undefined {
  const { shape, parts, isColumnMajor, start, size, get } = readNpyLayout(source, head, file.size);
  if (shape.length !== 3 || shape.includes(0) || parts === 2 || isColumnMajor) return undefined;
  return gridOf(shape, async (first, out) => {
    const view = viewOf(await file.read(start + first * size, out.length * size));
    for (let k = 0; k < out.length; k++) out[k] = get(view, k * size);
  });
}

async function readWhole(
  source: Source,
  bytes: Uint8Array,
  request: Request,
): Promise<{ grid: Grid; keys: readonly string[] }> {
  const { matrix, keys = [] } = settled({ source, ...(await readContents(source, bytes, request)) });
  const [{ count, rows, cols }, values] = [matrix, flatten(matrix)];
  if ('re' in values) throw source.error('it holds complex numbers, but those of a scan are real.');
  const shape = count === undefined ? [rows, cols] : [count, rows, cols];
  return { keys, grid: gridOf(shape, (first, out) => out.set(values.subarray(first, first + out.length))) };
}

/** `inPlace` opens an HDF5 file without reading it all. */
export async function openArrays(
  file: RandomFile,
  role: string,
  options: ReadOptions,
  inPlace?: (source: Source) => Promise<Hdf5File>,
): Promise<ArrayFile> {
  checkOptions(options, READ_RULES);
  // Such rays are left out later.
  const source = new Source(file.name, options.onNote, { missing: true, infinity: true });
  const request = { options, role, key: options.key, knowsLength: false, allowsStack: true };
  const head = await file.read(0, HEAD_BYTES);
  if (isTiff(head)) return openTiffs(file.name, [file]);
  if (isHdf5(head))
    return fromHdf5(
      source,
      await (inPlace?.(source) ?? hdf5InMemory(source, await file.read(0, file.size))),
      request,
    );
  const stack = startsWith(head, NPY_MAGIC) && npyGrid(source, file, head);
  if (stack) return alone(source, stack);
  if (file.size > MAX_FILE_BYTES)
    throw source.error('it is too large to read whole. Save it as HDF5, TIFF or .npy.');
  const bytes = await file.read(0, file.size);
  const { grid, keys } = await readWhole(source, bytes, request);
  const quiet = new Source(file.name, undefined, source.tolerates);
  return {
    ...alone(source, grid),
    keys,
    open: async (key) => (await readWhole(quiet, bytes, { ...request, key })).grid,
  };
}
