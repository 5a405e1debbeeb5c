import { expect, test } from 'vitest';
import { readSystem, writeTable } from '../../src/io/index.ts';
import { bytesOf, file, nested, rowsOf } from '../support/files.ts';

const TABLE =
  'id,age,a-b,rooms,kind,w,y\nu,1,2,3,flat,1,10\nv,4,NA,6,house,2,20\nx,7,8,9,flat,0.5,\nz,2,5,1,barn,3,40\n';

async function load(options, A = TABLE, b = undefined) {
  const notes = [];
  const system = await readSystem(file('A', A), b && file('b', b), {
    ...options,
    onNote: (note) => notes.push(note),
  });
  return { ...system, A: nested(system.A), b: [...system.b], notes: notes.join('\n') };
}

test.each([
  [{ columns: 'rooms,age' }, '3 1; 6 4; 1 2', ['rooms', 'age']],
  [{ columns: 'a-b' }, '2; 5', ['a-b']],
  [{ columns: '2-5' }, '2 3 1; 5 1 3', ['a-b', 'rooms', 'w']],
  [{ columns: ['age:a-b', 'w'], intercept: true }, '1 1 2 1; 1 2 5 3', ['intercept', 'age', 'a-b', 'w']],
  [{ weightsColumn: 'w' }, '1 2 3; 2 5 1', ['age', 'a-b', 'rooms']],
])('%j', async (options, values, columnNames) => {
  const system = await load({ ...options, rhsColumn: 'y', dropMissing: true });
  const kept = rowsOf(values).length;
  expect(system).toMatchObject({ A: rowsOf(values), b: kept === 3 ? [10, 20, 40] : [10, 40], columnNames });
  expect(system.notes).toContain(`left out ${4 - kept} of 4 rows`);
  expect(system.weights).toEqual(options.weightsColumn && Float64Array.of(1, 3));
});

test('a column that is left out may hold anything, and is reported', async () => {
  const { A, notes } = await load({ rhsColumn: 'y', columns: 'u' }, 'u,odd,y\n1,5%,2\n3,,4\n5,7,6');
  expect([A, notes]).toEqual([rowsOf('1; 3; 5'), expect.stringContaining('does not list: "odd"')]);
});

test('a gap in b or in A takes its row out of both', async () =>
  expect(
    await load({ dropMissing: true, intercept: true }, '1,2\n?,4\n5,6\n7,9', 'y\n1\n2\nNaN\n4'),
  ).toMatchObject({
    A: rowsOf('1 1 2; 1 7 9'),
    b: [1, 4],
    columnNames: ['intercept', 'column 1', 'column 2'],
  }));

const NPY = bytesOf(
  writeTable({ rows: 3, cols: 3, data: Float64Array.of(1, 2, 3, 4, Number.NaN, 6, 7, 0, 9) }, 'npy'),
);
const SPARSE =
  '%%MatrixMarket matrix coordinate real general\n3 3 8\n1 1 1\n1 2 2\n1 3 3\n2 1 4\n2 2 nan\n2 3 6\n3 1 7\n3 3 9';

test.each([
  ['.npy', NPY],
  ['sparse', SPARSE],
])('the same holds for %s files', async (_, content) => {
  const options = { rhsColumn: '1', intercept: true };
  expect(await load({ ...options, columns: '3,2', dropMissing: true }, content)).toMatchObject({
    A: rowsOf('1 3 2; 1 9 0'),
    b: [1, 7],
  });
  expect((await load({ ...options, columns: '3' }, content)).A).toEqual(rowsOf('1 3; 1 6; 1 9'));
  for (const columns of [undefined, '2'])
    await expect(load({ ...options, columns }, content)).rejects.toThrow('--drop-missing');
});

test.each([
  [
    {},
    'line 3: in column 3, "NA" is not a finite number. To leave out the rows that have gaps, pass --drop-missing',
  ],
  [{ columns: 'age' }, '--drop-missing'],
  [{ columns: 'age,size' }, 'there is no column "size". --columns takes "age", '],
  [{ columns: 'kind' }, '"kind" holds text'],
  [{ columns: 'age,y' }, '"y" is b, so --columns cannot take it too'],
  [{ columns: '1-3,rooms' }, 'takes column "rooms" twice'],
  [{ columns: '3-1' }, 'runs backwards'],
  [{ weightsColumn: 'y' }, 'both b and the weights'],
  [{ columns: [] }, "'columns' must be"],
])('%j is refused', (options, message) =>
  expect(load({ ...options, rhsColumn: 'y' })).rejects.toThrow(message),
);

test.each([
  ['u,w,y\n1,-1,2\n2,1,3', { weightsColumn: 'w' }, 'the weight in row 1 of the data is -1'],
  ['u,y\n1,2\ninf,3', { dropMissing: true }, '"inf" is not a finite number'],
  ['u,y\n1,2\n1.2.3,3', { dropMissing: true }, '"1.2.3" is not a number'],
  ['u,y\n1,\n,3', { dropMissing: true }, 'every row has a gap'],
])('%j with %j is refused', (table, options, message) =>
  expect(load({ ...options, rhsColumn: 'y' }, table)).rejects.toThrow(message),
);
