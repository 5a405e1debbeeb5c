import { readMatrixFile } from '../../src/io/index.ts';
import { list } from './systems.ts';

export const file = (name, content) => ({
  name,
  bytes: typeof content === 'string' ? Buffer.from(content) : content,
});
export const bytesOf = (pieces) => Buffer.concat([...pieces].map((piece) => Buffer.from(piece)));

/** Any matrix from a file as nested rows; complex entries as [re, im]. */
export function nested({ rows, cols, data, indptr, indices }) {
  const entry = (k) => ('re' in data ? [data.re[k], data.im[k]] : data[k]);
  if (!indptr) return list(rows, (i) => list(cols, (j) => entry(i * cols + j)));
  const dense = list(rows, () => list(cols, () => ('re' in data ? [0, 0] : 0)));
  for (let i = 0; i < rows; i++)
    for (let k = indptr[i]; k < indptr[i + 1]; k++) dense[i][indices[k]] = entry(k);
  return dense;
}

export const read = async (name, content, options = {}) =>
  nested(await readMatrixFile(file(name, content), options));

/** Rows from text such as "1 2; 3 4". A complex entry is "re,im". */
export const rowsOf = (text) =>
  text
    .split('; ')
    .map((row) =>
      row.split(' ').map((cell) => (cell.includes(',') ? cell.split(',').map(Number) : Number(cell))),
    );
