import { describe } from '../../core/errors.ts';
import { listZip } from '../archives.ts';
import { checkShape, type FileMatrix, type Source, startsWith } from '../source.ts';
import { Triplets } from '../triplets.ts';
import { type Contents, chooseKey, type File, type Format, type Request } from './format.ts';
import { type NpyArray, npyToMatrix, readNpy, readNpyWord } from './npy.ts';

/** The arrays in which SciPy saves a sparse matrix. */
const SPARSE_PARTS = [
  'format',
  'shape',
  'data',
  'indices',
  'indptr',
  'row',
  'col',
  'coords',
  'offsets',
  '_is_array',
];

type Place = (row: number, column: number, k: number) => void;

/** Calls `place` for each entry of a compressed format, whose lines are rows of blocks (or columns, for CSC). */
function placeCompressed(
  source: Source,
  indptr: Float64Array,
  indices: Float64Array,
  data: NpyArray,
  lines: number,
  place: Place,
): void {
  const [blocks, height = 1, width = 1] = data.shape;
  const rises = indptr.every((start, i) => Number.isInteger(start) && start >= (indptr[i - 1] ?? 0));
  if (
    (indptr.length - 1) * height !== lines ||
    indptr[0] !== 0 ||
    !rises ||
    indptr[indptr.length - 1] > Math.min(blocks, indices.length)
  ) {
    throw source.error('indptr does not fit the shape and the data.');
  }
  for (let line = 0; line + 1 < indptr.length; line++) {
    for (let block = indptr[line]; block < indptr[line + 1]; block++) {
      for (let k = 0; k < height * width; k++) {
        place(
          line * height + Math.floor(k / width),
          indices[block] * width + (k % width),
          block * height * width + k,
        );
      }
    }
  }
}

/** Any of the formats that `scipy.sparse.save_npz` writes. */
async function readSparse(
  source: Source,
  format: string,
  has: (key: string) => boolean,
  array: (key: string) => Promise<NpyArray>,
): Promise<FileMatrix> {
  const list = async (key: string): Promise<Float64Array> => (await array(key)).values;
  const [shape, data] = [await list('shape'), await array('data')];
  const [rows, cols = 1] = shape;
  const count = data.values.length / data.parts;
  if (shape.length < 1 || shape.length > 2 || !shape.every((size) => Number.isInteger(size) && size >= 0)) {
    throw source.error(
      `the sparse array has the shape (${shape.subarray(0, 9).join(', ')}), which is no matrix or vector.`,
    );
  }
  checkShape(source, rows, cols, count);
  const triplets = new Triplets(rows, cols, data.parts, count);
  const place: Place = (row, column, k) => {
    if (
      !(
        Number.isInteger(row) &&
        Number.isInteger(column) &&
        row >= 0 &&
        row < rows &&
        column >= 0 &&
        column < cols
      )
    ) {
      throw source.error(`entry ${k} is at (${row}, ${column}), outside the ${rows}×${cols} matrix.`);
    }
    triplets.add(row, column, data.values[k * data.parts], data.values[2 * k + 1]);
  };

  if (format === 'coo') {
    const coords = has('coords') ? await list('coords') : undefined;
    const [rowOf, columnOf] = coords
      ? [coords, coords.subarray(count)]
      : [await list('row'), await list('col')];
    for (let k = 0; k < count; k++) place(rowOf[k], shape.length === 1 ? 0 : columnOf[k], k);
  } else if (format === 'dia') {
    const offsets = await list('offsets');
    for (let k = 0; k < count; k++) {
      const column = k % data.shape[1];
      const row = column - offsets[Math.floor(k / data.shape[1])];
      // Diagonals are padded past the edges of the matrix.
      if (!(row < 0 || row >= rows || column >= cols)) place(row, column, k);
    }
  } else if (['csr', 'csc', 'bsr'].includes(format)) {
    const byColumn = format === 'csc' || shape.length === 1;
    const placeInLine: Place = byColumn ? (line, at, k) => place(at, line, k) : place;
    placeCompressed(
      source,
      await list('indptr'),
      await list('indices'),
      data,
      byColumn ? cols : rows,
      placeInLine,
    );
  } else {
    throw source.error(`the sparse format ${describe(format)} is unknown.`);
  }
  return triplets.toMatrix();
}

async function read({ source, bytes }: File, request: Request): Promise<Contents> {
  const members = listZip(source, bytes);
  const keys = [...members.keys()].filter((name) => /\.npy$/i.test(name)).map((name) => name.slice(0, -4));
  if (keys.length === 0) {
    const isWorkbook = members.has('[Content_Types].xml') || members.has('mimetype');
    throw source.error(
      isWorkbook ? 'it is a spreadsheet. Save the sheet as CSV.' : 'the archive holds no .npy arrays.',
    );
  }
  const unpack = async (key: string): Promise<Uint8Array> => {
    const member = members.get(`${key}.npy`) ?? members.get(`${key}.NPY`);
    if (!member) throw source.error(`the array ${describe(key)} is missing.`);
    return member();
  };
  const array = async (key: string): Promise<NpyArray> => readNpy(source.member(key), await unpack(key));

  const isSparse = ['format', 'shape', 'data'].every((key) => keys.includes(key));
  const others = keys.filter((key) => !isSparse || !SPARSE_PARTS.includes(key));
  const wantsOther = request.role === 'A' ? others.includes(`${request.key}`) : others.length > 0;
  if (isSparse && !wantsOther) {
    const format = readNpyWord(source, await unpack('format'));
    return {
      matrix: await readSparse(source, format, (key) => keys.includes(key), array),
      hasOthers: others.length > 0,
    };
  }
  const key = chooseKey(source, others, request);
  if (isSparse && others.length === 1) source.note(`took the array ${describe(key)} as ${request.role}.`);
  return {
    matrix: npyToMatrix(source.member(key), await array(key), request),
    keys,
    hasOthers: keys.length > 1,
  };
}

export const npz: Format = { isMine: ({ bytes }) => startsWith(bytes, 'PK\x03\x04'), read };
