import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { timeLeft } from '../../src/cli/terminal.ts';
import { problems, runTrials } from '../../src/node.ts';
import { kaczmarz, PYTHON, run, scratchFolder, writeFiles } from '../support/process.ts';

const inFolder = (cwd, line) => kaczmarz(line.split(' '), { cwd });
const text = (cwd, name) => readFileSync(join(cwd, name), 'utf8');

function readSummary(cwd, name) {
  const [names, ...rows] = text(cwd, name)
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const parse = (cell) => (/^[a-z]|srk/.test(cell) ? cell : Number(cell.replace('Inf', 'Infinity')));
  return rows.map((cells) => Object.fromEntries(names.map((key, i) => [key, parse(cells[i])])));
}

const SMALL = 'trials --problem uniform --rows 30 --trials 9 --iterations 300 --record-every 10 --seed 3';

test('every combination runs as it would alone, and has a row, a file and a line', async () => {
  const cwd = scratchFolder();
  const flags = '--cols 4,6 --trial-noise 0,1e-5 --c 0.9 --method 2srk,rk --random-start --tolerance 0.01';
  const { stdout } = await inFolder(cwd, `${SMALL} ${flags} --summary s.csv --plot s.svg --out h.csv`);
  const rows = readSummary(cwd, 's.csv');
  expect(rows.map((row) => `${row.cols} ${row.trial_noise} ${row.method}`)).toEqual(
    ['4 0', '4 0.00001', '6 0', '6 0.00001'].flatMap((point) => [`${point} 2srk`, `${point} rk`]),
  );

  const { A, b, solution } = problems.uniform({ rows: 30, cols: 6, c: 0.9 });
  const options = {
    trials: 9,
    iterations: 300,
    recordEvery: 10,
    seed: 3,
    randomStart: true,
    tolerance: 0.01,
  };
  const { stepsToTolerance, mean } = await runTrials(A, b, { ...options, solution, trialNoise: 1e-5 });
  const sorted = stepsToTolerance.toSorted();
  expect(rows[6]).toMatchObject({
    absolute_end: mean.at(-1),
    share_reached: 1,
    median_steps: sorted[4],
    median_rows_low: 2 * (sorted[1] - 10),
    median_rows_high: 2 * sorted[7],
    mean_steps: sorted.reduce((sum, steps) => sum + steps) / 9,
  });
  expect(rows[7]).toMatchObject({
    reached: 0,
    median_rows: Infinity,
    median_rows_low: 600,
    mean_steps_low: 600,
  });
  expect(stdout).toMatch(
    /absolute[\s\S]*relative error of 0.01[\s\S]*rk, cols = 6, trial noise = 0 +0 of 9 \(0%\) +over 600/,
  );
  expect(readdirSync(cwd)).toContain('h-rk-cols6-trial-noise0.00001.csv');
  const svg = text(cwd, 's.svg');
  expect([svg.match(/trial noise = /g).length, svg.includes('lower limits'), svg.includes('NaN')]).toEqual([
    4,
    true,
    false,
  ]);
});

test.skipIf(!PYTHON)('NumPy reads the summary as numbers', async () => {
  const cwd = scratchFolder();
  await inFolder(cwd, `${SMALL} --cols 5 --c 0,0.99 --method rk --tolerance 0.1 --summary s.csv`);
  const script =
    "import numpy; t = numpy.genfromtxt('s.csv', delimiter=',', names=True); print(numpy.isinf(t['median_steps']), t['c'])";
  expect((await run(PYTHON, ['-c', script], { cwd })).stdout).toMatch(/\[False +True\] \[0\. +0\.99\]/);
});

test('shards of a sweep merge into the single run, and strangers are refused', async () => {
  const cwd = scratchFolder();
  const sweep = `${SMALL} --cols 5 --problem-seed 1,2 --block-size 3,5 --method block,hybrid --trial-noise 0.01 --tolerance 0.1`;
  await Promise.all([
    inFolder(cwd, `${sweep} --out single.json --summary single.csv`),
    ...[1, 2].map((i) => inFolder(cwd, `${sweep} --shard ${i}/2 --out ${i}.json`)),
    inFolder(cwd, `${sweep} --block-size 3,4 --shard 2/2 --out other.json`),
  ]);
  expect((await inFolder(cwd, 'merge 2.json 1.json --out merged.json --summary merged.csv')).code).toBe(0);
  const untimed = (name) => text(cwd, name).replace(/"milliseconds":[\d.]+/g, '');
  for (const format of ['json', 'csv']) expect(untimed(`merged.${format}`)).toBe(untimed(`single.${format}`));

  writeFileSync(join(cwd, 'cut.json'), JSON.stringify(JSON.parse(text(cwd, '2.json')).slice(0, -1)));
  for (const [files, message] of [
    ['1.json', 'Missing shards of the sweep: 2/2.'],
    ['1.json other.json', 'other.json: it does not sweep the same values'],
    ['1.json cut.json', 'cut.json: its run was cut off'],
  ])
    expect(await inFolder(cwd, `merge ${files}`)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
});

test('a released shard gets a summary too', async () => {
  const cwd = scratchFolder();
  const shards = [1, 2].map((i) => join(import.meta.dirname, `../compatibility/version-1/shard-${i}.json`));
  await kaczmarz(['merge', ...shards, '--summary', 's.csv'], { cwd });
  expect(readSummary(cwd, 's.csv')).toMatchObject([{ method: '2srk', status: 'complete', trials: 3 }]);
});

test.each([
  ['--problem uniform --c 0.5,1 --iterations 2000000000', '--c must be a finite number under 1'],
  ['--problem uniform --relaxation 1,2', '--relaxation must be above 0 and under 2'],
  ['--problem uniform --c 0.5,0.50', '--c lists 0.5 twice'],
  ['--problem uniform --c 0.5,', 'Expected a number'],
  ['A.csv b.csv --rows 2,3', '--rows describes a test problem'],
  ['--problem uniform --summary s.txt', 'must end in .csv'],
])('trials %s is refused before any run', async (flags, message) => {
  const cwd = writeFiles({ 'A.csv': '1,2\n3,4', 'b.csv': '1\n2' });
  expect(await inFolder(cwd, `trials ${flags}`)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});

test('the studies before one that fails are saved', async () => {
  const cwd = writeFiles({ 'A.csv': '1,2\n3e-10,4e-10', 'b.csv': '1\n2' });
  const { code, stderr } = await inFolder(cwd, 'trials A.csv b.csv --trial-noise 1,1e305 --summary s.csv');
  expect([code, readSummary(cwd, 's.csv').length]).toEqual([2, 1]);
  expect(stderr).toContain('Row 1 of A is so small');
});

test('a tolerance past float32, or records too far apart, come with advice', async () => {
  const line = `${SMALL} --cols 3 --tolerance 1e-9 --record-every 1`;
  expect((await inFolder(scratchFolder(), `${SMALL} --cols 3 --tolerance 0.1`)).stderr).toContain(
    'Lower --record-every',
  );
  expect((await inFolder(scratchFolder(), line)).stderr).toContain('--precision f64');
  expect(await inFolder(scratchFolder(), `${line} --precision f64`)).toMatchObject({
    stderr: '',
    stdout: expect.stringContaining('9 of 9'),
  });
});

test.each([
  [500, 0.1, ''],
  [3000, 0.25, '9 s left'],
  [60_000, 0.1, '9 min left'],
  [60_000, 0.01, '1 h 39 min left'],
])('after %i ms and a share of %d, the bar says %j', (milliseconds, fraction, said) => {
  expect(timeLeft(milliseconds, fraction)).toBe(said);
});
