import { afterEach, describe, expect, test, vi } from 'vitest';
import { MODEL, solveTimes } from '../../src/backends/costs.ts';
import { describeAdapter, forgetDevice, sharedDevice } from '../../src/backends/webgpu/device.ts';
import { platform } from '../../src/core/platform.ts';
import { prepare, runTrials, solve, solveMany } from '../../src/node.ts';
import { poseAsHardware } from '../support/gpu.ts';
import { runModule } from '../support/process.ts';
import { realSystem } from '../support/systems.ts';

afterEach(() => vi.restoreAllMocks());

const { A, b, solution } = realSystem({ m: 30, n: 100 });
// The choice follows from the size asked for, so the run itself can be skipped.
const large = { solution, trials: 1024, iterations: 1e5, signal: AbortSignal.abort() };
const chosen = async (options) => (await runTrials(A, b, options)).backend;

test('a small job goes to the cpu without waking WebGPU', async () => {
  const gpu = vi.spyOn(platform, 'gpu');
  const expected = {
    name: 'cpu',
    reason: expect.stringMatching(/^the job would not repay a GPU: an estimated \S+ s on the cpu/),
  };
  expect(await chosen({ solution })).toMatchObject(expected);
  expect((await solve(A, b)).backend).toMatchObject(expected);
  expect(gpu).not.toHaveBeenCalled();
});

test('a large job goes to a GPU only if that is hardware, and float32 will do', async () => {
  const device = await sharedDevice();
  const expected = describeAdapter(device).software ? /software driver/ : /large enough/;
  expect((await chosen(large)).reason).toMatch(expected);
  poseAsHardware(device);
  expect(await chosen(large)).toMatchObject({
    name: 'webgpu',
    reason: expect.stringMatching(/^the job is large enough to repay the GPU/),
  });
  expect(await chosen({ ...large, precision: 'f64' })).toMatchObject({
    name: 'cpu',
    reason: 'WebGPU has no float64',
  });
  expect(await chosen({ ...large, backend: 'cpu' })).toMatchObject({
    name: 'cpu',
    reason: 'asked for by name',
  });
});

test('a back end asked for by name is refused rather than replaced', () =>
  expect(chosen({ backend: 'webgpu', precision: 'f64' })).rejects.toThrow(/WebGPU has no float64/));

test('the model gives a GPU the solves that read many rows for each that they upload', () => {
  const gain = (rows, cols, perRow, isDamped, columns, precision = 'f64') => {
    const matrix = {
      rows,
      cols,
      parts: 1,
      sparse: perRow < cols ? { indptr: { [rows]: rows * perRow } } : undefined,
    };
    const { cpu, gpu } = solveTimes(matrix, isDamped, columns, precision);
    return cpu / gpu;
  };
  expect(gain(1e6, 500, 500, false, 1, 'f32')).toBeGreaterThan(2);
  expect(gain(1e4, 100, 100, false, 1, 'f32')).toBeLessThan(1);
  expect(
    [gain(2e4, 500, 500, false, 1), gain(1e6, 100, 100, false, 1), gain(5000, 4096, 80, true, 1)].map(
      (value) => value < 1,
    ),
  ).toEqual([true, true, true]);
  expect(
    [gain(3e4, 1e4, 1e4, false, 1), gain(4e5, 2.6e5, 600, true, 1), gain(23_168, 16_384, 150, true, 64)].map(
      (value) => value > 2,
    ),
  ).toEqual([true, true, true]);
});

describe("when the GPU that 'auto' chose fails", () => {
  const [constants, job, steps] = [{ ...MODEL }, { seed: 1 }, { seed: 1, maxIterations: 1e6 }];
  afterEach(() => Object.assign(MODEL, constants));

  const FAILURES = {
    'to compile': (device) =>
      vi.spyOn(device, 'createComputePipelineAsync').mockRejectedValue(new Error('no compiler')),
    'to allocate': (device) =>
      vi.spyOn(device, 'popErrorScope').mockResolvedValue(new (class GPUOutOfMemoryError {})()),
    'again and again': (device) =>
      vi
        .spyOn(device.queue.constructor.prototype, 'submit')
        .mockImplementation(() => void sharedDevice().then((next) => next.destroy())),
  };

  test.each(Object.keys(FAILURES))('%s, the cpu runs the job and says why', async (failure) => {
    MODEL.cpuWork = 1e3;
    const calls = [
      (where) => runTrials(A, b, { ...job, ...where, iterations: 10 }),
      (where) => solve(A, b, { ...steps, ...where }),
      (where) =>
        prepare(A, { ...where, damping: 1 }).then((solver) => solver.solve(b, steps).finally(solver.close)),
      (where) =>
        solveMany(
          A,
          b.map((value) => [value, 1]),
          { ...steps, ...where, damping: 1 },
        ),
    ];
    for (const call of calls.slice(0, failure === 'to compile' ? 4 : 2)) {
      // A fresh device has no pipelines to fall back on.
      forgetDevice(await sharedDevice());
      FAILURES[failure](poseAsHardware(await sharedDevice()));
      const { backend, x } = await call({});
      vi.restoreAllMocks();
      expect(backend).toMatchObject({
        name: 'cpu',
        reason: expect.stringMatching(/^the GPU failed \(.+\)$/),
      });
      expect(x).toEqual((await call({ backend: 'cpu' })).x);
    }
  });
});

test("in a worker thread 'auto' keeps clear of WebGPU, so that the thread can be terminated", async () => {
  const inWorker = `import('kaczmarz-gpu').then(async ({ problems, runTrials }) => {
    const { A, b, solution } = problems.uniform();
    const job = { solution, trials: 1024, iterations: 1e6, threads: 1 };
    const { backend } = await runTrials(A, b, { ...job, signal: AbortSignal.abort() });
    await runTrials(A, b, { ...job, onProgress: () => require('node:worker_threads').parentPort.postMessage(backend) });
  })`;
  const { code, stdout } =
    await runModule(`import { once } from 'node:events'; import { Worker } from 'node:worker_threads';
    const worker = new Worker(${JSON.stringify(inWorker)}, { eval: true, execArgv: [] });
    const [{ name, reason }] = await once(worker, 'message');
    await worker.terminate();
    console.log(name, reason);`);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^cpu this is a worker thread/)]);
});
