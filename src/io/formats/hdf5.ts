// HDF5, through the optional h5wasm package, which is loaded only once a file is met.

import type * as H5 from 'h5wasm';
import { messageOf } from '../../core/errors.ts';
import { type Grid, gridToMatrix } from '../grid.ts';
import { type Source, startsWith } from '../source.ts';
import { type Contents, chooseKey, type Format } from './format.ts';

export interface Hdf5File {
  /** The paths of its arrays of numbers. */
  readonly keys: readonly string[];
  open(key: string): Grid;
  close(): void;
}

/** HDF5's own codes for integers and floats. */
const NUMERIC_TYPES = [0, 1];

export function isHdf5(start: Uint8Array): boolean {
  return startsWith(start, '\x89HDF');
}

/** `load` imports the package, in its build for a page or for Node. */
export async function loadHdf5(source: Source, load: () => Promise<typeof H5>): Promise<typeof H5> {
  const library = await load().catch((error) => {
    throw source.error(
      `it is an HDF5 file, which needs the optional package h5wasm (${messageOf(error).split('\n')[0]}). Install that, or save the array as .npy.`,
    );
  });
  // By default it prints errors, and goes on.
  (await library.ready).activate_throwing_error_handler();
  return library;
}

export function openHdf5(source: Source, library: typeof H5, path: string): Hdf5File {
  function reading<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      const cause = /(?:.*\(\): )(.*)/s.exec(messageOf(error))?.[1] ?? messageOf(error);
      throw source.error(
        `the HDF5 file is damaged, or needs a filter that is not built in (${cause.split('\n')[0]}).`,
      );
    }
  }
  const file = reading(() => new library.File(path, 'r'));
  const isArray = (item: unknown): boolean =>
    item instanceof library.Dataset &&
    NUMERIC_TYPES.includes(item.metadata.type) &&
    Number(item.shape?.length) > 0;
  return {
    keys: reading(() => file.paths().filter((key) => isArray(file.get(key)))),
    close: () => void file.close(),

    open(key): Grid {
      const dataset = file.get(key) as H5.Dataset;
      return {
        shape: dataset.shape as number[],
        unit: dataset.attrs.units && `${dataset.attrs.units.value}`,
        async read(part): Promise<Float64Array> {
          const ranges: ([] | [number, number])[] = part
            ? [...Array(part.axis).fill([]), [part.from, part.to]]
            : [];
          const values = reading(() => dataset.slice(ranges)) as Float64Array | BigInt64Array;
          return typeof values[0] === 'bigint'
            ? Float64Array.from(values as BigInt64Array, Number)
            : new Float64Array(values as Float64Array);
        },
      };
    },
  };
}

let opened = 0;

/** The bytes go into a file system that the package keeps in memory. */
export async function hdf5InMemory(source: Source, bytes: Uint8Array): Promise<Hdf5File> {
  const library = await loadHdf5(source, () => import('h5wasm'));
  const [{ FS }, path] = [await library.ready, `file-${opened++}`];
  FS.writeFile(path, bytes);
  try {
    return openHdf5(source, library, path);
  } finally {
    // An open file keeps its content.
    FS.unlink(path);
  }
}

export const hdf5: Format = {
  isMine: ({ bytes }) => isHdf5(bytes),

  async read({ source, bytes }, request): Promise<Contents> {
    const { keys, open, close } = await hdf5InMemory(source, bytes);
    try {
      const key = chooseKey(source, keys, { ...request, key: request.key?.replace(/^\//, '') });
      return {
        matrix: await gridToMatrix(source.member(key), open(key), request),
        keys,
        hasOthers: keys.length > 1,
      };
    } finally {
      close();
    }
  },
};
