import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { CLI, kaczmarz, NO_ADAPTER, scratchFolder } from '../support/process.ts';

test('paper runs on WebGPU, prints its table, and writes figures and numbers', async () => {
  const out = scratchFolder();
  const { code, stdout } = await kaczmarz(['paper', '--out', out]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^0\.9 +0\.99\d+ +\S+ +\d\.\de-[56] +[89]\.\de-1/m);
  expect(stdout).toMatch(/Back end: webgpu/);
  const { experiments } = JSON.parse(readFileSync(join(out, 'paper.json'), 'utf8'));
  expect(experiments.map(({ c }) => c)).toEqual([0.9, 0.5, 0.2, -0.1, -0.5]);
  for (const { c, twoSubspace, rk } of experiments) {
    expect([twoSubspace.trials, twoSubspace.iterations, rk.iterations]).toEqual([40, 5000, 10_000]);
    expect(twoSubspace.mean[50]).toBeLessThan(rk.mean[50]);
    const svg = readFileSync(join(out, `convergence-c${c}.svg`), 'utf8');
    expect([svg.match(/aria-label="area"/g).length, svg.includes('Forecast')]).toEqual([2, true]);
  }
  const report = readFileSync(join(out, 'report.html'), 'utf8');
  expect(report.match(/<svg/g)).toHaveLength(13);
  expect(readdirSync(out).filter((name) => name.endsWith('.svg'))).toHaveLength(13);
  expect(report).not.toMatch(/NaN|src=|href=/);
});

test('devices names the adapter, or says how to get one', async () => {
  expect(JSON.parse((await kaczmarz(['devices', '--json'])).stdout).webgpu.adapter).toMatch(/\w/);
  expect((await kaczmarz(['devices'], { env: NO_ADAPTER })).stdout).toMatch(/no adapter was found.*driver/);
});

test.each([
  [['paper', '--trials', 'many'], /Expected a number/],
  [['paper', '--trials', '0'], /--trials must be a whole number/],
  [['papers'], /unknown command/],
])('%j is a usage error', async (args, message) => {
  const { code, stderr } = await kaczmarz(args);
  expect(code).toBe(2);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});

function start(cwd, line) {
  const child = spawn(process.execPath, [CLI, ...line.split(' ')], { cwd });
  const said = { text: '' };
  child.stderr.on('data', (text) => {
    said.text += text;
  });
  return { said, interrupt: async () => child.kill('SIGINT') && (await once(child, 'close'))[0] };
}

test('Ctrl-C keeps the experiments of paper that have finished', async () => {
  const cwd = scratchFolder();
  const { said, interrupt } = start(cwd, 'paper --backend cpu --iterations 100000');
  await vi.waitUntil(() => said.text.includes('Finished'), { timeout: 60_000 });
  expect(await interrupt()).toBe(1);
  expect(JSON.parse(readFileSync(join(cwd, 'results/paper.json'))).experiments[0].twoSubspace.status).toBe(
    'complete',
  );
  expect(readFileSync(join(cwd, 'results/report.html'), 'utf8')).toMatch(/was interrupted/);
});

test('Ctrl-C ends analyze as not finished', async () => {
  const cwd = scratchFolder();
  const { said, interrupt } = start(
    cwd,
    'analyze --problem uniform --rows 1500 --cols 1400 --out out/a.json',
  );
  await vi.waitUntil(() => existsSync(join(cwd, 'out')), { timeout: 60_000 });
  await sleep(3000);
  expect([await interrupt(), said.text]).toEqual([1, 'Interrupted before there was a result.\n']);
});
