// The built package as plain files, with no bundler and no import map, under a Content Security Policy.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { analyze, problems } from '../../src/index.ts';
import { ISOLATING_HEADERS, launchBrowser, serveFolder } from '../support/browser.ts';
import { examplesIn } from '../support/manual.ts';
import { ROOT, writeFiles } from '../support/process.ts';

/** Runs in the browser, and so may use nothing from this file. */
async function useLibrary({ analyze, problems, runTrials, solve }, { readSystem }) {
  const gap = (p, q) => Math.hypot(...p.map((value, i) => value - q[i])) / Math.hypot(...q);
  const file = (name, text) => ({ name, bytes: new TextEncoder().encode(text) });
  const system = await readSystem(file('A.csv', 'u,v\n1,2\n3,4\n5,7\n'), file('b.csv', '5\n11\n19\n'));
  // A solve takes threads only from about a million entries.
  const large = problems.gaussian({ rows: 22_000, cols: 50 });
  const solved = await solve(large.A, large.b, { threads: 2 });
  const { A, b, solution } = problems.gaussian({ rows: 200, cols: 20 });
  const trials = await runTrials(A, b, {
    solution,
    trials: 512,
    iterations: crossOriginIsolated ? 40_000 : 500,
    threads: 2,
  });
  const byName = (backend) => solve(system.A, system.b, { backend }).then(({ x }) => [...x], String);
  return {
    fromFiles: [...(await solve(system.A, system.b)).x],
    solve: { backend: solved.backend, error: gap(solved.x, large.solution) },
    trials: { backend: trials.backend, error: trials.max.at(-1) / trials.max[0] },
    rates: (await analyze(A)).rates,
    cpu: await byName('cpu'),
    webgpu: await byName('webgpu'),
  };
}

let browser = null;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

/** The page's own script does the work, since code that a test injects is exempt from parts of a policy. */
async function underPolicy(policy, headers = {}) {
  const folder = writeFiles({
    'index.html': '<!doctype html><script type="module" src="main.js"></script>',
    'main.js': `import * as library from './dist/index.js';
      import * as io from './dist/io.js';
      window.result = (${useLibrary})(library, io);`,
  });
  cpSync(join(ROOT, 'dist'), join(folder, 'dist'), { recursive: true });
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const errors = [];
  page.on('pageerror', ({ message }) => errors.push(message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  await page.goto(await serveFolder(folder, { 'content-security-policy': policy, ...headers }));
  const result = await page.evaluate(() => window.result);
  expect(errors).toEqual([]);
  return result;
}

const ANSWER = [expect.closeTo(1, 5), expect.closeTo(2, 5)];

async function expectRightAnswers(result) {
  expect(result).toMatchObject({ fromFiles: ANSWER, webgpu: ANSWER });
  expect(result.solve.error).toBeLessThan(1e-6);
  expect(result.trials.error).toBeLessThan(1e-5);
  const { rates } = await analyze(problems.gaussian({ rows: 200, cols: 20 }).A);
  for (const bound of ['rk', 'theorem', 'sharp']) expect(result.rates[bound]).toBeCloseTo(rates[bound], 9);
}

test("where WebAssembly is forbidden, 'auto' falls back and says why, and 'cpu' is refused", async () => {
  const result = await underPolicy("default-src 'self'");
  await expectRightAnswers(result);
  const advice = /WebAssembly is forbidden here.*'wasm-unsafe-eval'/;
  for (const { backend } of [result.solve, result.trials])
    expect(backend).toMatchObject({ name: 'reference', reason: expect.stringMatching(advice) });
  expect(result.cpu).toMatch(/^BackendError: /);
  expect(result.cpu).toMatch(advice);
});

test('a policy that allows WebAssembly and blob: workers is enough for threads', async () => {
  const policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:";
  const result = await underPolicy(policy, ISOLATING_HEADERS);
  await expectRightAnswers(result);
  for (const { backend } of [result.solve, result.trials])
    expect(backend).toMatchObject({ name: 'cpu', adapter: 'WebAssembly SIMD, 2 threads' });
  expect(result.cpu).toEqual(ANSWER);
});

test("the manual's page solves from its own shader's buffers, and its next pass reads x", async () => {
  const { code } = examplesIn('docs/browser.md').find(({ name }) => name === 'frame.js');
  const folder = writeFiles({ 'index.html': '<!doctype html>', 'frame.js': code });
  cpSync(join(ROOT, 'dist'), join(folder, 'kaczmarz'), { recursive: true });
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  await page.goto(await serveFolder(folder));
  const result = await page.evaluate(`import('./frame.js').then(async ({ device, lowest, status }) => {
    const staging = device.createBuffer({ size: 4, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(lowest, 0, staging, 0, 4);
    device.queue.submit([encoder.finish()]);
    await staging.mapAsync(GPUMapMode.READ);
    return { status, lowest: new Float32Array(staging.getMappedRange())[0] };
  })`);
  expect(result).toEqual({ status: 'solved', lowest: expect.closeTo(0.25, 4) });
});
