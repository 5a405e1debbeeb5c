// What the command offers for a paper on greedy and quantile methods.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { kaczmarz, writeFiles } from '../support/process.ts';
import { list } from '../support/systems.ts';

let cwd: string;
beforeEach(() => {
  cwd = writeFiles({
    'line.csv': `t,y\n${list(30, (i) => [i, i === 2 ? 'NA' : i % 10 === 5 ? 99 : 3 + i / 2]).join('\n')}`,
  });
});
const inFolder = (line) => kaczmarz(line.split(' '), { cwd });
const saved = (name) => readFileSync(join(cwd, name), 'utf8');
const FRESH =
  'trials --problem gaussian --fresh-problem --rows 90 --cols 8 --trials 6 --iterations 300 --seed 1';

test('lists of samples, corruption and sampling make a sweep, with a LaTeX table and a plot against time', async () => {
  const lists =
    '--method skm,quantile-2srk --corrupt 0,0.1 --sample-size 4,8 --sampling uniform,without-replacement';
  const { code } = await inFolder(
    `${FRESH} ${lists} --tolerance 1e-3 --x-axis time --summary s.tex --plot s.svg --out s.json`,
  );
  expect(code).toBe(0);
  const results = JSON.parse(saved('s.json'));
  expect(results.map(({ rowsPerIteration }) => rowsPerIteration).slice(0, 6)).toEqual([4, 2, 4, 2, 8, 2]);
  expect(results.filter(({ milliseconds }) => milliseconds > 0)).toHaveLength(16);
  const lines = saved('s.tex')
    .split('\n')
    .filter((line) => line.includes('&'));
  expect(lines.map((line) => line.split('&').length)).toEqual(list(17, () => 9));
  expect(lines[0]).toMatch(/^method & corrupt & sample size & sampling & .* median ms/);
  expect(saved('s.svg')).toMatch(/Milliseconds a trial needed/);
});

test('shards of a fresh problem merge into the single run', async () => {
  await Promise.all([1, 2].map((i) => inFolder(`${FRESH} --shard ${i}/2 --out part-${i}.json`)));
  const [merged, single] = await Promise.all([
    inFolder('merge part-1.json part-2.json --json'),
    inFolder(`${FRESH} --json`),
  ]);
  expect(JSON.parse(merged.stdout).errors).toEqual(JSON.parse(single.stdout).errors);
});

test.each([
  ['', /measured from the one nearest the start/],
  [' --random-start', /each random start leads to another, so residuals are measured/],
])('a wide problem%s is measured against where the trials go', async (flag, message) => {
  const { stdout, stderr } = await inFolder(
    `trials --problem gaussian --rows 30 --cols 300 --tolerance 1e-5 --record-every 10${flag}`,
  );
  expect(stdout).toMatch(/40 of 40/);
  expect(stderr).toMatch(message);
});

test('solve names the rows that it leaves out by their place in the table, and warns by the flag', async () => {
  const fit = 'solve line.csv --rhs-column y --intercept --drop-missing --outliers';
  expect((await inFolder(`${fit} 0.2`)).stdout).toMatch(
    /intercept = 3, t = 0.5\noutliers +3 rows left out, counting from 1: 6, 16, 26\n/,
  );
  expect(await inFolder(`${fit} 0.08`)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/warning: 3 of 29 rows .* --outliers allows for 2/),
  });
});

test.each([
  ['trials --problem mixed --fresh-problem', /--fresh-problem needs --problem uniform or --problem gaussian/],
  [`${FRESH} --problem-seed 2`, /--problem-seed has no use with --fresh-problem/],
  [`${FRESH} --cols 91`, /at least as many rows as columns/],
  [`${FRESH} --outliers 0.1`, /--outliers is for the methods/],
])('%s is refused', async (line, message) => {
  expect(await inFolder(line)).toMatchObject({ code: 2, stderr: expect.stringMatching(message) });
});
