// All samples here are made up: nothing is timed.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compare } from '../../src/bench/compare.ts';
import { studentQuantile } from '../../src/bench/student.ts';
import { randomStream } from '../../src/core/random.ts';
import { kaczmarz, ROOT, writeFiles } from '../support/process.ts';
import { list } from '../support/systems.ts';

const timing = (samples, more = {}) => ({
  ...{ suite: 'trials', problem: 'coherent', rows: 1024, cols: 16, trials: 40, iterations: 100, samples },
  backend: { name: 'webgpu', kernel: 'subgroup' },
  milliseconds: { setUp: 0 },
  ...more,
});
const STEADY = [100, 101, 99, 102, 98];
const times = (factor, samples = STEADY) => samples.map((time) => factor * time);
const saved = (measurements, more) =>
  JSON.stringify({ formatVersion: 1, kind: 'bench', measurements, ...more });
const run = (old, now, ...flags) =>
  kaczmarz(['compare', 'old.json', 'new.json', ...flags], {
    cwd: writeFiles({ 'old.json': old, 'new.json': now }),
  });

// From scipy.stats.t.ppf((1 + chance) / 2, freedom).
test.each([
  [0.95, 1, 12.7062047],
  [0.95, 2, 4.3026527],
  [0.99, 5, 4.032143],
  [0.999, 8, 5.0413054],
  [0.95, 100, 1.9839715],
])('a chance of %d with %i degrees of freedom is within t = %d', (chance, freedom, t) =>
  expect(studentQuantile(chance, freedom)).toBeCloseTo(t, 6),
);

test('the intervals of a whole comparison hold together in 95% of comparisons', () => {
  const { normal } = randomStream(1);
  const made = (factor) =>
    list(12, (cols) =>
      timing(
        list(5, () => factor * Math.exp(0.1 * normal())),
        { cols },
      ),
    );
  const misses = list(1000, () => compare(made(1), made(1.3)).ratios).filter((ratios) =>
    ratios.some(({ interval: [low, high] }) => low > 1.3 || high < 1.3),
  );
  expect(misses.length).toBeGreaterThan(25);
  expect(misses.length).toBeLessThan(75);
});

test('times are compared for a unit of work, and a share of set-up that differs widens the interval', () => {
  const [same] = compare([timing(STEADY)], [timing(times(4), { iterations: 400 })]).ratios;
  expect(same.ratio).toBeCloseTo(1, 12);
  // Each run takes 30 ms and 0.7 ms a step.
  const [short, long] = [100, 800].map((iterations) =>
    timing(times(0.3 + 0.007 * iterations), { iterations, milliseconds: { setUp: 30 } }),
  );
  const [{ ratio, interval }] = compare([long], [short]).ratios;
  expect(ratio).toBeGreaterThan(1.3);
  expect(interval[0]).toBeLessThan(1);
});

test.each([
  [{ adapter: 'one', peaks: [2, 2] }, 0],
  [{ adapter: 'one', peaks: [3, 3] }, 1],
  [{ adapter: 'another', peaks: [2, 2] }, 1],
])('a run that is slower by half, on %j after peaks of 3, exits with %i', async (machine, exitCode) => {
  const old = saved([timing(STEADY)], { adapter: 'one', peaks: [3, 3] });
  expect((await run(old, saved([timing(times(1.5))], machine), '--fail-above', '10')).code).toBe(exitCode);
});

test('jobs match by their kernel first, and else across kernels', () => {
  const on = (kernel, factor, more) =>
    timing(times(factor), { backend: { name: 'webgpu', kernel }, ...more });
  const { ratios, onlyOld, onlyNew } = compare(
    [on('thread', 2), on('subgroup', 1), on('thread', 1, { cols: 7 })],
    [on('workgroup', 6), on('subgroup', 1), on('thread', 1, { rowGenerator: 'host' })],
  );
  expect(ratios.map(({ backend, ratio }) => [backend, ratio])).toEqual([
    ['webgpu thread → webgpu workgroup', expect.closeTo(3, 9)],
    ['webgpu subgroup', 1],
  ]);
  expect(onlyOld).toEqual(['40 trials of 1024×7 on webgpu thread']);
  expect(onlyNew).toEqual(['40 trials of 1024×16 on webgpu thread, host rows']);
});

test.each([
  ['the same', STEADY, STEADY, 0],
  ['5% slower', STEADY, times(1.05), 0],
  ['twice as fast', STEADY, times(0.5), 0],
  ['slower by half', STEADY, times(1.5), 1],
  ['slower by half than one old sample', [100], times(1.5), 1],
  ['20% slower within a wide spread', [70, 100, 140, 90, 110], times(1.2, [70, 100, 140, 90, 110]), 0],
  ['the same but for one stall', STEADY, [100, 101, 99, 102, 900], 0],
  ['slower, with one sample each', [100], [200], 0],
])('--fail-above 10, where the new run is %s', async (_, old, now, expected) => {
  const { code, stderr } = await run(saved([timing(old)]), saved([timing(now)]), '--fail-above', '10');
  expect(code).toBe(expected);
  expect(stderr).toMatch(expected ? /takes 50% longer/ : now.length > 1 ? /^$/ : /no slowdown can be shown/);
});

test('it shows what differs between the machines, and fails nothing unasked', async () => {
  const [old, now] = [1, 2].map((factor) =>
    saved([timing(times(factor))], { driver: `v${factor}`, cores: 2 }),
  );
  const { code, stdout } = await run(old, now);
  expect(code).toBe(0);
  expect(stdout).toMatch(/ 2\.00 +1\.9\d to 2\.0\d +slower\n[\s\S]*What differs:\ndriver: v1 → v2\n$/);
  expect(JSON.parse((await run(old, now, '--json')).stdout).differences).toEqual({ driver: ['v1', 'v2'] });
});

test.each([
  [saved([timing(STEADY, { cols: 17 })]), /old.json and new.json share no measurement/],
  [saved([timing([100, -1])]), /new.json: measurement 1 has no valid "samples"/],
  [saved([timing(STEADY), null]), /new.json: measurement 2 has no valid/],
  [saved([], { formatVersion: 2 }), /new.json: it has format version 2/],
  ['{"kind": "solve"}', /new.json: it is not a result of "kaczmarz bench"/],
  ['{"kind": "ben', /new.json: it is not JSON/],
])('a file that cannot be compared exits with 2: %#', async (now, message) =>
  expect(await run(saved([timing(STEADY)]), now)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  }),
);

test('what the two releases saved lines up, with each other and with a run of today', async () => {
  const [first, second] = ['version-1', 'second-release'].map((folder) =>
    join(ROOT, 'test/compatibility', folder, 'bench.json'),
  );
  const cwd = writeFiles({});
  await kaczmarz(
    'bench --cols 16 --trials 40 --duration 0 --iterations 8 --repeat 2 --out now.json'.split(' '),
    { cwd },
  );
  for (const other of [second, 'now.json']) {
    const { ratios, onlyOld } = JSON.parse(
      (await kaczmarz(['compare', first, other, '--json'], { cwd })).stdout,
    );
    expect([ratios.length, onlyOld]).toEqual([3, []]);
    expect(ratios[0].interval === null).toBe(other === second);
  }
});
