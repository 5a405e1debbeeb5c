// The forms in which people hold a matrix, each turned into rows, a flat dense array, compressed lines or triplets.
import { describe, InputError } from './errors.ts';
import { componentsOf, expectList, isComplex, isList } from './vector.ts';

/** Nothing in it is checked yet, but that its fields agree with its `layout`. */
export interface Flat {
  readonly layout: 'row-major' | 'column-major' | 'csr' | 'csc' | 'coo';
  readonly rows: number;
  readonly cols: number;
  readonly data: unknown;
  readonly indptr?: unknown;
  readonly indices?: unknown;
  readonly row?: unknown;
  readonly col?: unknown;
}

type Fields = Record<string, unknown>;

/** Words that name a layout, and the layouts that agree with each. Any other word is a harmless extra. */
const LAYOUT_WORDS: [RegExp, Flat['layout'][]][] = [
  [/^(?:dense|array|full)$/, ['row-major', 'column-major']],
  [/^sparse$/, ['csr', 'csc', 'coo']],
  [/^(?:csr|crs)(?:_\w+)?$/, ['csr']],
  [/^(?:coo|coordinates?|triplets?)(?:_\w+)?$/, ['coo']],
  [/^(?:c|rows?(?:[-_ ]?(?:major|wise))?)$/, ['row-major', 'csr', 'coo']],
  [/^(?:csc|ccs)(?:_\w+)?$/, ['csc']],
  [/^(?:f|fortran|col(?:umn)?s?(?:[-_ ]?(?:major|wise))?)$/, ['column-major', 'csc', 'coo']],
  [/^(?:bsr|bsc|dia|dok|lil|ell|ellpack|band|banded|packed|diagonal|transposed?)(?:_\w+)?$/, []],
];
const FIELDS_OF: Record<Flat['layout'], string> = {
  'row-major': "a dense matrix by rows. For one by columns, write order: 'column-major'",
  'column-major': 'a dense matrix by columns',
  csr: "compressed rows. For compressed columns, write format: 'csc'",
  csc: 'compressed columns',
  coo: 'triplets',
};

function layoutOf(input: Fields, name: string): Flat['layout'] {
  const wordIn = (field: string): string =>
    typeof input[field] === 'string' ? input[field].toLowerCase() : '';
  const [format, order] = [wordIn('format'), wordIn('order')];
  const isCompressed = input.indptr !== undefined || input.indices !== undefined;
  const hasPlaces = isList(input.row) && isList(input.col);
  const { length } = componentsOf(input.data, `${name}.data`)[0];
  // Lists that have an entry for each row and column only label them.
  const areLabels =
    hasPlaces && length === Number(input.rows) * Number(input.cols) && (input.row as []).length !== length;
  const dense = order === 'column-major' ? order : 'row-major';
  const layout = isCompressed ? (format === 'csc' ? format : 'csr') : hasPlaces && !areLabels ? 'coo' : dense;
  for (const [field, word] of Object.entries({ format, order, layout: wordIn('layout') })) {
    if (LAYOUT_WORDS.find(([words]) => words.test(word))?.[1].includes(layout) === false)
      throw new InputError(
        `${name}.${field} is ${describe(input[field])}, but its fields are read as ${FIELDS_OF[layout]}.`,
      );
  }
  return layout;
}

/** Row-major data from a function of the place. */
function tabulate(
  rows: number,
  cols: number,
  entry: (i: number, j: number) => unknown,
): unknown[] | Float64Array {
  const data = new Float64Array(rows * cols);
  const at = (k: number): unknown => entry(Math.floor(k / cols), k % cols);
  for (let k = 0; k < data.length; k++) {
    const value = at(k);
    // The reader names the place of what is no number.
    if (typeof value !== 'number') return Array.from(data, (_, place) => at(place));
    data[k] = value;
  }
  return data;
}

function fromStrided(input: Fields, name: string): Flat {
  const [shape, stride] = ['shape', 'stride'].map((field) =>
    Array.from(expectList(input[field], `${name}.${field}`)),
  );
  const [[rows, cols = 1], [down, across = 0], offset] = [shape, stride, Number(input.offset ?? 0)];
  if (
    shape.length > 2 ||
    stride.length !== shape.length ||
    ![rows, cols, down, across, offset].every(Number.isInteger) ||
    rows < 0 ||
    cols < 0
  )
    throw new InputError(
      `${name} has the shape ${describe(shape)} and the stride ${describe(stride)}, which make no matrix or vector.`,
    );
  const parts = componentsOf(input.data, `${name}.data`);
  const corners = [0, rows - 1].flatMap((i) => [0, cols - 1].map((j) => offset + i * down + j * across));
  const outside = corners.find((at) => rows * cols > 0 && (at < 0 || at >= parts[0].length));
  if (outside !== undefined)
    throw new InputError(
      `${name}'s shape, stride and offset reach entry ${outside} of its data, which has ${parts[0].length}.`,
    );
  const [re, im] = parts.map((part) => tabulate(rows, cols, (i, j) => part[offset + i * down + j * across]));
  return { layout: 'row-major', rows, cols, data: im ? { re, im } : re };
}

/** mathjs has an object for each complex entry. */
function splitEntries(entries: unknown[]): unknown {
  if (!entries.some(isComplex)) return entries;
  return {
    re: entries.map((z) => (isComplex(z) ? z.re : z)),
    im: entries.map((z) => (isComplex(z) ? z.im : 0)),
  };
}

function fromMathjs({ size, data, values, index, ptr }: Fields, name: string): Flat {
  const [rows, cols = 1, ...further] = Array.from(expectList(size, `The size of ${name}`));
  if (further.length > 0)
    throw new InputError(`${name} has the shape ${describe(size)}, which is no matrix or vector.`);
  if (Array.isArray(data)) return { layout: 'row-major', rows, cols, data: splitEntries(data.flat()) };
  // A pattern has no values.
  const entries = Array.isArray(values)
    ? values
    : Array.from(expectList(index, `The index of ${name}`), () => 1);
  return { layout: 'csc', rows, cols, indptr: ptr, indices: index, data: splitEntries(entries) };
}

function tensorAdvice(input: Fields): string | undefined {
  if (typeof input.arraySync === 'function') return 'await tensor.array()';
  if (typeof input.tolist === 'function') return 'tensor.tolist()';
  if (typeof input.js === 'function') return 'tensor.js()';
  const shape = ['dims', 'shape'].find((field) => isList(input[field]));
  const order = input.order === undefined ? '' : ', order: tensor.order';
  return shape && 'data' in input
    ? `{ rows: tensor.${shape}[0], cols: tensor.${shape}[1] ?? 1, data: tensor.data${order} }`
    : undefined;
}

/** Gives nothing for a list, or what is in no known form. */
export function flatten(value: unknown, name: string): Flat | undefined {
  if (typeof value !== 'object' || value === null || isList(value) || isComplex(value)) return undefined;
  const input = value as Fields;
  const { rows, cols, columns, get, storage, toJSON } = input;
  const hasShape = rows !== undefined && cols !== undefined;
  if ((isList(input.shape) || hasShape) && isList(input.stride) && 'data' in input) {
    const flat = fromStrided({ ...input, shape: input.shape ?? [rows, cols] }, name);
    if (hasShape && (flat.rows !== rows || flat.cols !== cols))
      throw new InputError(
        `${name} is ${rows}×${cols} by its rows and cols, but its shape is ${describe(input.shape)}.`,
      );
    return flat;
  }
  if (!hasShape) {
    if (typeof get === 'function' && typeof rows === 'number' && typeof columns === 'number')
      return { layout: 'row-major', rows, cols: columns, data: tabulate(rows, columns, get.bind(input)) };
    const saved =
      typeof storage === 'function' && typeof toJSON === 'function' ? Object(toJSON.call(input)) : input;
    if (/^(?:Dense|Sparse)Matrix$/.test(`${saved.mathjs}`)) return fromMathjs(saved, name);
    const advice = input.indptr === undefined && tensorAdvice(input);
    if (advice) throw new InputError(`${name} seems to be a tensor. Pass ${advice} in its place.`);
  }
  if (!('data' in input)) return undefined;
  const { data, indptr, indices, row, col } = input;
  return {
    layout: layoutOf(input, name),
    rows: rows as number,
    cols: cols as number,
    data,
    indptr,
    indices,
    row,
    col,
  };
}
