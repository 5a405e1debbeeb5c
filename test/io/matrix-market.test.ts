import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readSystem } from '../../src/io/index.ts';
import { file, nested, read } from '../support/files.ts';
import { list } from '../support/systems.ts';

const mm = (banner, body) => `%%MatrixMarket matrix ${banner}\n${body}\n`;
const CLEAN = mm('coordinate real general', '% a comment\n2 3 4\n2 3 1e3\n1 1 1.5\n2 1 -2\n1 1 1');

test.each(
  Object.entries({
    'nothing unusual': CLEAN,
    'any letter case': CLEAN.toUpperCase(),
    'UTF-16 and Windows line ends': Buffer.from(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`, 'utf16le'),
    'tabs, blank lines and no last line end': `\n${CLEAN.replaceAll(' ', '\t').replaceAll('\n', '\n\n').trim()}`,
    'no-break spaces': CLEAN.replaceAll(' ', '\u00a0'),
    'a Fortran exponent': CLEAN.replace('1e3', '1.0D+03'),
    gzip: gzipSync(CLEAN),
  }),
)('a file with %s, whose repeated entries are summed', async (_, content) =>
  expect(await read('A.MTX', content)).toEqual([
    [2.5, 0, 0],
    [-2, 0, 1000],
  ]),
);

test.each([
  [
    'array integer general',
    '2 2\n1\n2\n3\n4',
    [
      [1, 3],
      [2, 4],
    ],
  ],
  [
    'array real symmetric',
    '2 2\n1\n2\n3',
    [
      [1, 2],
      [2, 3],
    ],
  ],
  [
    'array real skew-symmetric',
    '3 3\n1\n2\n3',
    [
      [0, -1, -2],
      [1, 0, -3],
      [2, 3, 0],
    ],
  ],
  [
    'array complex hermitian',
    '2 2\n1 0\n2 5\n3 0',
    [
      [
        [1, 0],
        [2, -5],
      ],
      [
        [2, 5],
        [3, 0],
      ],
    ],
  ],
  [
    'coordinate complex symmetric',
    '2 2 1\n2 1 2 5',
    [
      [
        [0, 0],
        [2, 5],
      ],
      [
        [2, 5],
        [0, 0],
      ],
    ],
  ],
  [
    'coordinate pattern symmetric',
    '2 2 2\n2 1\n2 2',
    [
      [0, 1],
      [1, 1],
    ],
  ],
  ['coordinate real general', '1 2 0', [[0, 0]]],
])('%s', async (banner, body, values) => expect(await read('A.mtx', mm(banner, body))).toEqual(values));

test('lines keep their numbers across the chunks of a large file', async () => {
  const body = list(400_000, (k) => (k === 399_990 ? 'oops' : `${k % 977}`)).join('\r\n');
  await expect(read('A.mtx', mm('array real general', `400000 1\n${body}`))).rejects.toThrow(
    'line 399993: "oops"',
  );
});

test('b may be a sparse row, or a column of a sparse A', async () => {
  const row = file('b.mtx', mm('coordinate real general', '1 2 1\n1 2 7'));
  expect([...(await readSystem(file('A.mtx', CLEAN), row)).b]).toEqual([0, 7]);
  const { A, b } = await readSystem(file('A.mtx', CLEAN), undefined, { rhsColumn: '1' });
  expect([nested(A), [...b]]).toEqual([
    [
      [0, 0],
      [0, 1000],
    ],
    [2.5, -2],
  ]);
});

test.each([
  [CLEAN.slice(0, -6), 'line 6: the file ends after 3 of the 4 entries'],
  [CLEAN.slice(0, -3), 'line 7: the line has 2 numbers, but an entry of this file has 3'],
  [`${CLEAN}1 2 3\n`, 'line 8: there are more entries than the 4'],
  [CLEAN.replace('2 1 -2', '3 1 -2'), 'line 6: the row index 3 is not a whole number from 1 to 2'],
  [CLEAN.replace('2 1 -2', '2 0 -2'), 'line 6: the column index 0'],
  [CLEAN.replace('1.5', 'nan'), 'line 5: "nan" is not a finite number'],
  [CLEAN.replace('real', 'quaternion'), 'line 1: the banner\'s field is "quaternion"'],
  [CLEAN.replace('general', 'symmetric'), 'line 3: a symmetric matrix cannot be 2×3'],
  [CLEAN.replace('2 3 4', '2 3'), 'line 3: the size line must give the rows, columns, entries'],
  [CLEAN.slice(CLEAN.indexOf('\n')), 'line 1: the banner is missing'],
  [mm('array real general', '900000 900000\n1'), 'promises 810000000000 entries'],
  [mm('coordinate real general', '5 5 2000000000\n1 1 1'), 'promises 2000000000 entries'],
  [mm('coordinate real general', '2000000000 5 1\n1 1 1'), 'too large for 1 entries'],
  [gzipSync(CLEAN).subarray(0, -9), 'damaged or cut short'],
])('fault %# is refused with its place', (content, message) =>
  expect(read('A.mtx', content)).rejects.toThrow(message),
);
