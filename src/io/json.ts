import { describe, messageOf } from '../core/errors.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { isComplex, toResultVector } from '../core/vector.ts';
import { formatReal } from './numbers.ts';
import type { FileMatrix, Source } from './source.ts';
import { textStart } from './text.ts';

/** The version of every JSON result that is written. A reader refuses a later one. */
const FORMAT_VERSION = 1;
const NUMBERS_PER_PIECE = 65_536;

/** JSON in pieces, with typed arrays as plain lists. Unlike `JSON.stringify`, it keeps −0 and has no size limit. */
export function* jsonPieces(value: unknown): Generator<string> {
  if (ArrayBuffer.isView(value)) {
    const numbers = value as Float64Array;
    for (let at = 0; at < numbers.length; at += NUMBERS_PER_PIECE) {
      yield (at ? ',' : '[') + Array.from(numbers.subarray(at, at + NUMBERS_PER_PIECE), jsonNumber).join(',');
    }
    yield numbers.length ? ']' : '[]';
  } else if (typeof value === 'object' && value !== null) {
    const isList = Array.isArray(value);
    yield isList ? '[' : '{';
    for (const [i, [key, item]] of Object.entries(value)
      .filter(([, item]) => item !== undefined)
      .entries()) {
      yield (i ? ',' : '') + (isList ? '' : `${JSON.stringify(key)}:`);
      yield* jsonPieces(item);
    }
    yield isList ? ']' : '}';
  } else {
    yield typeof value === 'number' ? jsonNumber(value) : JSON.stringify(value);
  }
}

function jsonNumber(value: number): string {
  return Number.isFinite(value) ? formatReal(value) : 'null';
}

/** A result as it is saved and printed. */
export function stamped<Result extends object>(
  kind: string,
  result: Result,
): Result & { formatVersion: number; kind: string } {
  return { formatVersion: FORMAT_VERSION, kind, ...result };
}

export function parseJson(source: Source, bytes: Uint8Array): Record<string, unknown> {
  let value: Record<string, unknown>;
  try {
    value = Object(JSON.parse(textStart(source, bytes, bytes.length)));
  } catch (error) {
    throw source.error(`it is not JSON, or is cut short or over 500 MB (${describe(messageOf(error))}).`);
  }
  // A sweep is a list of results.
  const version = Number((Array.isArray(value) ? value[0] : value)?.formatVersion);
  if (version > FORMAT_VERSION) {
    throw source.error(`it has format version ${version}, and needs a later release of kaczmarz-gpu.`);
  }
  return value;
}

/** A list, a list of rows, either as `{ re, im }`, or the x of a saved solve. */
export function readJsonMatrix(source: Source, bytes: Uint8Array): FileMatrix {
  const saved = parseJson(source, bytes);
  const value = saved.kind === 'solve' || saved.kind === 'solve-many' ? saved.x : saved;
  const asRows = (list: unknown): unknown =>
    Array.isArray(list) ? list.map((row) => (Array.isArray(row) ? row : [row])) : list;
  try {
    const { rows, cols, parts, values, sparse } = readMatrix(
      isComplex(value) ? { re: asRows(value.re), im: asRows(value.im) } : asRows(value),
    );
    return { rows, cols, ...sparse, data: toResultVector(values, parts) };
  } catch (error) {
    throw source.error(messageOf(error));
  }
}
