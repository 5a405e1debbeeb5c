import { afterEach, describe, expect, test, vi } from 'vitest';
import { sharedDevice } from '../../src/backends/webgpu/device.ts';
import { platform } from '../../src/core/platform.ts';
import {
  BackendError,
  DeviceLostError,
  MemoryError,
  prepare,
  problems,
  runTrials,
  solve,
  solveMany,
} from '../../src/node.ts';
import { withDevice } from '../support/gpu.ts';
import { runModule } from '../support/process.ts';

const { A, b, solution } = problems.uniform({ rows: 2000, cols: 60 });
const TRIALS = {
  backend: 'webgpu',
  solution,
  trials: 64,
  iterations: 12_000,
  recordEvery: 100,
  averageFrom: 50,
  seed: 1,
};
const SOLVE = { backend: 'webgpu', pairs: 8, seed: 1 };

afterEach(() => vi.restoreAllMocks());

/** A progress callback that acts on its nth call only. */
function onCall(n, act) {
  let calls = 0;
  return () => ++calls === n && act();
}

describe('a lost device', () => {
  test.each([
    [1, undefined],
    [3, 20],
  ])('of our own is replaced at report %i, and trials end the same', async (n, batchSize) => {
    const device = await sharedDevice();
    const resumed = await runTrials(A, b, {
      ...TRIALS,
      batchSize,
      onProgress: onCall(n, () => device.destroy()),
    });
    expect(await sharedDevice()).not.toBe(device);
    expect(resumed).toEqual(await runTrials(A, b, TRIALS));
  });

  test('of our own is replaced, and a solve ends the same', async () => {
    const device = await sharedDevice();
    const resumed = await solve(A, b, { ...SOLVE, onProgress: onCall(5, () => device.destroy()) });
    expect(await sharedDevice()).not.toBe(device);
    const straight = await solve(A, b, SOLVE);
    expect([resumed.status, resumed.x, resumed.history]).toEqual(['solved', straight.x, straight.history]);
  });

  test('of our own is replaced, and a damped solve ends the same', async () => {
    const options = { ...SOLVE, damping: 20, lower: 0, finish: 'none', tolerance: 1e-6 };
    const device = await sharedDevice();
    const resumed = await solve(A, b, { ...options, onProgress: onCall(3, () => device.destroy()) });
    expect(await sharedDevice()).not.toBe(device);
    const straight = await solve(A, b, options);
    expect([resumed.converged, resumed.x, resumed.history]).toEqual([true, straight.x, straight.history]);
  });

  test("of the caller's gives an error with every column so far", () =>
    withDevice(async (device) => {
      const B = Array.from(b, (value) => [value, -value]);
      const options = { ...SOLVE, device, damping: 20, onProgress: onCall(5, () => device.destroy()) };
      const { name, partial } = await solveMany(A, B, options).catch((thrown) => thrown);
      expect([name, partial.columns.map(({ status }) => status)]).toEqual([
        'DeviceLostError',
        ['aborted', 'aborted'],
      ]);
      expect(partial.columns[1].relativeResidual).toBeLessThan(0.9);
    }));

  test('between two solves of a prepared matrix goes unnoticed', async () => {
    const solver = await prepare(A, { backend: 'webgpu' });
    (await sharedDevice()).destroy();
    expect((await solver.solve(b, { finish: 'none' })).status).toBe('solved');
    await solver.close();
  });

  test('that keeps being lost ends the run', async () => {
    const submit = (await sharedDevice()).queue.constructor.prototype;
    vi.spyOn(submit, 'submit').mockImplementation(
      () => void sharedDevice().then((device) => device.destroy()),
    );
    await expect(runTrials(A, b, TRIALS)).rejects.toThrow(DeviceLostError);
  });

  test("of the caller's gives an error with the trials so far", () =>
    withDevice(async (device) => {
      const error = await runTrials(A, b, { ...TRIALS, device, onProgress: () => device.destroy() }).catch(
        (thrown) => thrown,
      );
      expect(error).toBeInstanceOf(DeviceLostError);
      const { status, iterations, x, steps, mean } = error.partial;
      expect([status, iterations % 100 > 0]).toEqual(['aborted', true]);
      const straight = await runTrials(A, b, { ...TRIALS, iterations });
      expect([x, steps]).toEqual([straight.x, straight.steps]);
      expect(mean.at(-1) / straight.mean.at(-1)).toBeCloseTo(1, 4);
    }));

  test("of the caller's gives an error with the best x so far", () =>
    withDevice(async (device) => {
      const error = await solve(A, b, {
        ...SOLVE,
        device,
        onProgress: onCall(5, () => device.destroy()),
      }).catch((thrown) => thrown);
      expect(error).toMatchObject({
        name: 'DeviceLostError',
        partial: { status: 'aborted', converged: false },
      });
      expect(error.partial.relativeResidual).toBeLessThan(0.01);
    }));
});

const oops = new Error('oops');
const throwOops = () => {
  throw oops;
};

describe('on a device', () => {
  test('a callback that throws, or an abort, leaves no buffer behind', () =>
    withDevice(async (device) => {
      for (const [call, options] of [
        [runTrials, TRIALS],
        [solve, SOLVE],
      ]) {
        await expect(call(A, b, { ...options, device, onProgress: throwOops })).rejects.toBe(oops);
        const controller = new AbortController();
        const result = await call(A, b, {
          ...options,
          device,
          signal: controller.signal,
          onProgress: () => controller.abort(),
        });
        expect(result.status).toBe('aborted');
      }
    }));

  test('a matrix past every binding is refused before anything is allocated', () =>
    withDevice(
      async (device, created) => {
        const error = await runTrials(A, b, { device }).catch((thrown) => thrown);
        expect(error).toBeInstanceOf(MemoryError);
        expect(error.message).toMatch(/would need 0\.\d+ MiB; the limit is 0.25 MiB. Use fewer rows/);
        expect(created).toEqual([]);
      },
      { limits: { maxStorageBufferBindingSize: 2 ** 16 } },
    ));

  test('concurrent calls do not disturb each other, even when one fails', async () => {
    const calls = [
      () => runTrials(A, b, { ...TRIALS, iterations: 2000 }),
      () => runTrials(A, b, { ...TRIALS, iterations: 2000, seed: 2 }),
      () => solve(A, b, SOLVE),
      () => runTrials(A, b, { ...TRIALS, onProgress: throwOops }).catch((error) => ({ x: error })),
    ];
    const device = await sharedDevice();
    const together = await Promise.all(calls.map((call) => call()));
    for (const [i, call] of calls.entries()) expect(together[i].x).toEqual((await call()).x);
    expect(await sharedDevice()).toBe(device);
  });
});

describe('worker threads', () => {
  const options = { backend: 'cpu', solution, trials: 200, iterations: 1e6, threads: 2 };

  function watchThreads() {
    const live = new Set();
    const { startThread } = platform;
    vi.spyOn(platform, 'startThread').mockImplementation((...args) => {
      const thread = startThread(...args);
      live.add(thread);
      return { ...thread, terminate: () => live.delete(thread) && thread.terminate() };
    });
    return live;
  }

  test.each([
    ['is killed', (thread) => thread.terminate(), /exited/],
    ['crashes', (thread) => thread.post({ calls: [['noSuchKernel']] }), /not a function/],
  ])('one that %s ends the run with an error, and the others with it', async (_, harm, message) => {
    const live = watchThreads();
    const error = await runTrials(A, b, {
      ...options,
      onProgress: onCall(1, () => harm([...live][1])),
    }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(BackendError);
    expect([error.message, live.size]).toEqual([expect.stringMatching(message), 0]);
  });

  test('none outlives a callback that throws, or an abort', async () => {
    const live = watchThreads();
    await expect(runTrials(A, b, { ...options, onProgress: throwOops })).rejects.toBe(oops);
    const controller = new AbortController();
    await runTrials(A, b, { ...options, signal: controller.signal, onProgress: () => controller.abort() });
    expect([platform.startThread.mock.calls.length, live.size]).toEqual([4, 0]);
  });
});

describe.each(['webgpu', 'cpu'])('a Node process on %s', (backend) => {
  const inProcess = (body) =>
    runModule(
      `import { problems, runTrials, solve } from 'kaczmarz-gpu'; const backend = '${backend}'; ${body}`,
      { flags: ['--expose-gc'] },
    );

  test('survives garbage collection during a run, and exits by itself', async () => {
    const { code, stdout } = await inProcess(`
      const { A, b, solution } = problems.uniform();
      const trials = await runTrials(A, b, { backend, solution, trials: 200, iterations: 2000, onProgress: () => gc() });
      console.log(trials.status, (await solve(A, b, { backend, finish: 'none', onProgress: () => gc() })).status);`);
    expect([code, stdout]).toEqual([0, 'complete solved\n']);
  });

  test('holds its memory flat over 1000 calls', async () => {
    const { code, stdout } = await inProcess(`
      const { A, b, solution } = problems.uniform();
      const sizes = [];
      for (let call = 1; call <= 1000; call++) {
        await (call % 4 ? runTrials(A, b, { backend, solution, trials: 8, iterations: 4 }) : solve(A, b, { backend, maxIterations: 2 }));
        if (call % 50) continue;
        gc();
        await new Promise((resolve) => setTimeout(resolve, 5));
        sizes.push(process.memoryUsage().rss);
      }
      console.log((Math.min(...sizes.slice(-3)) - Math.max(...sizes.slice(3, 6))) / 1e6);`);
    expect(code).toBe(0);
    // A call that kept its copy of A would add 90 MB or more.
    expect(Number(stdout)).toBeLessThan(20);
  });
});
