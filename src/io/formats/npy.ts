import { describe } from '../../core/errors.ts';
import { type Parts, toResultVector } from '../../core/vector.ts';
import { type Source, startsWith } from '../source.ts';
import { GETTERS, viewOf } from './binary.ts';
import { arrayToMatrix, type Contents, type Format, type Request } from './format.ts';

export const NPY_MAGIC = '\x93NUMPY';

/** An array of any shape, in row-major order, with complex entries interleaved. */
export interface NpyArray {
  readonly shape: number[];
  readonly parts: Parts;
  readonly values: Float64Array;
}

function splitNpy(source: Source, bytes: Uint8Array): { header: string; body: Uint8Array } {
  if (!startsWith(bytes, NPY_MAGIC) || bytes.length < 12)
    throw source.error('the .npy header is missing or cut short.');
  if (bytes[6] < 1 || bytes[6] > 3) throw source.error(`.npy version ${bytes[6]} is unknown.`);
  const view = viewOf(bytes);
  const [start, length] = bytes[6] === 1 ? [10, view.getUint16(8, true)] : [12, view.getUint32(8, true)];
  if (start + length > bytes.length) throw source.error('the .npy header is cut short.');
  return {
    header: new TextDecoder().decode(bytes.subarray(start, start + length)),
    body: bytes.subarray(start + length),
  };
}

/** A string of ASCII letters, in bytes or in UTF-32. */
export function readNpyWord(source: Source, bytes: Uint8Array): string {
  return new TextDecoder().decode(splitNpy(source, bytes).body.filter(Boolean));
}

export interface NpyLayout extends Omit<NpyArray, 'values'> {
  readonly isColumnMajor: boolean;
  /** Where the data starts, and the bytes in each of its floats. */
  readonly start: number;
  readonly size: number;
  get(view: DataView, at: number): number;
}

/** `bytes` need only hold the header, of a file of `length` bytes. */
export function readNpyLayout(source: Source, bytes: Uint8Array, length: number = bytes.length): NpyLayout {
  const { header, body } = splitNpy(source, bytes);
  const start = bytes.length - body.length;
  const field = (name: string, value: string): string => {
    const match = new RegExp(String.raw`['"]${name}['"]\s*:\s*${value}`).exec(header);
    if (!match) throw source.error(`the .npy header has no valid ${name}.`);
    return match[1];
  };
  const type = field('descr', `['"]?([^'"]+)`);
  const [, order, kind, bytesText] = /^([<>|=]?)([a-z])(\d+)$/.exec(type) ?? [];
  const parts = kind === 'c' ? 2 : 1;
  const size = Number(bytesText) / parts;
  const get = GETTERS[`${kind === 'c' ? 'f' : kind}${size}`];
  if (type === '|O')
    throw source.error(
      'the array holds Python objects, not numbers. Save a sparse matrix with scipy.sparse.save_npz, and a table with .to_numpy(float).',
    );
  if (!get) {
    const what = type.startsWith('[') ? 'records' : describe(type);
    throw source.error(`the array holds ${what}, not numbers of up to 64 bits. Save it with .astype(float).`);
  }
  const shape = (field('shape', String.raw`\(([\dL, ]*)\)`).match(/\d+/g) ?? []).map(Number);
  const count = shape.reduce((product, length) => product * length, 1);
  const needed = count * parts * size;
  if (startsWith(body.subarray(needed), NPY_MAGIC))
    throw source.error(
      'it holds several arrays, from repeated calls of np.save. Save them with np.savez, or one to a file.',
    );
  if (needed !== length - start)
    throw source.error(
      `the shape (${shape.join(', ')}) needs ${needed} bytes of data, but the file has ${length - start}.`,
    );

  const isColumnMajor = field('fortran_order', '(True|False)') === 'True' && shape.length > 1;
  return { shape, parts, isColumnMajor, start, size, get: (view, at) => get(view, at, order !== '>') };
}

export function readNpy(source: Source, bytes: Uint8Array): NpyArray {
  const { shape, parts, isColumnMajor, start, size, get } = readNpyLayout(source, bytes);
  const [view, count] = [viewOf(bytes.subarray(start)), (bytes.length - start) / size / parts];
  const values = new Float64Array(count * parts);
  for (let k = 0; k < count; k++) {
    const place = isColumnMajor ? rowMajorPlace(k, shape) : k;
    for (let part = 0; part < parts; part++) {
      const value = get(view, (k * parts + part) * size);
      if (!source.accepts(value)) throw source.notFinite(`the entry at [${indexOf(place, shape)}]`, value);
      values[place * parts + part] = value;
    }
  }
  return { shape, parts, values };
}

function rowMajorPlace(columnMajorPlace: number, shape: number[]): number {
  let rest = columnMajorPlace;
  let place = 0;
  for (const length of shape) {
    place = place * length + (rest % length);
    rest = Math.floor(rest / length);
  }
  return place;
}

export function indexOf(place: number, shape: number[]): string {
  return shape
    .map((length, axis) => Math.floor(place / shape.slice(axis + 1).reduce((a, b) => a * b, 1)) % length)
    .join(', ');
}

export function npyToMatrix(
  source: Source,
  { shape, parts, values }: NpyArray,
  request: Request,
): Contents['matrix'] {
  return arrayToMatrix(source, shape, toResultVector(values, parts), request);
}

/** The start of a file that holds an array of this type and shape. Its length does not depend on them. */
export function npyHeader(type: string, shape: readonly number[]): Uint8Array {
  const fields = `{'descr': '<${type}', 'fortran_order': False, 'shape': (${shape.join(', ')}${shape.length > 1 ? '' : ','}), }`;
  // The format pads its header so that the data starts on a multiple of 64 bytes.
  const header = `${fields.padEnd(117)}\n`;
  return Uint8Array.from(`${NPY_MAGIC}\x01\0${String.fromCharCode(header.length)}\0${header}`, (c) =>
    c.charCodeAt(0),
  );
}

export const npy: Format = {
  isMine: ({ bytes, extension }) => startsWith(bytes, NPY_MAGIC) || extension === 'npy',
  read: ({ source, bytes }, request) => ({ matrix: npyToMatrix(source, readNpy(source, bytes), request) }),
};
