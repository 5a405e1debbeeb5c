import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readSystem } from '../../src/io/index.ts';
import { file, nested, read } from '../support/files.ts';

const CLEAN = '1.5,-2,3\n4,1250.25,0.006\n7,8,9\n';
const VALUES = [
  [1.5, -2, 3],
  [4, 1250.25, 0.006],
  [7, 8, 9],
];
const each = (change) => CLEAN.trim().split('\n').map(change).join('\n');
const utf16 = Buffer.from(`\ufeff${CLEAN}`, 'utf16le');
const european = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

test.each(
  Object.entries({
    'a byte-order mark': `\ufeff${CLEAN}`,
    'UTF-16': utf16,
    'big-endian UTF-16 with no mark': Buffer.from(utf16).swap16().subarray(2),
    'a legacy code page': Buffer.from(`Größe,µ,°C\n${CLEAN}`, 'latin1'),
    gzip: gzipSync(CLEAN),
    'Windows line ends': CLEAN.replaceAll('\n', '\r\n'),
    'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
    'semicolons and decimal commas': european,
    'those with thousands': european.replace('1250', '1.250'),
    'tabs and decimal commas': european.replaceAll(';', '\t'),
    'spaces and decimal commas': european.replaceAll(';', ' '),
    'quoted decimal commas': european.replace(/[^;\n]+/g, '"$&"').replaceAll(';', ','),
    'a sep= line': `sep=|\n${CLEAN.replaceAll(',', '|')}`,
    'aligned columns': each((row) => `  ${row.replaceAll(',', '    ')} `),
    'spaces after commas': CLEAN.replaceAll(',', ', '),
    'MATLAB rows': each((row) => `${row.replaceAll(',', ' ')};`),
    'a title and a header': `Run 3 of 2024\n\n"a, in m","b\nin s",c\n${CLEAN}`,
    'a padded title with a number': `Exported,2024,\na,b,c\n${CLEAN}`,
    'a title as wide as a header of R': `Design matrix\n${CLEAN.replaceAll(',', ' ')}`,
    comments: `# one\n% two\n${CLEAN.replace('\n', ' # three\n// four\n')}`,
    'blank rows': `\n${CLEAN.replace('\n', '\n,,\n \n')}\n\n`,
    'trailing separators': each((row) => `${row},,`),
    'an empty first column': each((row) => `,${row}`),
    'quoted numbers': CLEAN.replace(/[^,\n]+/g, '"$&"'),
    'quoted thousands': CLEAN.replace('1250.25', '"1,250.25"'),
    'Fortran exponents and a true minus': CLEAN.replace('1250.25', '1.25025D+03')
      .replace('0.006', '6.d-3')
      .replace('-2', '−2'),
    'pandas with names': `,a,b,c\n${each((row, i) => `${10 * i},${row}`)}`,
    'pandas with numbered columns': `,0,1,2\n${each((row, i) => `${i},${row}`)}`,
    'pandas with no index': '0,1,2\n1.5,-2.0,3.0\n4.0,1250.25,0.006\n7.0,8.0,9.0\n',
    "R's write.csv": `"","V1","V2","V3"\n${each((row, i) => `"${i + 1}",${row}`)}`,
    "R's write.table": `"V1" "V2" "V3"\n${each((row, i) => `"${i + 1}" ${row.replaceAll(',', ' ')}`)}`,
    'pandas split at spaces': ` 0 1 2\n${each((row, i) => `${i} ${row.replaceAll(',', ' ')}`)}`,
    'dates as labels': `date,a,b,c\n${each((row, i) => `2024-01-0${i + 1},${row}`)}`,
    'named rows': each((row, i) => `site ${'abc'[i]},${row}`),
    'a column of remarks': `a,b,c,remark\n${each((row, i) => (i ? `${row},checked` : `${row},`))}`,
  }),
)('a table with %s', async (_, content) => expect(await read('A.CSV', content)).toEqual(VALUES));

test.each([
  '1+2i,-3.5e1-1i,2j,4',
  ' (1+2j), (-35-1j), (0+2j), (4+0j)',
  '1 + 2i   -35 - 1i   0 + 2i   4',
  '1+2i;-35,0-i;2i;4',
])('complex numbers as in %s', async (row) =>
  expect(await read('A.txt', `${row}\n${row}\n`)).toEqual(
    [0, 1].map(() => [
      [1, 2],
      [-35, -1],
      [0, 2],
      [4, 0],
    ]),
  ),
);

test('what was skipped is said', async () => {
  const notes = [];
  await read('A.csv', `# note\nTitle\n,a,b\n0,1,2\n\n1,3,4\n`, { onNote: (note) => notes.push(note) });
  expect(notes).toEqual([
    'A.csv: skipped 1 comment line.',
    'A.csv: skipped 1 blank row.',
    'A.csv, line 2: skipped the title "Title".',
    'A.csv, line 3: skipped the header ",a,b".',
    'A.csv: skipped the first column, which labels the rows.',
  ]);
});

test.each([
  ['1,2\n3,\n5,6', 'line 2: column 2 is empty'],
  [',1,2\n3,4,5\n6,7,8', 'line 1: column 1 is empty'],
  ['a,b,c\n1,2,\n3,4,', 'line 2: column 3 is empty'],
  ['1\t\t3\n4\t5\t6\n7\t8\t9', 'line 1: column 2 is empty'],
  ['1,2\n3,four\n5,6', 'line 2: in column 2, "four" is not a number'],
  ['1,two,3\n4,5,6\n7,8,9', 'line 1: in column 2, "two" is not a number'],
  ['one,2\n3,4\n5,6', 'line 1: in column 1, "one" is not a number'],
  ['1,2\n#N/A,4\n5,6', 'line 2: in column 1, "#N/A" is not a finite number'],
  ['NaN,NaN\n3,4\n5,6', 'line 1: in column 1, "NaN" is not a finite number'],
  ['a,b\n1,5%\n2,7%', 'line 2: in column 2, "5%" is not a number'],
  ['1,2\n3,0x10', '"0x10" is not a number'],
  ['1,2\n3,1e999', '"1e999" is too large'],
  ['1,2,3\n4,5,6\n7,8', 'line 3: the row has 2 cells, but most rows have 3'],
  ['1,5;2,5\n3.5;4,5', 'line 2: in column 1, "3.5" is not a number. The decimal mark is ","'],
  ['a,"b\n1,2\n3,4', 'line 1: a quotation mark is never closed'],
  ['p,a\n5%,2\n10%,5', 'line 2: in column 1, "5%" is not a number'],
  ['p;a\n5,00 €;2\n7,00 €;5', 'line 2: in column 1, "5,00 €" is not a number'],
  ['1;2\n#ÜBERLAUF!;4\n6;7', 'line 2: in column 1, "#ÜBERLAUF!" is not a number'],
  ['a,b,y\n1,2\n3,4', 'line 1: the header has 3 cells, but the rows have 2'],
  [',2.5,3.5\n1,4.5,5\n2,7,9', 'line 1: column 1 is empty'],
  ['# name: A\n1 2\n# name: B\n3 4', 'line 3: Octave saved a second variable'],
  ['a,b\n', 'no numbers were found'],
  ['', 'the file is empty'],
])('%j is refused', (content, message) => expect(read('A.csv', content)).rejects.toThrow(message));

test.each([
  [
    '1,234\t2\n3\t4',
    '--decimal',
    { decimal: ',' },
    [
      [1.234, 2],
      [3, 4],
    ],
  ],
  [
    '1,234\t2\n3\t4',
    '--decimal',
    { decimal: '.' },
    [
      [1234, 2],
      [3, 4],
    ],
  ],
  ['x\n1,5\n2,5', '--decimal', { decimal: ',' }, [[1.5], [2.5]]],
  [
    'name,2019,2020\nu,1,3\nv,4,6',
    '--header',
    { header: true },
    [
      [1, 3],
      [4, 6],
    ],
  ],
  [
    'a\tb\n5\t1\t2\n1\t3\t5',
    '--index-column',
    { indexColumn: true },
    [
      [1, 2],
      [3, 5],
    ],
  ],
  ['1,05\n2,5', '--decimal', { decimal: ',' }, [[1.05], [2.5]]],
  [
    '0,1,2\n3,4,5',
    '--no-header',
    { header: false },
    [
      [0, 1, 2],
      [3, 4, 5],
    ],
  ],
  ['0,1,2\n3,4,5', '--header', { header: true }, [[3, 4, 5]]],
  ['0,1.5\n1,2.5\n2,3.5\n3,4.5', '--index-column', { indexColumn: true }, [[1.5], [2.5], [3.5], [4.5]]],
])('%j is ambiguous until %s settles it', async (content, flag, options, values) => {
  await expect(read('A.csv', content)).rejects.toThrow(flag);
  expect(await read('A.csv', content, options)).toEqual(values);
});

const system = (A, b, options = {}) => readSystem(file('A.csv', A), b && file('b.csv', b), options);

test.each([
  '1.5,2,-3',
  '1.5\n2\n-3',
  'y\n1,5\n2\n-3,0',
  ',0\n0,1.5\n1,2\n2,-3',
  '0\n1.5\n2.0\n-3.0',
  '"x"\n"1" 1.5\n"2" 2\n"3" -3',
  '[1.5, 2, -3]',
])('b as %j', async (b) => expect([...(await system(CLEAN, b)).b]).toEqual([1.5, 2, -3]));

test("the length of b tells whether A's first row of 0, 1, 2 is a header", async () => {
  expect((await system('0,1,2\n3,4,5\n6,7,9', '1\n2\n3')).A.rows).toBe(3);
  expect((await system('0,1,2\n3,4,5\n6,7,9', '2\n3')).A.rows).toBe(2);
  await expect(system('0,1,2\n3,4,5\n6,7,9', '0\n2\n3')).rejects.toThrow('--header or --no-header');
});

test.each([
  ['Y', 1],
  ['last', 2],
  ['1', 0],
])('b from the column %s', async (rhsColumn, column) => {
  for (const content of [`u,y,v\n${CLEAN}`, `# u y v\n${CLEAN.replaceAll(',', ' ')}`]) {
    const { A, b } = await system(content, undefined, { rhsColumn });
    expect([nested(A), [...b]]).toEqual([
      VALUES.map((row) => row.toSpliced(column, 1)),
      VALUES.map((row) => row[column]),
    ]);
  }
});

test.each([
  ['1\n2', {}, 'b.csv: it has 2 entries, but A in A.csv is 3×3'],
  [CLEAN, {}, 'b.csv: it holds a 3×3 matrix'],
  [undefined, {}, 'there is no b'],
  [undefined, { rhsColumn: 'y' }, 'there is no column "y"'],
])('a system with b = %j and %j is refused', (b, options, message) =>
  expect(system(CLEAN, b, options)).rejects.toThrow(message),
);

test("flags for A's layout leave a plain b alone", async () => {
  const { A, b } = await system('skip 1 2\n0,1.5\n1,2.5\n2,3.5', '4\n5\n6', {
    skipRows: 1,
    indexColumn: true,
  });
  expect([nested(A), [...b]]).toEqual([
    [[1.5], [2.5], [3.5]],
    [4, 5, 6],
  ]);
});

test.each([
  ['1,2\n,\n3,4\n5,7', '1\n2\n""\n3', 'b.csv, line 4: a blank row comes before this one'],
  ['1,5;2\n3;4\n5;7', '1.500\n12.250\n300', 'b.csv, line 1: A has decimal commas'],
])('A = %j and b = %j are at odds', (A, b, message) => expect(system(A, b)).rejects.toThrow(message));

test('a column that pandas numbered goes by that name, and the choice is said', async () => {
  const notes = [];
  const { b } = await system('0,1,2\n1.0,2.0,3.0\n3.0,5.0,8.0', undefined, {
    rhsColumn: '2',
    onNote: (note) => notes.push(note),
  });
  expect([[...b], notes.at(-1)]).toEqual([[3, 8], 'A.csv: took column "2" as b.']);
});
