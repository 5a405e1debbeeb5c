import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, hasCommand, kaczmarz, run, scratchFolder } from '../support/process.ts';

const STUDY =
  'trials --problem uniform --rows 40 --cols 9 --noise 0.01 --trials 10 --iterations 300 --seed 7'.split(' ');
const SHARDS = ['s1.json', 's2.json', 's3.json', 's4.json'];

test.skipIf(!hasCommand('parallel', '--version')).each([
  ['--method', 'hybrid'],
  ['--backend', 'webgpu'],
])(
  'four shards under GNU parallel merge into the single run, but for their time (%s %s)',
  async (...flags) => {
    const cwd = scratchFolder();
    const shard = [process.execPath, CLI, ...STUDY, ...flags, '--shard', '{}/4', '--out', 's{}.json'];
    expect(
      (await run('parallel', ['--halt', 'now,fail=1', ...shard, ':::', '1', '2', '3', '4'], { cwd })).code,
    ).toBe(0);
    expect((await kaczmarz(['merge', ...SHARDS.toReversed(), '--out', 'merged.json'], { cwd })).code).toBe(0);
    await kaczmarz([...STUDY, ...flags, '--out', 'single.json'], { cwd });
    const untimed = (name) => readFileSync(join(cwd, name), 'utf8').replace(/"milliseconds":[\d.]+/, '');
    expect(untimed('merged.json')).toBe(untimed('single.json'));
  },
);

test('merge refuses what does not make up one study', async () => {
  const cwd = scratchFolder();
  const make = (out, shard, ...flags) =>
    kaczmarz([...STUDY, '--shard', shard, '--out', out, ...flags], { cwd });
  await Promise.all([
    make('s1.json', '1/4'),
    make('s3.json', '3/4'),
    make('seed.json', '2/4', '--seed', '8'),
    make('system.json', '2/4', '--c', '0.5'),
    make('option.json', '2/4', '--relaxation', '1.1'),
    make('backend.json', '2/4', '--backend', 'reference'),
    make('halves.json', '2/2'),
  ]);
  const text = readFileSync(join(cwd, 's3.json'), 'utf8');
  const edits = {
    'cut.json': text.slice(0, -200),
    'aborted.json': text.replace('"complete"', '"aborted"'),
    'short.json': text.replace(/"errors":\[[^,]*,/, '"errors":['),
    'future.json': text.replace('"formatVersion":1', '"formatVersion":2'),
    'other.json': '{"kind":"solve"}',
  };
  for (const [name, content] of Object.entries(edits)) writeFileSync(join(cwd, name), content);

  for (const [name, message] of Object.entries({
    's3.json': 'Missing shards of 2srk: 2/4, 4/4.',
    's1.json': 's1.json: it overlaps s1.json',
    'seed.json': 'seed.json: its seed is 8, but s1.json has 7',
    'system.json': 'system.json: its system',
    'option.json': 'its option relaxation is "1.1"',
    'backend.json': 'its back end is "reference float64"',
    'halves.json': 'its number of shards is 2',
    'cut.json': 'cut.json: it is not JSON, or is cut short',
    'aborted.json': 'cut off before the end',
    'short.json': 'its histories are damaged or cut off',
    'future.json': 'format version 2',
    'other.json': 'not a result',
  })) {
    expect(await kaczmarz(['merge', 's1.json', name], { cwd })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  }
});

test('merge tells of different GPUs, and knows one GPU under its earlier name', async () => {
  const cwd = scratchFolder();
  const shards = [1, 2].map((i) =>
    JSON.parse(readFileSync(join(import.meta.dirname, `../compatibility/version-1/webgpu-shard-${i}.json`))),
  );
  const merged = async (...names) => {
    for (const [i, adapter] of names.entries())
      writeFileSync(
        join(cwd, SHARDS[i]),
        JSON.stringify({ ...shards[i], backend: { ...shards[i].backend, adapter } }),
      );
    const { stdout, stderr } = await kaczmarz(['merge', ...SHARDS.slice(0, 2), '--json'], { cwd });
    return [JSON.parse(stdout).backend.adapter, /different GPUs/.test(stderr)];
  };
  expect(await merged('Driver 5', 'gx-1, Driver 5')).toEqual(['gx-1, Driver 5', false]);
  expect(await merged('gx-1, Driver 5', 'gx-2, Driver 5')).toEqual([
    'gx-1, Driver 5 and gx-2, Driver 5',
    true,
  ]);
});
