import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { ISOLATING_HEADERS, launchBrowser, serveFolder } from '../support/browser.ts';
import { ROOT, scratchFolder } from '../support/process.ts';

/** These run in the browser, and so may use nothing from this file. */
const CHECKS = {
  async webgpu({ problems, runTrials, solve }) {
    const gap = (p, q) => Math.hypot(...p.map((value, i) => value - q[i])) / Math.hypot(...q);
    const { A, b, solution } = problems.uniform({ rows: 2000, cols: 50, c: 0.5 });
    const options = { solution, trials: 9, iterations: 50, seed: 1 };
    const truth = await runTrials(A, b, { ...options, backend: 'reference' });
    const trials = await Promise.all(
      [{}, { kernel: 'workgroup' }, { kernel: 'subgroup' }].map((more) =>
        runTrials(A, b, { ...options, backend: 'webgpu', ...more }),
      ),
    );
    const [solved, exact] = await Promise.all(
      ['webgpu', 'reference'].map((backend) => solve(A, b, { backend, finish: 'none' })),
    );
    return {
      names: [...trials, solved].map(({ backend }) => backend.name),
      trialGap: Math.max(...trials.map(({ errors }) => gap(errors, truth.errors))),
      solveGap: gap(solved.x, exact.x),
    };
  },

  async lostDevice({ problems, runTrials }) {
    const devices = [];
    const { requestDevice } = GPUAdapter.prototype;
    GPUAdapter.prototype.requestDevice = async function (descriptor) {
      devices.push(await requestDevice.call(this, descriptor));
      return devices.at(-1);
    };
    const { A, b, solution } = problems.uniform();
    const options = { backend: 'webgpu', solution, iterations: 8000, seed: 1 };
    const resumed = await runTrials(A, b, { ...options, onProgress: () => devices[0].destroy() });
    return {
      devices: devices.length,
      same: `${resumed.errors}` === `${(await runTrials(A, b, options)).errors}`,
    };
  },

  async batchInEveryFrame({ prepareBatch }) {
    const device = await (await navigator.gpu.requestAdapter()).requestDevice();
    const batch = await prepareBatch({ count: 100, rows: 2, cols: 1 }, { device, sharedMatrix: true });
    const usage = GPUBufferUsage.STORAGE | GPUBufferUsage.COPY_DST | GPUBufferUsage.COPY_SRC;
    const [A, b, x] = [8, 800, 400].map((size) => device.createBuffer({ size, usage }));
    const seen = device.createBuffer({ size: 40, usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST });
    device.queue.writeBuffer(A, 0, Float32Array.of(2, 2));
    const calls = { createBuffer: 0, mapAsync: 0, submit: 0 };
    for (const [type, name] of [
      [GPUDevice, 'createBuffer'],
      [GPUBuffer, 'mapAsync'],
      [GPUQueue, 'submit'],
    ]) {
      const original = type.prototype[name];
      type.prototype[name] = function (...given) {
        calls[name]++;
        return original.apply(this, given);
      };
    }
    for (let frame = 0; frame < 10; frame++) {
      await new Promise(requestAnimationFrame);
      device.queue.writeBuffer(b, 0, new Float32Array(200).fill(2 * frame));
      const encoder = device.createCommandEncoder();
      batch.encode(encoder, { A, b, x });
      encoder.copyBufferToBuffer(x, 396, seen, 4 * frame, 4);
      device.queue.submit([encoder.finish()]);
    }
    const inLoop = { ...calls };
    await seen.mapAsync(GPUMapMode.READ);
    return { ...inLoop, x: Array.from(new Float32Array(seen.getMappedRange())) };
  },

  async firstRequestFails({ solve }) {
    const { requestAdapter } = GPU.prototype;
    GPU.prototype.requestAdapter = async () => {
      GPU.prototype.requestAdapter = requestAdapter;
      return null;
    };
    return (await solve([[2]], [4], { backend: 'webgpu' })).status;
  },

  async solveOnThreads({ problems, solve }) {
    const { A, b } = problems.uniform({ rows: 8000, cols: 200, noise: 0.01 });
    // A helper joins in only once it has started, which takes the first few solves.
    const results = [];
    for (const threads of [1, ...Array(12).fill(2)]) {
      results.push(await solve(A, b, { backend: 'cpu', threads, seed: 1 }));
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    return {
      status: results[0].status,
      answers: new Set(results.map(({ x }) => `${x}`)).size,
      adapter: results.at(-1).backend.adapter,
    };
  },

  async withoutWebGpu({ problems, runTrials, solve }) {
    const { A, b, solution } = problems.uniform();
    const options = { solution, trials: 1024, iterations: 9000, seed: 1 };
    const [spread, alone] = [
      await runTrials(A, b, { ...options, threads: 2 }),
      await runTrials(A, b, { ...options, threads: 1 }),
    ];
    return {
      backend: spread.backend,
      reason: (await runTrials(A, b, { ...options, iterations: 1e6, signal: AbortSignal.abort() })).backend
        .reason,
      same: `${spread.errors}` === `${alone.errors}`,
      isolated: crossOriginIsolated,
      refusal: await solve(A, b, { backend: 'webgpu' }).catch((error) => `${error}`),
    };
  },
};

async function inBrowser(check, { webgpu = true, inWorker = false, headers = {} } = {}) {
  const folder = scratchFolder();
  const contents = `import * as library from 'kaczmarz-gpu'; export const result = ({ ${CHECKS[check]} }).${check}(library);`;
  buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    format: 'esm',
    outfile: join(folder, 'check.js'),
  });
  const browser = await launchBrowser({ webgpu });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(await serveFolder(folder, headers));
  const run = `import('${page.url()}check.js').then(({ result }) => result)`;
  if (!inWorker) return page.evaluate(run);
  const script = JSON.stringify(`${run}.then(postMessage, (error) => postMessage(String(error)))`);
  return page.evaluate(`new Promise((done) => {
    new Worker(URL.createObjectURL(new Blob([${script}]))).onmessage = ({ data }) => done(data);
  })`);
}

test.each([false, true])(
  'webgpu agrees with the reference in Chromium (in a Web Worker: %s)',
  async (inWorker) => {
    const result = await inBrowser('webgpu', { inWorker });
    expect(result).toMatchObject({ names: ['webgpu', 'webgpu', 'webgpu', 'webgpu'] });
    expect(result.trialGap).toBeLessThan(1e-5);
    expect(result.solveGap).toBeLessThan(1e-7);
  },
);

test('a lost device is replaced in Chromium too', async () => {
  expect(await inBrowser('lostDevice')).toEqual({ devices: 2, same: true });
});

test('with WebGPU off, Web Workers share the trials, with no special headers', async () => {
  expect(await inBrowser('withoutWebGpu', { webgpu: false })).toEqual({
    backend: expect.objectContaining({
      name: 'cpu',
      adapter: 'WebAssembly SIMD, 2 threads',
    }),
    reason: expect.stringMatching(/^there is no WebGPU adapter/),
    same: true,
    isolated: false,
    refusal: expect.stringMatching(/^BackendError: WebGPU is not available.*Chrome/),
  });
});

test('a batch in every frame makes no buffer, submission or readback of its own', async () => {
  const x = Array.from({ length: 10 }, (_, frame) => expect.closeTo(frame, 4));
  expect(await inBrowser('batchInEveryFrame')).toEqual({ createBuffer: 0, mapAsync: 0, submit: 10, x });
});

test('a request for an adapter that fails once is made again', async () => {
  expect(await inBrowser('firstRequestFails')).toBe('solved');
});

test.each([
  ['2 threads', ISOLATING_HEADERS, false],
  ['2 threads', ISOLATING_HEADERS, true],
  ['1 thread', {}, false],
])('a solve runs on %s under the headers %j (in a Web Worker: %s)', async (threads, headers, inWorker) => {
  expect(await inBrowser('solveOnThreads', { webgpu: false, headers, inWorker })).toEqual({
    status: 'least-squares',
    answers: 1,
    adapter: `WebAssembly SIMD, ${threads}`,
  });
});
