import { describe } from '../core/errors.ts';
import { type Parts, toResultVector } from '../core/vector.ts';
import { checkShape, type FileMatrix, type Source, startsWith } from './source.ts';

export const NPY_MAGIC = '\x93NUMPY';

/** An array of any shape, in row-major order, with complex entries interleaved. */
export interface NpyArray {
  readonly shape: number[];
  readonly parts: Parts;
  readonly values: Float64Array;
}

type Getter = (view: DataView, at: number, littleEndian: boolean) => number;

function halfFloat(bits: number): number {
  const [exponent, fraction] = [(bits >> 10) & 31, bits & 1023];
  const size = exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25);
  return exponent === 31 ? Number.NaN : bits >> 15 ? -size : size;
}

const GETTERS: Record<string, Getter | undefined> = {
  b1: (view, at) => view.getUint8(at),
  u1: (view, at) => view.getUint8(at),
  i1: (view, at) => view.getInt8(at),
  u2: (view, at, little) => view.getUint16(at, little),
  i2: (view, at, little) => view.getInt16(at, little),
  u4: (view, at, little) => view.getUint32(at, little),
  i4: (view, at, little) => view.getInt32(at, little),
  u8: (view, at, little) => Number(view.getBigUint64(at, little)),
  i8: (view, at, little) => Number(view.getBigInt64(at, little)),
  f2: (view, at, little) => halfFloat(view.getUint16(at, little)),
  f4: (view, at, little) => view.getFloat32(at, little),
  f8: (view, at, little) => view.getFloat64(at, little),
};

function splitNpy(source: Source, bytes: Uint8Array): { header: string; body: Uint8Array } {
  if (!startsWith(bytes, NPY_MAGIC) || bytes.length < 12)
    throw source.error('the .npy header is missing or cut short.');
  if (bytes[6] < 1 || bytes[6] > 3) throw source.error(`.npy version ${bytes[6]} is unknown.`);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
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
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  const values = new Float64Array(count * parts);
  for (let k = 0; k < count; k++) {
    const place = isColumnMajor ? rowMajorPlace(k, shape) : k;
    for (let part = 0; part < parts; part++) {
      const value = get(view, (k * parts + part) * size, order !== '>');
      if (!source.accepts(value))
        throw source.error(`the entry at [${indexOf(place, shape)}] is not a finite number.`);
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
