import { describe } from '../../core/errors.ts';
import { type Parts, toResultVector } from '../../core/vector.ts';
import { checkShape, type FileMatrix, type Source, startsWith } from '../source.ts';
import { GETTERS, viewOf } from './binary.ts';
import type { Format } from './format.ts';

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

export function readNpy(source: Source, bytes: Uint8Array): NpyArray {
  const { header, body } = splitNpy(source, bytes);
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
  if (count * parts * size !== body.length) {
    throw source.error(
      `the shape (${shape.join(', ')}) needs ${count * parts * size} bytes of data, but the file has ${body.length}.`,
    );
  }

  const isColumnMajor = field('fortran_order', '(True|False)') === 'True' && shape.length > 1;
  const view = viewOf(body);
  const values = new Float64Array(count * parts);
  for (let k = 0; k < count; k++) {
    const place = isColumnMajor ? rowMajorPlace(k, shape) : k;
    for (let part = 0; part < parts; part++) {
      const value = get(view, (k * parts + part) * size, order !== '>');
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

function indexOf(place: number, shape: number[]): string {
  return shape
    .map((length, axis) => Math.floor(place / shape.slice(axis + 1).reduce((a, b) => a * b, 1)) % length)
    .join(', ');
}

/** A one-dimensional array is a column. */
export function npyToMatrix(source: Source, { shape, parts, values }: NpyArray): FileMatrix {
  if (shape.length !== 1 && shape.length !== 2) {
    throw source.error(`the array has the shape (${shape.join(', ')}), which is no matrix or vector.`);
  }
  const [rows, cols = 1] = shape;
  checkShape(source, rows, cols, rows * cols);
  return { rows, cols, data: toResultVector(values, parts) };
}

export const npy: Format = {
  isMine: ({ bytes, extension }) => startsWith(bytes, NPY_MAGIC) || extension === 'npy',
  read: ({ source, bytes }) => ({ matrix: npyToMatrix(source, readNpy(source, bytes)) }),
};
