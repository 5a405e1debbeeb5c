// The files in version-1/ are what commit 8835261 gave, and those in second-release/ what 044ed98 gave. Never write
// them again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { flat } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
import { kaczmarz, scratchFolder } from '../support/process.ts';
import { relativeError } from '../support/systems.ts';
import { observeEndings, observeHistories, observeNames } from './observe.ts';

const RELEASES = ['version-1', 'second-release'];
const pathOf = (name) => join(import.meta.dirname, name.includes('.') ? name : `${name}.json`);
const released = (name) => JSON.parse(readFileSync(pathOf(name), 'utf8'));
const inReleases = (name) => RELEASES.flatMap((release) => Object.entries(released(`${release}/${name}`)));
const printed = async (...args) => JSON.parse((await kaczmarz([...args, '--json'])).stdout);

test('every export, option, result field and flag is still there', async () => {
  const today = await observeNames();
  for (const [kind, names] of inReleases('names'))
    expect(
      names.filter((name) => !today[kind].includes(name)),
      kind,
    ).toEqual([]);
});

test('runs end with the same statuses and exit codes', async () => {
  const today = await observeEndings();
  for (const [name, ending] of inReleases('endings')) expect(today[name], name).toEqual(ending);
});

test.each(BACKENDS)('each seed draws the same rows, starts and noise on $backend', async ({ backend }) => {
  const today = await observeHistories(backend);
  for (const [name, history] of inReleases('histories')) {
    // A driver's logarithm and cosine, which make the noise, may be coarser than float32.
    const inFloat32 = backend === 'webgpu' && name.includes('noise') ? 1e-3 : 1e-5;
    expect(relativeError(today[name], history), name).toBeLessThan(
      backend === 'reference' ? 1e-14 : inFloat32,
    );
  }
});

test.each(['shard', 'webgpu-shard'])('the saved %ss merge whole', async (name) => {
  const names = [`version-1/${name}-1`, `version-1/${name}-2`];
  const shards = names.map(released);
  expect(await printed('merge', ...names.map(pathOf))).toMatchObject({
    options: shards[0].options,
    errors: shards.flatMap(({ errors }) => errors),
    x: shards.flatMap(({ x }) => x),
  });
});

test('the saved shards of a sweep merge to the same summary', async () => {
  const [shards, summary] = [
    [1, 2].map((i) => `second-release/sweep-shard-${i}`),
    join(scratchFolder(), 's.csv'),
  ];
  const merged = await printed('merge', ...shards.map(pathOf), '--summary', summary);
  const [first, second] = shards.map(released);
  expect(merged.map(({ errors }) => errors)).toEqual(
    first.map(({ errors }, i) => [...errors, ...second[i].errors]),
  );
  const records = (path) => {
    const [names, ...rows] = readFileSync(path, 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    return rows.map((row) => Object.fromEntries(names.map((name, j) => [name, row[j]])));
  };
  expect(records(summary)).toMatchObject(records(pathOf('second-release/sweep-summary.csv')));
});

test('the saved result of several right-hand sides gives its x back', async () => {
  const [A, B, saved] = ['A.txt', 'B.txt', 'solve-many'].map((name) => pathOf(`second-release/${name}`));
  const { x } = await printed('solve', A, B, '--x0', saved, '--max-iterations', '0');
  expect(x).toEqual(released('second-release/solve-many').x);
});

test.each([
  ['version-1/solve', '--problem uniform --rows 6 --cols 2'],
  ['version-1/solve-complex', '--problem bandlimited --rows 12 --cols 3 --noise 0.1'],
  ['second-release/solve-damped', '--problem uniform --rows 6 --cols 2 --damping 1 --lower 0'],
])('the saved result %s.json gives its x back', async (name, problem) => {
  const saved = released(name);
  const resumed = await printed(
    'solve',
    ...problem.split(' '),
    '--x0',
    pathOf(name),
    '--max-iterations',
    '0',
  );
  expect(flat(resumed.x)).toEqual(flat(saved.x));
  expect((await printed('solve', ...problem.split(' '), '--x0', pathOf(name))).status).toBe(saved.status);
});
