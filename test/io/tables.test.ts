// Tables as pandas and R save them, archives as NumPy does, and files that are no table.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSystem } from '../../src/io/index.ts';
import { readSystems } from '../../src/io/system.ts';
import { writeTable } from '../../src/io/write.ts';
import { solve } from '../../src/node.ts';
import { bytesOf, file, read, rowsOf } from '../support/files.ts';

const saved = (name) => file(name, readFileSync(join(import.meta.dirname, 'tables', name)));

async function notesOf(reading) {
  const notes = [];
  await reading((note) => notes.push(note));
  return notes.join('\n');
}

test.each([
  ['hash.csv', 'y', [34 / 11]],
  ['r-row-numbers.txt', 'last', [2, 3]],
  ['r-row-numbers.txt', 'y', [2, 3]],
  ['emptyfirst.csv', 'y', [2]],
  ['pd_bool.csv', 'y', [2, -3, 0.5, 10]],
  ['pd_split.json', 'y', [2, -3, 0.5]],
  ['pd_records.json', 'y', [2, -3, 0.5]],
])('%s with b in column %s gives %j', async (name, rhsColumn, x) => {
  const { A, b } = await readSystem(saved(name), undefined, { rhsColumn });
  expect([...(await solve(A, b)).x]).toEqual(x.map((value) => expect.closeTo(value, 8)));
});

test.each([
  ['A3.csv', 'b_idx.csv', {}, /could number the rows.*--index-column/],
  ['gaps-A.csv', 'gaps-B.csv', { dropMissing: true }, /leaves its row out of all.*kaczmarz batch/],
])('%s with %s gets a note', async (A, b, options, note) => {
  const reading = (onNote) =>
    readSystems(saved(A), saved(b), { ...options, onNote }, { severalColumns: true });
  expect(await notesOf(reading)).toMatch(note);
});

test.each([
  ['#1,1,4\n#2,2,10\nA3,3,6', '1 4; 2 10; 3 6', /2 lines with a label such as #2/],
  ['id u y\n#1 1 2\n#2 2 10', '1 2; 2 10', /2 lines with a label/],
  ['u,y\n1,2\n#2,10\n3,6', '1 2; 3 6', /1 comment line/],
  ['id,u,y\nA1,1,2\n# A2,2,10\nA3,3,6', '1 2; 3 6', /1 comment line/],
  ['id,u,y\nred,1,2\n#ff0000,2,9\n#123456,5,3', '1 2; 2 9; 5 3', /labels the rows/],
  ['u v y\n1 1 0 1\n2 0 1 2\n3 1 1 3', '1 0 1; 0 1 2; 1 1 3', /row numbers/],
  ['My test matrix\n14 2 1 7\n3 1 4 14\n8 5 2 16', '14 2 1 7; 3 1 4 14; 8 5 2 16', /^/],
  ['a,b,u,y\n,,1,2\n,,2,4', '1 2; 2 4', /2 empty columns/],
  ['note,u,y\n,1,2\ncheck,2,5\n,3,6\n,4,9', '1 2; 2 5; 3 6; 4 9', /"note", which holds text/],
  ['p;a\nTRUE;2,5\nFALSE;5', '1 2.5; 0 5', /True as 1/],
  ['True\nFalse\nTrue', '1; 0; 1', /True as 1/],
  ['pred,true\n1,2\n3,4', '1 2; 3 4', /header/],
  ['[{"who":"a, \\"b\\"","u":1.5,"ok":true},{"ok":false,"u":2,"who":"c"}]', '1.5 1; 2 0', /labels the rows/],
  ['[{"x":1,"2020":5,"2019":3},{"x":4,"2020":2,"2019":6}]', '1 5 3; 4 2 6', /header/],
  ['{"columns":[0,1],"index":[7,3],"data":[[1,2],[3,4]]}', '1 2; 3 4', /header/],
  ['{"name":null,"index":[7,3],"data":[1.5,2]}', '1.5; 2', /header/],
  ['{"schema":{"primaryKey":["k"]},"data":[{"k":7,"u":1},{"k":3,"u":2}]}', '1; 2', /header/],
])('%j is read as %s', async (content, values, note) => {
  expect(await read('A', content)).toEqual(rowsOf(values));
  expect(await notesOf((onNote) => read('A', content, { onNote }))).toMatch(note);
});

test.each([',y\n0,1\n2,3\n1,2', '{"name":"y","index":[0,2,1],"data":[1,3,2]}'])(
  'a b whose labels are in another order, %j, gets a note',
  async (b) => {
    const reading = (onNote) => readSystem(file('A', ',u\n0,1\n1,2\n2,3'), file('b', b), { onNote });
    expect(await notesOf(reading)).toMatch(
      /b.*: row 2 has the label "2", but "1" in A\. Rows are paired by their order/,
    );
  },
);

const NPY = bytesOf(writeTable({ rows: 2, cols: 1, data: Float64Array.of(3, 4) }, 'npy'));

test.each([
  ['True among numbers', 'p,a\nTrue,2\n1,5\n0,3', /line 2: in column 1, "True" is not a number/],
  ['an empty column', 'u,note,y\n1,,2\n2,,4', /column 2 is empty here and in the rows below.*--columns/],
  ['a null', '[{"u":1,"v":2},{"u":null,"v":3},{"u":4,"v":1}]', /as CSV, line 3: .*--drop-missing/],
  ['a list in a cell', '[{"u":[1,2]}]', /a cell holds \[1, 2\]/],
  ["pandas' default JSON", '{"u":{"0":1,"1":2},"y":{"0":3,"1":4}}', /orient='split'/],
  ['two arrays in an .npy', Buffer.concat([NPY, NPY]), /several arrays.*np\.savez/],
  ['a line of prose', 'Dear reader, this is a letter.', /this is not a table of numbers\. Give CSV/],
  ...['README.md', 'LICENSE', 'docs/api.md', 'src/index.ts'].map((name) => [
    name,
    readFileSync(join(import.meta.dirname, '../..', name)),
    /^A: this is not a table of numbers\. Give CSV[^-]*$/,
  ]),
])('%s is refused with the cause', (_, content, message) =>
  expect(read('A', content)).rejects.toThrow(message),
);

test('an archive in ZIP64 form is read, however small', async () =>
  expect(await read('A.npz', saved('zip64.npz').bytes)).toEqual(rowsOf('1 2; 3 4')));
