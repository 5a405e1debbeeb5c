// Tables and files that are easily misread: the collected cases, and more of each kind.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readMatrixFile, readSystem } from '../../src/io/index.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { file, nested, read, rowsOf } from '../support/files.ts';

/** The values and the notes, or the error. */
async function outcome(name, content, options = {}) {
  const notes = [];
  const values = await read(name, content, { ...options, onNote: (note) => notes.push(note) }).catch(
    ({ message }) => message,
  );
  return [values, notes.join('\n')];
}

const CASES = join(import.meta.dirname, 'cases');
const SPARSE = '1.5 0 2; 0 3 0; 4 0 5.5; 0 1 1e-7';
const NOTED = '1.5 2; 4 5; 1 1';
/** The values, or a pattern for the error. Then a pattern for the notes, and options. */
const COLLECTED = [
  ['years.csv', /--header or --no-header/],
  ['years.csv', '.1 .2 .5; .2 .5 1.2; .7 .1 .9; .4 .4 1.2', /header/, { header: true }],
  ['numeric-header-r.csv', '1 0 1; 0 1 2; 1 1 3; 2 1 4'],
  ['p_nir_shuf.csv', '4 0 5.5; 1.5 0 2; 0 1 1e-7; 0 3 0'],
  ['p_multi.csv', SPARSE, /first 2 columns/],
  ['total.csv', '1 2 5; 3 1 5; 2 5 12.5', /line 5: skipped "Total/],
  ['dims.txt', '1.5 2.5; 3.5 4.25; 5.5 7.5', /size line/],
  ['triplet_named.csv', '2.5 0 1.5; 0 4 0; -1 0 7', /sparse 3×3/],
  ['triplet.txt', '1 1 2.5; 1 3 1.5; 2 2 4; 3 1 -1; 3 3 7; 4 2 .5', /--triplets/],
  ['triplet.txt', '2.5 0 1.5; 0 4 0; -1 0 7; 0 .5 0', /sparse 4×3/, { triplets: true }],
  ['fortran_abut2.txt', '-1.5 -2.5 1; 3 4 2; 5 6 7'],
  ['unit_first.csv', /line 2: in column 1, "1.5kg" is not a number/],
  ['ml_semis4.txt', /--delimiter ,/],
  ['ml_semis4.txt', '1 2; 4 5; 7 8', /^$/, { delimiter: ',' }],
  ...['rfc_bar3.csv', 'rfc_semi.csv', 'rfc_long.csv', 'rfc_note_digit.csv'].map((name) => [
    name,
    NOTED,
    /holds text/,
  ]),
  ['hash_mid.csv', '1.5 2.5; 2.5 4; 3.5 7'],
  ['unit_hdr.csv', '1.5 2; 3 4'],
  ['preamble.dat', '3 4; 4 5; 4 6'],
  ['jlc.csv', '1,2 3,-4; 5,1 2,.5'],
  ['o_P.txt', /Octave's own form for a permutation matrix/],
  ['mm_symfull.mtx', /both \(2, 1\) and \(1, 2\)/],
  ['mm_skewdiag.mtx', '2 -1; 1 0', /line 3: .* cannot have this entry/],
  ['mm_hermdiag.mtx', '2,1 1,-1; 1,1 0,0', /line 3: .* cannot have this entry/],
  ['pattern-values.mtx', '1 0; 0 1'],
  ['Ab.json', '1 2; 3 4; 5 7'],
  ...['parts_b.npz', 'v5.mat'].map((name) => [name, SPARSE.replace('1e-7', '1')]),
  ['o_v7.mat', SPARSE],
  ['o_v7.mat', SPARSE, /"S"/, { key: 'S' }],
  [
    'o_v7.mat',
    '1.5,-3 0,-0 2,-4; 0,-0 3,-6 0,-0; 4,-8 0,-0 5.5,-11; 0,-0 1,-2 1e-7,-2e-7',
    /"C"/,
    { key: 'C' },
  ],
  ['objA.npz', /scipy.sparse.save_npz/],
  ['A.rua', /Harwell–Boeing.*hb_read/],
  ['libsvm.txt', /LIBSVM.*load_svmlight_file/],
];

async function expectOutcome(name, content, expected, noted = /^/, options = {}) {
  const [found, notes] = await outcome(name, content, options);
  if (expected instanceof RegExp) expect(found).toMatch(expected);
  else expect([found, notes]).toEqual([rowsOf(expected), expect.stringMatching(noted)]);
}

describe('the collected cases', () => {
  const saved = (name) => file(name, readFileSync(join(CASES, name)));

  test('are all here', () =>
    expect([...new Set(COLLECTED.map(([name]) => name))].sort()).toEqual(readdirSync(CASES).sort()));

  test.each(COLLECTED.map((each) => [each[0], each]))('%s', (_, [name, ...rest]) =>
    expectOutcome(name, saved(name).bytes, ...rest),
  );

  test.each(['Ab.json', 'parts_b.npz', 'v5.mat', 'o_v7.mat'])('%s holds b too', async (name) => {
    const { A, b } = await readSystem(saved(name), undefined);
    expect([...b]).toEqual([1, 2, 3, 4].slice(0, A.rows));
  });

  test('the length of b shows triplets', async () =>
    expect((await readSystem(saved('triplet.txt'), file('b', '1\n2\n3\n5'))).A).toMatchObject({
      rows: 4,
      cols: 3,
    }));
});

describeWithData('public tables', () => {
  test.each([
    ['Filip', 82],
    ['NoInt1', 11],
    ['Norris', 36],
    ['Pontius', 40],
    ['Wampler1', 21],
  ])("NIST's %s has %i rows", async (name, rows) => {
    const { A, columnNames } = await readSystem(file(name, dataFile(`nist/${name}.dat`)), undefined, {
      rhsColumn: 'y',
    });
    expect([A.rows, columnNames]).toEqual([rows, ['x']]);
  });
});

const mm = (banner, body) => `%%MatrixMarket matrix ${banner}\n${body}\n`;
const BODY = '.1 .5 .2; .4 .3 .9; .7 .2 .4';
const body = (delimiter = ',') => BODY.replaceAll('; ', '\n').replaceAll(' ', delimiter);

test.each(
  Object.entries({
    'wavelengths as a header': [`400.5;402;403.5\n${body(';')}`, /--header or --no-header/],
    'uneven years as a header': ['1990,2000,2005\n1500,2500,900\n1900,3100,700', /--header/],
    'falling wavenumbers and a name': [`4000\t3998\tfat\n${body('\t')}`, BODY],
    'wavelengths over named rows': ['sample,900,902,904\na,.1,.5,.2\nb,.4,.3,.9\nc,.7,.2,.4', /--header/],
    'quoted years': [`"2019" "2021" "2020"\n${body(' ')}`, BODY],
    'a first row that merely rises': [
      '1,2,3\n4.5,5.5,6.5\n1.5,0.5,2.5',
      '1 2 3; 4.5 5.5 6.5; 1.5 .5 2.5',
      /as data, though it counts up/,
    ],
    'years over a filtered index': [',2019,2020\n17,.1,.5\n4,.4,.3', '.1 .5; .4 .3'],
    'wavelengths over named samples': [',1100.5,1102.5\ns7,.1,.5\ns2,.4,.3', '.1 .5; .4 .3'],
    'three levels of index': [',,,u\na,0,x,1.5\na,1,y,2.5', '1.5; 2.5'],
    'an index that pandas saved twice': [',Unnamed: 0,u,v\n0,5,1.5,2\n1,9,2.5,3', '1.5 2; 2.5 3'],
    'rounded totals under a column of years': [
      'year,u,v\n2019,1.24,2\n2020,3.33,4\nSum:,4.6,6',
      '2019 1.24 2; 2020 3.33 4',
      /sums up/,
    ],
    'a mean, a deviation and a source': [
      'n;u;v\na;1;2\nb;3;6\nMittelwert;2;4\nstd;1,4;2,8\n\nSource: survey of 2020',
      '1 2; 3 6',
      /footer "Source[\s\S]*sums up/,
    ],
    'totals with no label': ['a,1,5\nb,3,4\n,4,9', '1 5; 3 4', /sums up/],
    'totals in another language': [
      'a,1,5\nb,3,4\nc,1,1\nYhteensä,5,10',
      /--skip-footer 1 or --skip-footer 0/,
    ],
    'a firm called Total': [
      'firm,u,v\nShell,1,2\nBP,3,4\nTotal,2.5,9',
      /do not give its numbers.*--skip-footer 0/,
    ],
    'that firm, kept': ['Shell,1,5\nBP,3,4\nTotal,2.5,9', '1 5; 3 4; 2.5 9', /^/, { skipFooter: 0 }],
    'an equation that is the sum of the others': [
      '1,0\n5,1\n2,2\n8,3',
      '1 0; 5 1; 2 2; 8 3',
      /as data, though it has the sums/,
    ],
    'a size line over three columns': [`3 3\n${body(' ')}`, BODY, /size line/],
    'a first row that may be the size': ['2,2\n7,5\n3,4', '2 2; 7 5; 3 4', /as data, though it is the size/],
    "R's triplets": ['"i","j","x"\n1,1,5\n2,2,7\n3,2,1', '5 0; 0 7; 0 1'],
    "pandas's triplets, from 0": [',row,col,data\n0,0,1,5\n1,2,0,7', '0 5; 0 0; 7 0', /count from 0/],
    'triplets under their size': [
      '3 3 2\n1 1 5\n2 2 7',
      '5 0 0; 0 7 0; 0 0 0',
      /gives the size/,
      { triplets: true },
    ],
    'triplets that repeat': ['0 1 2\n1 0 7\n0 1 3', '0 5; 7 0', /^/, { triplets: true }],
    'a bad triplet': ['1 1 2\n1.5 2 7', /triplet 2 has a row or a column/, /^/, { triplets: true }],
    'abutting double precision': [' 1.0D+00-2.5D-01\n-3.0D+00-4.0D+00', '1 -.25; -3 -4'],
    'abutting fixed points': ['-1.500-2.500\n-3.000-4.250', '-1.5 -2.5; -3 -4.25'],
    'lengths with a unit': ['d,y\n5m,1\n10m,2\n20m,4', /line 2: in column 1, "5m" is not/],
    'a unit in the middle': ['u,t,y\n1,20°C,2\n2,25°C,4', /line 2: in column 2, "20°C" is not.*--columns/],
    'fractions first': ['1/2,1\n1/4,2', /"1\/2" is not a number/],
    'codes as labels': ['1a,1,5\n1b,3,4', '1 5; 3 4'],
    "MATLAB's rows with decimals": ['1.5,2;\n4,5;', '1.5 2; 4 5'],
    "MATLAB's rows of three": ['1, 2, 3;\n4, 5, 6;', '1 2 3; 4 5 6'],
    'bars in a first column': ['id,u,y\nsp|P1|7,1.5,2\nsp|P2|9,4,5', '1.5 2; 4 5'],
    'commas in remarks between semicolons': ['u;y;note\n1.5;2;a,b,c\n4;5;d,e,f', '1.5 2; 4 5'],
    'a remark of 40 lines': [`u,note,y\n1.5,"${'a, 1\n'.repeat(40)}",2\n4,x,5`, '1.5 2; 4 5'],
    'inches in a remark': ['u,note,y\n1.5,pipe 5" long,2\n4,fine,5', '1.5 2; 4 5'],
    'dates and kinds in the middle': ['u,day,kind,y\n1.5,2024-01-02,B12,2\n4,2024-01-03,NA,5', '1.5 2; 4 5'],
    'a hash in a later cell': ['u,lot,y\n1.5,lot # 4,2\n4,lot # 5,5', '1.5 2; 4 5'],
    'a hash in a header': ['item # ,u\nBox # 1,1.5\nBox # 2,4', '1.5; 4'],
    'a row of units': ['u,y\n-,-\n1.5,2\n3,4', '1.5 2; 3 4'],
    'units in brackets': ['[0] a;[1] b\n1,5;2\n3;4', '1.5 2; 3 4'],
    'years in brackets': ['[2019],[2020]\n1.5,2\n3,4', '1.5 2; 3 4'],
    'a preamble of settings': ['Instrument: X 200\n12 samples\nGain = 3\nt,y\n1.5,2\n3,4', '1.5 2; 3 4'],
    'a preamble with numbers in it': ['Range\n0 10\nt y\n1.5 2\n3 4', /line 3: .* pass --skip-rows 3/],
    "Julia's numbers between tabs": ['1.0 + 2.0im\t-3.0 - 1.0e-3im', '1,2 -3,-.001'],
    "Julia's numbers between spaces": ['1 + 2im 3 - 4im\n0 + 1im 2 + 0im', '1,2 3,-4; 0,1 2,0'],
    "Octave's diagonal": [
      '# name: D\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n2',
      /for a diagonal matrix/,
    ],
    "Octave's array of three axes": [
      '# name: T\n# type: matrix\n# ndims: 3\n 1 1 2\n 5\n 6',
      /Octave's own form/,
    ],
    "Octave's plain matrix": ['# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n 1 5\n 3 4', '1 5; 3 4'],
    'both triangles of a Hermitian matrix': [
      mm('coordinate complex hermitian', '2 2 2\n1 2 1 1\n2 1 1 -1'),
      /both \(2, 1\)/,
    ],
    'both triangles of a pattern': [
      mm('coordinate pattern symmetric', '3 3 3\n3 1\n2 1\n1 3'),
      /both \(3, 1\)/,
    ],
    'one entry from each triangle': [
      mm('coordinate real symmetric', '3 3 2\n2 1 5\n2 3 7'),
      '0 5 0; 5 0 7; 0 7 0',
    ],
    'a complex skew diagonal': [
      mm('coordinate complex skew-symmetric', '1 1 1\n1 1 0 2'),
      '0,2',
      /cannot have/,
    ],
    'a Hermitian array with a complex diagonal': [
      mm('array complex hermitian', '1 1\n1 2'),
      '1,2',
      /cannot have/,
    ],
    'a symmetric pattern with ones': [mm('coordinate pattern symmetric', '2 2 1\n2 1 1.0'), '0 1; 1 0'],
    'a pattern with other values': [
      mm('coordinate pattern general', '2 2 1\n2 1 5'),
      /line 3: the line has 3 numbers/,
    ],
    'JSON with other names': [
      '{"X": [[1, 2], [3, 4]], "y": [5, 6], "title": "t"}',
      /"X", "y". Choose one with --key/,
    ],
    'JSON with triplets': [
      '{"A": {"rows": 2, "cols": 1, "row": [1], "col": [0], "data": [3]}, "b": [5, 6]}',
      '0; 3',
    ],
    'Harwell–Boeing with a right-hand side': [
      't\n 5 1 1 1 1\nRRA   4   2   3   0\n(16I5) (16I5) (5E16.8)\nF 1',
      /Harwell–Boeing/,
    ],
    'a Harwell–Boeing pattern': ['t\n 2 1 1 0\npsa   2   2   2   0\n(16I5) (16I5)\n 1 2 3', /Harwell–Boeing/],
    'LIBSVM classes': ['+1 3:1 11:1\n-1 5:1\n', /LIBSVM/],
    'LIBSVM with one feature': ['2.5 1:0.5\n3.5 1:0.7\n', /LIBSVM/],
  }),
)('%s', (_, [content, ...rest]) => expectOutcome('A.txt', content, ...rest));

test.each([
  ['2019,2020,2021', '1\n2\n5', 3],
  ['2019,2020,2021', '7\n1\n2\n5', 4],
  ['1,2,3', '1\n2\n5', 3],
  ['0.5,0.1,0.3', '4\n1.5\n2.5\n5.5\n6.5', 4],
])('under a first row of %s, b = %j gives %i rows', async (first, b, rows) => {
  const system = await readSystem(file('A.csv', `${first}\n${body()}`), file('b.csv', b));
  expect([system.A.rows, system.b.length]).toEqual([rows, rows]);
});

test('rows far from either end are checked against what the sample showed', async () => {
  const table = (middle) =>
    `u,note,y\n${'1.5,ok,2\n'.repeat(3000)}${middle}\n${'3,ok,4.5\n'.repeat(3000)}Total,,19502\n`;
  expect(nested(await readMatrixFile(file('A.csv', table('7,ok,2')))).slice(2999, 3002)).toEqual(
    rowsOf('1.5 2; 7 2; 3 4.5'),
  );
  await expect(read('A.csv', table('7,12,2'))).rejects.toThrow(
    'line 3002: column 2 holds text in other rows',
  );
  await expect(read('A.csv', table('7,ok'))).rejects.toThrow('line 3002: the row has 2 cells');
});

const PEOPLE = 'name,a,y\nTom,10,20\nAnn,30,15\nBob,20,40\n';

test.each([
  [
    'k,a,y\nAsh,"1,914.50","2,473.25"\nElm,882.5,864.1\nOak,200.2,254.3',
    '1914.5 2473.25; 882.5 864.1; 200.2 254.3',
  ],
  ['a,b\n"1,5","2,5"\n3,4\n5,6', '1.5 2.5; 3 4; 5 6'],
  [
    'a,y\n"1,914","2,473"\n882,864\n200,254\n5,300',
    '1914 2473; 882 864; 200 254; 5 300',
    /^/,
    { decimal: '.' },
  ],
  ['1,2\n3e-10,4e-10', '1 2; 3e-10 4e-10', /as data, though it is the size/],
  ['2,2\n1.5,2.5\n3.5,0.5', '2 2; 1.5 2.5; 3.5 .5', /as data, though it is the size/],
  ['882,864\n200,254\n5,300', '882 864; 200 254; 5 300'],
  ['a,y\nm,kg\n882,864\n200,254\n5,300\n7,280\n9,270', '882 864; 200 254; 5 300; 7 280; 9 270'],
  [`${PEOPLE}Max,30,15`, '10 20; 30 15; 20 40; 30 15'],
  [`${PEOPLE}Max,20,25`, '10 20; 30 15; 20 40; 20 25'],
  [`${PEOPLE}Max,30,40`, /line 5: the last row has the extremes.*--skip-footer 1 or --skip-footer 0/],
  [`${PEOPLE}Min,10,15\nMax,30,40`, '10 20; 30 15; 20 40', /sums up/],
  [`${PEOPLE}Total,30,15`, /the rows above do not give its numbers/],
  [PEOPLE, /--skip-footer 9 leaves none of its 4 rows/, /^/, { skipFooter: 9 }],
  ...['NA,NA', ',', 'n.d.,3', '#NV,#NV'].flatMap((gaps) => [
    [`k,a,y\nAsh,${gaps}\nElm,2,3\nOak,5,4`, /line 2: .*--drop-missing/],
    [`k,a,y\nAsh,${gaps}\nElm,2,3\nOak,5,4`, '2 3; 5 4', /1 of 3 rows.*it is row 1/, { dropMissing: true }],
  ]),
  ['dose,10,20,50\nA,.1,.2,.4\nB,.3,.1,.5', '10 20 50; .1 .2 .4; .3 .1 .5', /--header or --no-header/],
  ['   1.0e+03 *\n\n 1.0000 2.0000\n 3.0000 4.0000', /as MATLAB displays it/],
])('no row of %j is lost or gained in silence', (content, ...rest) =>
  expectOutcome('A.csv', content, ...rest),
);

test('where b has another length, the error names the flags that could mend that', async () => {
  const solve = (table) => readSystem(file('A.txt', table), file('b.txt', '1\n2\n3\n5'));
  await expect(solve('1 1 2.5\n2 2 3\n3 1 1\n4 2 7\n4 1 2')).rejects.toThrow('--triplets');
  await expect(solve(`${PEOPLE}Total,60,75`)).rejects.toThrow('--skip-footer 0');
});

test.each([0, 1, 3])(
  'the "" that pandas writes for a gap in row %i of b drops that row of A',
  async (gap) => {
    const column = ['1.5', '2.5', '3.5', '4.5'].with(gap, '""');
    const read = (options) =>
      readSystem(file('A.csv', '5\n7\n2\n9'), file('b.csv', `y\n${column.join('\n')}\n`), options);
    const { A, b } = await read({ dropMissing: true });
    expect([[...A.data], [...b]]).toEqual([
      [5, 7, 2, 9].toSpliced(gap, 1),
      [1.5, 2.5, 3.5, 4.5].toSpliced(gap, 1),
    ]);
    await expect(read({})).rejects.toThrow('b.csv');
  },
);
