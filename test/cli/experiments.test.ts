import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kaczmarz, NO_ADAPTER, scratchFolder } from '../support/process.ts';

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
    expect(svg.match(/aria-label="area"/g)).toHaveLength(2);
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
  [['paper', '--trials', '0'], /'trials' must be a whole number/],
  [['papers'], /unknown command/],
])('%j is a usage error', async (args, message) => {
  const { code, stderr } = await kaczmarz(args);
  expect(code).toBe(2);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test('bench gives a table and JSON, with the time in each part of the work', async () => {
  const out = join(scratchFolder(), 'bench.json');
  const { code, stdout } = await kaczmarz([
    'bench',
    '--cols',
    '16,40',
    '--trials',
    '40',
    '--duration',
    '20',
    '--out',
    out,
  ]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/M steps\/s +total +kernel +draw +upload +readback +first call/);
  const { measurements } = JSON.parse(readFileSync(out, 'utf8'));
  expect(measurements.map(({ backend }) => backend.name).join()).toBe('webgpu,webgpu,cpu,webgpu,webgpu,cpu');
  expect(Object.keys(measurements[0].milliseconds).sort().join()).toBe(
    'draw,firstCall,kernel,readback,total,upload',
  );
  expect(measurements[0].milliseconds.kernel).toBeGreaterThan(0);
});
