import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser, serveFolder } from '../support/browser.ts';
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

  async firstRequestFails({ solve }) {
    const { requestAdapter } = GPU.prototype;
    GPU.prototype.requestAdapter = async () => {
      GPU.prototype.requestAdapter = requestAdapter;
      return null;
    };
    return (await solve([[2]], [4], { backend: 'webgpu' })).status;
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
      same: `${spread.errors}` === `${alone.errors}`,
      isolated: crossOriginIsolated,
      refusal: await solve(A, b, { backend: 'webgpu' }).catch((error) => `${error}`),
    };
  },
};

async function inBrowser(check, { webgpu = true, inWorker = false } = {}) {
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
  await page.goto(await serveFolder(folder));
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
      reason: 'there is no WebGPU adapter',
    }),
    same: true,
    isolated: false,
    refusal: expect.stringMatching(/^BackendError: WebGPU is not available.*Chrome/),
  });
});

test('a request for an adapter that fails once is made again', async () => {
  expect(await inBrowser('firstRequestFails')).toBe('solved');
});
