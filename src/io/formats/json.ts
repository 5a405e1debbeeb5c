// A list, a list of rows, a matrix as the library takes it, an object with several of those, a table from pandas, or
// the x of a saved solve.

import { messageOf } from '../../core/errors.ts';
import { readMatrix } from '../../core/read-matrix.ts';
import { isComplex, toResultVector } from '../../core/vector.ts';
import { parseJson } from '../results/stamp.ts';
import type { Source } from '../source.ts';
import { type Contents, chooseKey, type Format, type Request } from './format.ts';
import { readFrame, refuseNestedFrame, rowsOfFrame } from './frame.ts';

/** A header such as "[1] time" starts with a bracket too. */
const START = /^\s*(?:\{\s*"|\[\s*(?:\[|\{\s*"|-?\d[-+.\deE]*\s*(?:,|\]\s*$|$)))/;

function isArray(value: unknown): boolean {
  return Array.isArray(value) || isComplex(value) || 'data' in Object(value);
}

function toMatrix(source: Source, value: unknown, request: Request): Contents['matrix'] {
  if (request.allowsStack && Array.isArray(value) && Array.isArray(value[0]?.[0])) {
    const [{ length }, { cols, data }] = [value[0], toMatrix(source, value.flat(), request)];
    if (value.some((each) => each?.length !== length))
      throw source.error('its matrices differ in their numbers of rows.');
    return { count: value.length, rows: length, cols, data };
  }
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

export const json: Format = {
  isMine: (file) => START.test(file.start()),

  read({ source, bytes, start }, request): Contents {
    const saved = parseJson(source, bytes);
    if (saved.kind === 'solve' || saved.kind === 'solve-many')
      return { matrix: toMatrix(source, saved.x, request) };
    const rows = rowsOfFrame(saved, start());
    if (rows) return readFrame(source, rows, request);
    if (isArray(saved)) return { matrix: toMatrix(source, saved, request) };
    const keys = Object.keys(saved).filter((key) => isArray(saved[key]));
    if (keys.length === 0) refuseNestedFrame(source, saved);
    const key = chooseKey(source, keys, request);
    return { matrix: toMatrix(source.member(key), saved[key], request), keys, hasOthers: keys.length > 1 };
  },
};
