// Arrays that can be too large to read whole.
import { arrayToMatrix, type Contents, type Request } from './formats/format.ts';
import { indexOf } from './formats/npy.ts';
import { MAX_FILE_BYTES, type NamedBytes, type Source } from './source.ts';

/** A file of which any part can be read. */
export interface RandomFile {
  readonly name: string;
  readonly size: number;
  /** It gives fewer bytes at the end of the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

export interface Grid {
  readonly shape: readonly number[];
  /** As the file names it, if it does. */
  readonly unit?: string;
  /** All of it in row-major order, or only the indices `from` to `to` along one axis. */
  read(part?: { axis: 0 | 1; from: number; to: number }): Promise<Float64Array>;
}

export function inMemory({ name, bytes }: NamedBytes): RandomFile {
  return {
    name,
    size: bytes.length,
    read: async (offset, length) => bytes.subarray(offset, offset + length),
  };
}

/** From a way to read any run of its entries into the start of `out`. */
export function gridOf(
  shape: readonly number[],
  readRun: (first: number, out: Float64Array) => Promise<void> | void,
): Grid {
  return {
    shape,
    async read({ axis, from, to } = { axis: 0, from: 0, to: shape[0] }): Promise<Float64Array> {
      const [runs, inner] = [
        axis ? shape[0] : 1,
        shape.slice(axis + 1).reduce((product, length) => product * length, 1),
      ];
      const length = (to - from) * inner;
      const values = new Float64Array(runs * length);
      for (let run = 0; run < runs; run++)
        await readRun((run * shape[axis] + from) * inner, values.subarray(run * length, (run + 1) * length));
      return values;
    },
  };
}

/** For a command that needs all of it, with no entry that the source does not accept. */
export async function gridToMatrix(
  source: Source,
  grid: Grid,
  request: Request,
): Promise<Contents['matrix']> {
  const count = grid.shape.reduce((product, length) => product * length, 1);
  if (8 * count > 2 * MAX_FILE_BYTES)
    throw source.error(`its ${grid.shape.join('×')} numbers are too many to read whole.`);
  const values = await grid.read();
  const bad = values.findIndex((value) => !source.accepts(value));
  if (bad >= 0) throw source.notFinite(`the entry at [${indexOf(bad, [...grid.shape])}]`, values[bad]);
  return arrayToMatrix(source, grid.shape, values, request);
}
