// The files in version-1/ are what the first release gave. Never write them again.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { flat } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
import { kaczmarz } from '../support/process.ts';
import { relativeError } from '../support/systems.ts';
import { observeEndings, observeHistories, observeNames } from './observe.ts';

const pathOf = (name) => join(import.meta.dirname, 'version-1', `${name}.json`);
const released = (name) => JSON.parse(readFileSync(pathOf(name), 'utf8'));
const printed = async (...args) => JSON.parse((await kaczmarz([...args, '--json'])).stdout);

test('every export, option, result field and flag is still there', async () => {
  const today = await observeNames();
  for (const [kind, names] of Object.entries(released('names')))
    expect(
      names.filter((name) => !today[kind].includes(name)),
      kind,
    ).toEqual([]);
});

test('runs end with the same statuses and exit codes', async () => {
  expect(await observeEndings()).toEqual(released('endings'));
});

test.each(BACKENDS)('each seed draws the same rows on $backend', async ({ backend }) => {
  const today = await observeHistories(backend);
  for (const [name, history] of Object.entries(released('histories')))
    expect(relativeError(today[name], history), name).toBeLessThan(backend === 'reference' ? 1e-14 : 1e-5);
});

test.each(['shard', 'webgpu-shard'])('the saved %ss merge whole', async (name) => {
  const names = [`${name}-1`, `${name}-2`];
  const shards = names.map(released);
  expect(await printed('merge', ...names.map(pathOf))).toMatchObject({
    options: shards[0].options,
    errors: shards.flatMap(({ errors }) => errors),
    x: shards.flatMap(({ x }) => x),
  });
});

test.each([
  ['solve', '--problem uniform --rows 6 --cols 2'],
  ['solve-complex', '--problem bandlimited --rows 12 --cols 3 --noise 0.1'],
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
