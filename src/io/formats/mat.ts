// MAT files of level 5, as MATLAB's and Octave's -v6 and -v7 and SciPy's savemat write them.

import { describe } from '../../core/errors.ts';
import type { ResultVector } from '../../core/types.ts';
import { inflate, mostUnpacked } from '../archives.ts';
import { checkShape, type FileMatrix, startsWith } from '../source.ts';
import { Triplets } from '../triplets.ts';
import {
  arrayToMatrix,
  type Contents,
  chooseKey,
  type File,
  type Format,
  type Request,
  usualKey,
} from './format.ts';
import { COMPRESSED, type Element, Elements, MATRIX, type Numbers } from './mat-elements.ts';

const HEADER_BYTES = 128;
const CLASSES = { struct: 2, sparse: 5, lastNumeric: 15, opaque: 17 };
const OTHER_CLASSES: Record<number, string | undefined> = { 1: 'a cell array', 2: 'a struct', 4: 'text' };
const FLAGS = { complex: 0x800, logical: 0x200 };
/** Enough for an array's class, shape and name. */
const HEAD_BYTES = 1024;
const MAX_DEPTH = 32;
const MAX_AXES = 64;
/** Whole numbers are stored in as few bytes as they need, so a packed file could ask for 8000 times its size. */
const MAX_MATRIX_BYTES = 2 ** 32;

/** The start of an array. `rest` has its numbers, or its fields. */
interface Head {
  readonly name: string;
  readonly flags: number;
  readonly kind: number;
  readonly shape: number[];
  readonly rest: Elements;
}

interface Variable extends Omit<Head, 'rest'> {
  open(): Promise<Head>;
}

const textOf = (bytes: Uint8Array): string =>
  new TextDecoder().decode(bytes.subarray(0, HEAD_BYTES)).split('\0')[0];
const isNumeric = ({ kind }: Variable): boolean => kind >= CLASSES.sparse && kind <= CLASSES.lastNumeric;

function readHead(outer: Elements, element: Element): Head {
  if (element.type !== MATRIX)
    throw outer.damaged(`an element of type ${element.type} is where an array should be`);
  const rest = outer.within(element);
  if (element.size === 0) return { name: '', flags: 0, kind: 0, shape: [], rest };
  const flags = rest.numbers(1).at(0);
  const kind = flags & 0xff;
  // Tables, strings and other new objects give no shape.
  const sizes = kind === CLASSES.opaque ? undefined : rest.numbers(1);
  const shape = Array.from({ length: Math.min(sizes?.length ?? 0, MAX_AXES) }, (_, axis) =>
    Number(sizes?.at(axis)),
  );
  if (!shape.every((size) => Number.isInteger(size) && size >= 0))
    throw outer.damaged('a shape is impossible');
  return { name: textOf(rest.next().bytes), flags, kind, shape, rest };
}

/** Only the start of a compressed variable is unpacked until it is opened, and then no more than that start claims. */
async function readVariable(file: Elements, element: Element): Promise<Variable> {
  if (element.type !== COMPRESSED)
    return { ...readHead(file, element), open: async () => readHead(file, element) };
  const unpack = async (limit: number, isHead: boolean): Promise<Element> =>
    file
      .within({ bytes: await inflate(file.source, 'deflate', [element.bytes], { limit, isHead }) })
      .next(isHead);
  const start = await unpack(HEAD_BYTES, true);
  return {
    ...readHead(file, start),
    async open(): Promise<Head> {
      if (start.size > mostUnpacked(element.size))
        throw file.source.error(
          `a variable claims ${start.size} bytes, which is past the limit or more than the file can hold.`,
        );
      return readHead(file, await unpack(start.size + 16, false));
    },
  };
}

/** The fields of a single struct, and of the structs in it, under names such as Problem.A. */
async function fieldsOf(struct: Variable, depth = 1): Promise<Variable[]> {
  if (struct.kind !== CLASSES.struct || struct.shape.some((size) => size !== 1) || depth > MAX_DEPTH)
    return [];
  const { rest } = await struct.open();
  const [length, names] = [rest.numbers(1).at(0), rest.next().bytes];
  const fields: Variable[] = [];
  for (let at = 0; at < names.length; at += length) {
    if (!(length >= 1)) throw rest.damaged('the names of fields have no length');
    const element = rest.next();
    const name = `${struct.name}.${textOf(names.subarray(at, at + length))}`;
    const field = {
      ...readHead(rest, element),
      name,
      open: async (): Promise<Head> => readHead(rest, element),
    };
    for (const each of [field, ...(await fieldsOf(field, depth + 1))]) fields.push(each);
  }
  return fields;
}

/** A stack is `count` matrices, with its first index for which one. */
function readDense({ flags, rest }: Head, count: number, height: number, cols: number): ResultVector {
  const rows = count * height;
  const readPart = (): Float64Array => {
    const numbers = rest.numbers(rows * cols);
    if (numbers.length > rows * cols)
      throw rest.damaged(`a ${rows}×${cols} array has ${numbers.length} numbers`);
    const part = new Float64Array(rows * cols);
    for (let j = 0, k = 0; j < cols; j++) {
      for (let i = 0; i < rows; i++) {
        const value = numbers.at(k++);
        if (!rest.source.accepts(value))
          throw rest.source.notFinite(`the entry at (${i + 1}, ${j + 1})`, value);
        part[((i % count) * height + Math.floor(i / count)) * cols + j] = value;
      }
    }
    return part;
  };
  if (rows * cols * (flags & FLAGS.complex ? 16 : 8) > MAX_MATRIX_BYTES)
    throw rest.source.error(
      `${rows}×${cols} is past the limit of ${MAX_MATRIX_BYTES} bytes for a dense matrix.`,
    );
  return flags & FLAGS.complex ? { re: readPart(), im: readPart() } : readPart();
}

function readSparse({ flags, rest }: Head, rows: number, cols: number): FileMatrix {
  const [rowOf, starts] = [rest.numbers(0), rest.numbers(cols + 1)];
  const count = starts.at(cols);
  const values = (): Numbers => {
    const element = rest.next();
    // MATLAB stores a truth value in one byte, under a tag that may say eight.
    const numbers = rest.numbersIn(
      flags & FLAGS.logical && element.size < 8 * count ? { ...element, type: 2 } : element,
    );
    const fits = Number.isInteger(count) && count >= 0 && count <= Math.min(numbers.length, rowOf.length);
    if (!fits || starts.at(0) !== 0) throw rest.damaged('a sparse array has fewer entries than it claims');
    return numbers;
  };
  const [re, im] = [values(), flags & FLAGS.complex ? values() : undefined];
  checkShape(rest.source, rows, cols, count);
  if (32 * count > MAX_MATRIX_BYTES)
    throw rest.source.error(`${count} entries are past the limit for a sparse matrix.`);
  const triplets = new Triplets(rows, cols, im ? 2 : 1, count);
  for (let j = 0, k = 0; j < cols; j++) {
    const end = starts.at(j + 1);
    if (!(Number.isInteger(end) && end >= k && end <= count))
      throw rest.damaged('the columns of a sparse array are out of order');
    for (; k < end; k++) {
      const [i, real, imaginary] = [rowOf.at(k), re.at(k), im?.at(k) ?? 0];
      if (!(Number.isInteger(i) && i >= 0 && i < rows))
        throw rest.damaged(`an entry is in row ${i + 1} of ${rows}`);
      for (const value of [real, imaginary])
        if (!rest.source.accepts(value))
          throw rest.source.notFinite(`the entry at (${i + 1}, ${j + 1})`, value);
      triplets.add(i, j, real, imaginary);
    }
  }
  return triplets.toMatrix();
}

async function readArray(variable: Variable, request: Request): Promise<Contents['matrix']> {
  const opened = await variable.open();
  const source = opened.rest.source.member(variable.name);
  const head = { ...opened, rest: opened.rest.renamed(source) };
  const [rows, cols = 1, ...further] = head.shape;
  if (request.allowsStack && further.length === 1)
    return arrayToMatrix(source, head.shape, readDense(head, rows, cols, further[0]), request);
  if (further.some((size) => size !== 1))
    throw source.error(`the array is ${head.shape.join('×')}, which is no matrix or vector.`);
  if (head.kind === CLASSES.sparse) return readSparse(head, rows, cols);
  checkShape(source, rows, cols, rows * cols);
  return { rows, cols, data: readDense(head, 1, rows, cols) };
}

async function read({ source, bytes }: File, request: Request): Promise<Contents> {
  const isLittle = startsWith(bytes.subarray(126), 'IM');
  if (bytes[isLittle ? 125 : 124] === 2)
    throw source.error(
      "it is a MAT file of version 7.3, which is HDF5. Load it, and save it again with save('A.mat', '-v7').",
    );
  const file = new Elements(source, bytes.subarray(HEADER_BYTES), isLittle);
  const variables: Variable[] = [];
  while (!file.isDone) variables.push(await readVariable(file, file.next()));
  const { key, role, beside = '' } = request;
  // A field of the struct that holds A belongs to A. One of another struct does not.
  const home = key === undefined ? beside.replace(/[^.]*$/, '') : '';
  const namesOf = (list: Variable[]): string[] =>
    list.filter((each) => each.name && isNumeric(each)).map(({ name }) => name);
  const isAtTop = key === undefined ? usualKey(namesOf(variables), role) : namesOf(variables).includes(key);
  for (const variable of isAtTop && !home ? [] : [...variables])
    for (const field of await fieldsOf(variable)) variables.push(field);

  const isInTheWay = ({ name, kind }: Variable): boolean =>
    name === key || (key === undefined && name === role && kind !== CLASSES.struct);
  const other = variables.find((each) => isInTheWay(each) && !isNumeric(each));
  if (other) {
    const [field] = namesOf(variables).filter((name) => name.startsWith(`${other.name}.`));
    const advice = field
      ? `Name a field, such as ${describe(field)}.`
      : `Save its numbers as a plain matrix, or choose another with ${role === 'b' ? '--rhs-key' : '--key'}.`;
    throw source.error(
      `${describe(other.name)} is ${OTHER_CLASSES[other.kind] ?? 'an object'}, not an array of numbers. ${advice}`,
    );
  }
  const keys = namesOf(variables).filter((name) => name.startsWith(home) || !name.includes('.'));
  const sibling =
    home &&
    usualKey(
      keys.filter((name) => name.startsWith(home)),
      role,
    );
  const matrices = namesOf(variables.filter(({ shape }) => shape[0] > 1 && shape[1] > 1));
  const chosen = chooseKey(
    source,
    keys,
    sibling ? { ...request, key: sibling } : request,
    ['A', 'sinogram'].includes(role) && matrices.length === 1 ? matrices[0] : undefined,
  );
  const variable = variables.findLast((each) => each.name === chosen && isNumeric(each)) as Variable;
  return {
    matrix: await readArray(variable, request),
    keys,
    key: chosen,
    hasOthers: keys.length > 1 || Boolean(isAtTop && variables.some(({ kind }) => kind === CLASSES.struct)),
  };
}

export const mat: Format = {
  isMine: ({ bytes }) =>
    ['\0\x01IM', '\x01\0MI', '\0\x02IM', '\x02\0MI'].some((mark) => startsWith(bytes.subarray(124), mark)),
  read,
};
