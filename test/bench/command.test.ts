import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { MODEL } from '../../src/backends/costs.ts';
import { sharedDevice } from '../../src/backends/webgpu/device.ts';
import { DEFAULTS, runBenchmark } from '../../src/bench/run.ts';
import '../../src/node.ts';
import { CLI, kaczmarz, NO_ADAPTER, scratchFolder } from '../support/process.ts';

const HOST = {
  processor: '',
  runtime: '',
  signal: new AbortController().signal,
  onNote() {},
  onProgress() {},
};
const savedIn = (cwd) => JSON.parse(readFileSync(join(cwd, 'results/bench.json'), 'utf8'));

async function bench(line, env) {
  const cwd = scratchFolder();
  return { cwd, ...(await kaczmarz(['bench', ...line.split(' ')], { cwd, env })) };
}

test('flags for trials run only those, with the time in each part of the work', async () => {
  const { code, stdout, cwd } = await bench('--cols 16,40 --trials 40 --duration 20 --repeat 2');
  expect(code).toBe(0);
  expect(stdout).toMatch(/M steps\/s +total +kernel +draw +upload +readback +first call/);
  const { measurements, model } = savedIn(cwd);
  expect(measurements.map(({ backend }) => backend.name).join()).toBe('webgpu,webgpu,cpu,webgpu,webgpu,cpu');
  expect(Object.keys(measurements[0].milliseconds).sort().join()).toBe(
    'draw,firstCall,kernel,readback,setUp,total,upload',
  );
  expect(Object.keys(model).filter((name) => model[name] > 0)).toEqual(Object.keys(MODEL));
  expect(stdout).toMatch(/'auto' assumes +measured\ncpuWork: .* 2.0e-7 +\d/);
  expect(measurements[0].milliseconds.kernel).toBeGreaterThan(0);
});

test('every suite runs beside cpu, and the manual names each field that is saved', async () => {
  const { code, cwd } = await bench(
    '--suite trials,solve scan batch --cols 16 --trials 40 --iterations 50 --duration 0 --repeat 2',
  );
  const saved = savedIn(cwd);
  expect([code, saved.status, saved.wrong]).toEqual([0, 'complete', []]);
  for (const place of ['webgpu', 'cpu']) {
    const suites = saved.measurements
      .filter(({ backend }) => backend.name === place)
      .map(({ suite }) => suite);
    expect([...new Set(suites)]).toEqual(['trials', 'solve', 'scan', 'batch']);
  }
  for (const {
    suite,
    iterations,
    samples,
    backend,
    limit,
    bytes,
    flops,
    milliseconds,
  } of saved.measurements) {
    expect([iterations, samples.length]).toEqual([suite === 'trials' ? 50 : 1, 2]);
    const least = 1000 * Math.max(bytes / saved.limits.bytesPerSecond, flops / saved.limits.flopsPerSecond);
    expect(limit?.share).toEqual(backend.name === 'cpu' ? undefined : least / milliseconds.kernel);
  }
  expect(saved.runtime).toBe(`Node ${process.versions.node}`);
  const manual = readFileSync(new URL('../../docs/benchmark.md', import.meta.url), 'utf8');
  const fields = [saved, saved.limits, ...saved.measurements, saved.measurements[0].milliseconds].flatMap(
    Object.keys,
  );
  expect(fields.filter((field) => !new RegExp(`\`[^\`\\n]*\\b${field}\\b[^\`\\n]*\``).test(manual))).toEqual(
    [],
  );
  expect(readFileSync(join(cwd, 'results/bench.svg'), 'utf8')).toMatch(/^<svg[\s\S]*scan, parallel beam/);
});

test('a device that gives wrong answers is reported, and its times are left out', async () => {
  const { queue } = await sharedDevice();
  const [toBuffer, toTexture] = [queue.writeBuffer.bind(queue), queue.writeTexture.bind(queue)];
  // It scales every third entry of each large array of floats.
  const spoilt = (floats) =>
    floats.map((float, i) =>
      floats.length > 1000 && i % 3 === 0 && Math.abs(float) > 1e-30 ? 1.05 * float : float,
    );
  const writers = {
    writeBuffer: (buffer, at, data, start, length) =>
      toBuffer(buffer, at, spoilt(new Float32Array(data, start, length / 4))),
    writeTexture: (texture, data, ...layout) => toTexture(texture, spoilt(new Float32Array(data)), ...layout),
  };
  for (const [name, value] of Object.entries(writers)) {
    Object.defineProperty(queue, name, { value, configurable: true });
    onTestFinished(() => delete queue[name]);
  }
  const settings = { ...DEFAULTS, cols: [16], trials: [40], iterations: 50, duration: 0, repeat: 1 };
  const { wrong, measurements } = await runBenchmark({ ...settings, suites: ['trials', 'solve'] }, HOST);
  expect(wrong.map((fault) => fault.match(/trials|solve/)[0]).join()).toBe('trials,trials,solve,solve');
  expect(wrong[0]).toMatch(
    /^40 trials of 1024×16: on webgpu, with the \w+ kernel, (x is off by|a trial came no nearer)/,
  );
  expect(measurements.map(({ backend }) => backend.name).join()).toBe('cpu,cpu,cpu');
});

test.each([
  ['--kernel subgroup', NO_ADAPTER, /WebGPU is not available/],
  ['--require-gpu', NO_ADAPTER, /WebGPU is not available/],
  ['--repeat 0', {}, /--repeat must be a whole number/],
  ['--trials 40,0', {}, /--trials must be a whole number/],
  ['--suite scans', {}, /Expected some of trials, solve, scan, batch/],
])('bench %s exits with 2, and saves nothing', async (line, env, message) => {
  const { code, stderr, cwd } = await bench(line, env);
  expect([code, existsSync(join(cwd, 'results/bench.json'))]).toEqual([2, false]);
  expect(stderr).toMatch(message);
});

test('--require-gpu takes hardware alone', async () => {
  const { software } = JSON.parse((await kaczmarz(['devices', '--json'])).stdout).webgpu;
  const { code, stderr } = await bench('--require-gpu --suite scan --repeat 1');
  expect([code, /--require-gpu needs hardware/.test(stderr)]).toEqual(software ? [2, true] : [0, false]);
});

test('with no adapter it times cpu, and an interrupt keeps the samples so far', async () => {
  const cwd = scratchFolder();
  const words = 'bench --cols 16 --trials 40 --duration 0 --repeat 1000000'.split(' ');
  const child = spawn(process.execPath, [CLI, ...words], { cwd, env: { ...process.env, ...NO_ADAPTER } });
  onTestFinished(() => child.kill('SIGKILL'));
  await once(child.stderr, 'data');
  await sleep(4000);
  child.kill('SIGINT');
  expect((await once(child, 'close'))[0]).toBe(1);
  const { status, adapter, measurements } = savedIn(cwd);
  expect([status, adapter, measurements.length]).toEqual(['aborted', null, 1]);
  expect(measurements[0].samples.length).toBeGreaterThan(1);
});
