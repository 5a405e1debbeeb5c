import { formatReal } from './numbers.ts';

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
