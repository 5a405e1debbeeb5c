import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'fast-png';
import { expect, test } from 'vitest';
import { writeTable } from '../../src/io/index.ts';
import { problems, solve } from '../../src/node.ts';
import { bytesOf } from '../support/files.ts';
import { columnOf } from '../support/general.ts';
import { kaczmarz, writeFiles } from '../support/process.ts';
import { list, relativeError } from '../support/systems.ts';

const A = [
  [1, 0.5],
  [1, 1.5],
  [1, 2.5],
  [1, 4],
];
const b = [1.5, 2.25, 4.5, 3.5];
const scan = problems.tomography({ size: 12, angles: 30, detectors: 20, axisShift: 1.5 });
const npy = (rows, cols, data) => bytesOf(writeTable({ rows, cols, data: Float64Array.from(data) }, 'npy'));
const FILES = {
  'A.csv': A.join('\n'),
  'b.csv': b.join('\n'),
  'B.csv': `first,second,third\n${b.map((value, i) => [value, -value, i / 2]).join('\n')}`,
  'pandas.csv': `,0,1\n${b.map((value, i) => [i, value, -value]).join('\n')}`,
  'numbered.csv': `0,1\n${b.map((value) => [value, -value]).join('\n')}`,
  'complex.csv': b.map((value) => `${value}+7j`).join('\n'),
  'w.csv': 'weight\n1\n0\n2.5\n1\n',
  'd.csv': '0\n2\n',
  'gap.csv': A.with(1, [1, 'NA']).join('\n'),
  'gap-b.csv': b.with(1, 'NaN').join('\n'),
  'late-gap.csv': b.with(2, 'NaN').join('\n'),
  'line.csv': `t,y,w\n${A.map(([, t], i) => [t, i === 1 ? '' : b[i], [1, 0, 2.5, 1][i]]).join('\n')}`,
  'negative.csv': '1\n1\n-2\n1\n',
  'upper.csv': 'Inf\n0.25\n',
  'none.txt': '-inf -Infinity',
  'lower.npy': npy(2, 1, [2, -Infinity]),
  'scan.npy': npy(30, 20, scan.b),
};
const SCAN = '--problem tomography --sinogram scan.npy --size 12';

async function solveFiles(line, cwd = writeFiles(FILES)) {
  return { cwd, ...(await kaczmarz(['solve', ...line.split(' ')], { cwd })) };
}

test.each([
  [
    'b.csv --damping 0.5 --weights w.csv --upper upper.csv',
    { damping: 0.5, weights: [1, 0, 2.5, 1], upper: [Infinity, 0.25] },
  ],
  ['b.csv --lower lower.npy --upper inf', { lower: [2, -Infinity] }],
  ['b.csv --lower none.txt', {}],
  ['complex.csv --real --lower -1 --upper 1', { lower: -1, upper: 1 }],
  ['b.csv --damping d.csv', { damping: [0, 2] }],
  ['gap-b.csv --weights w.csv', { weights: [1, 0, 2.5, 1] }],
])('solve A.csv %s', async (line, options) => {
  const { code, stdout } = await solveFiles(`A.csv ${line} --json`);
  expect(code).toBe(0);
  expect(relativeError(JSON.parse(stdout).x, (await solve(A, b, options)).x)).toBeLessThan(1e-9);
});

test.each([
  ['gap.csv b.csv --weights w.csv', {}, /^$/],
  [
    'line.csv --rhs-column y --weights-column w --free-intercept --damping 2',
    { damping: [0, 2] },
    /weights.\n$/,
  ],
  [
    'line.csv --rhs-column y --weights-column w --intercept --damping 2',
    { damping: 2 },
    /intercept is damped too/,
  ],
])('solve %s passes over the gap in a row of weight 0', async (line, options, notes) => {
  const { stdout, stderr } = await solveFiles(`${line} --json`);
  const { x } = await solve(A, b, { ...options, weights: [1, 0, 2.5, 1] });
  expect(relativeError(JSON.parse(stdout).x, x)).toBeLessThan(1e-9);
  expect(stderr.replace(/.*skipped the header.*\n/g, '')).toMatch(notes);
});

test('a run that --max-passes ends is not finished, and is saved', async () => {
  const { code, cwd } = await solveFiles('A.csv b.csv --max-passes 3 --lower 0 --out x.json');
  expect(code).toBe(1);
  expect(JSON.parse(readFileSync(join(cwd, 'x.json')))).toMatchObject({
    status: 'max-iterations',
    iterations: expect.toSatisfy((steps) => steps >= 3 && steps <= 6),
    options: { maxPasses: 3, lower: 0 },
  });
});

test.each(['B.csv', 'pandas.csv', 'numbered.csv'])(
  '%s has a right-hand side in each column',
  async (name) => {
    const { code, stdout, cwd } = await solveFiles(`A.csv ${name} --damping 1 --out X.json`);
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/with [23] right-hand sides.*\nrank .*\ncondition .*\n2 +least-squares/s),
    ]);
    const saved = JSON.parse(readFileSync(join(cwd, 'X.json')));
    const { x } = await solve(A, b, { damping: 1 });
    expect([saved.formatVersion, saved.kind]).toEqual([1, 'solve-many']);
    expect(
      relativeError(
        columnOf(saved.x, 1),
        x.map((value) => -value),
      ),
    ).toBeLessThan(1e-9);
    const resumed = await solveFiles(`A.csv ${name} --x0 X.json --max-iterations 0 --out X.csv`, cwd);
    expect(resumed.code).toBe(1);
    expect(readFileSync(join(cwd, 'X.csv'), 'utf8').trim().split(/[,\n]/).map(Number)).toEqual(saved.x.data);
  },
);

test('a sinogram becomes a picture', async () => {
  const { code, cwd } = await solveFiles(`${SCAN} --axis-shift 1.5 --damping 1e-4 --lower 0 --image x.png`);
  const { width, height, data } = decode(readFileSync(join(cwd, 'x.png')));
  expect([code, width, height]).toEqual([0, 12, 12]);
  const white = Math.max(...scan.solution);
  expect(Math.max(...list(144, (k) => Math.abs(data[k] - (255 * scan.solution[k]) / white)))).toBeLessThan(
    0.51,
  );
});

test('the pictures of several right-hand sides lie one under another', async () => {
  const { cwd } = await solveFiles('A.csv pandas.csv --image x.png --image-width 2');
  const { width, height, data } = decode(readFileSync(join(cwd, 'x.png')));
  expect([width, height, data[0], data[2]]).toEqual([2, 2, 255, 0]);
});

test.each([
  [
    'A.csv b.csv --weights negative.csv',
    /negative.csv: entry 3, counting from 1, is -2, but --weights must be 0 or more/,
  ],
  ['A.csv late-gap.csv --weights w.csv', /late-gap.csv: the entry in row 3, column 1 is not a finite number/],
  ['A.csv b.csv --damping lower.npy', /lower.npy: .* is not a finite number/],
  ['A.csv b.csv --free-intercept --damping -1', /--damping must be a finite number, 0 or more/],
  ['A.csv b.csv --weights upper.csv', /upper.csv, line 1: .*"Inf" is not a finite number/],
  ['A.csv b.csv --weights complex.csv', /complex numbers, but --weights must be real/],
  ['A.csv b.csv --lower b.csv', /b.csv: it has 4 entries, but A has 2 columns/],
  ['A.csv b.csv --lower 1 --upper upper.csv', /--lower is 1, above entry 2 of --upper/],
  ['A.csv b.csv --lower 0,5', /--lower: Cannot read 0,5: there is no such file/],
  ['A.csv b.csv --weights w.csv --out w.csv', /would overwrite/],
  ['A.csv scan.npy', /a 30×20 matrix, but A in A.csv is 4×2: each column needs 4 entries/],
  ['A.csv B.csv --plot p.svg', /--plot follows one right-hand side, but b has 3 columns/],
  ['A.csv b.csv --image x.png', /x has 2 entries, which make no square picture. Pass --image-width/],
  ['A.csv b.csv --image x.png --image-width 3', /--image-width must divide the 2 entries/],
  ['A.csv b.csv --image-width 2', /--image-width needs --image/],
  ['A.csv b.csv --axis-shift 2', /--axis-shift describes a test problem/],
  ['A.csv --sinogram scan.npy', /--sinogram gives the b of --problem tomography/],
  [`${SCAN} --angles 20`, /it has 30 angles and 20 detectors, but --angles is 20/],
  [`${SCAN} --noise 1`, /--noise has no use with --sinogram/],
  ['--problem tomography --sinogram b.csv', /a sinogram has a row for each angle/],
])('solve %s is refused', async (line, message) => {
  expect(await solveFiles(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});

test('--precision f32 is named, and advises f64 where float32 cannot resolve the system', async () => {
  const cwd = writeFiles({ 'A.csv': '1,1\n1,1.000001\n1,0.999999\n', 'b.csv': '1\n2\n4\n' });
  const flags = ['solve', 'A.csv', 'b.csv', '--precision', 'f32', '--backend', 'webgpu'];
  const { code, stdout, stderr } = await kaczmarz(flags, { cwd });
  expect(code).toBe(1);
  expect(stdout).toMatch(/precision +f32/);
  expect(stderr).toContain('try --precision f64');
});
