import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { platform } from '../../src/core/platform.ts';
import { prepare, problems, solve } from '../../src/node.ts';
import { generalSystem } from '../support/general.ts';
import { runModule } from '../support/process.ts';

afterEach(() => vi.restoreAllMocks());

const noisy = problems.uniform({ rows: 6000, cols: 201, noise: 0.01 });
const withoutTimes = ({ backend, stages, ...rest }) => ({
  ...rest,
  stages: stages.map(({ milliseconds, ...stage }) => stage),
});

test('a small solve starts no thread', async () => {
  const startThread = vi.spyOn(platform, 'startThread');
  const { A, b } = problems.uniform({ rows: 2000, cols: 100, noise: 0.01 });
  expect((await solve(A, b, { threads: 4 })).backend.adapter).toBe('WebAssembly SIMD, 1 thread');
  expect(startThread).not.toHaveBeenCalled();
});

test.each([
  ['2SRK and its probe', () => problems.uniform({ rows: 12_000, cols: 200 })],
  ['a narrow Cholesky factor', () => noisy],
  [
    'a wide, sparse, complex one',
    () => generalSystem({ m: 900, n: 420, density: 0.2, complex: true, noise: 0.1 }),
  ],
  ['a sketch', () => generalSystem({ m: 12_000, n: 100, rank: 90, noise: 0.1 })],
  ['a QR', () => generalSystem({ m: 600, n: 600 })],
])('threads change no bit of %s', async (_, make) => {
  const { A, b } = make();
  const alone = withoutTimes(await solve(A, b, { threads: 1, seed: 1 }));
  expect(alone.converged).toBe(true);
  // A helper joins in only once it has started.
  for (const wait of [200, 0]) {
    const result = await solve(A, b, { threads: 3, seed: 1 });
    expect(result.backend.adapter).toBe('WebAssembly SIMD, 3 threads');
    expect(withoutTimes(result)).toEqual(alone);
    await sleep(wait);
  }
});

test('where threads cannot start, the calling thread does the work and says so', async () => {
  vi.spyOn(platform, 'startThread').mockImplementation(() => {
    throw new Error('forbidden');
  });
  const { status, backend } = await solve(noisy.A, noisy.b, { threads: 5 });
  expect([status, backend.adapter]).toEqual(['least-squares', 'WebAssembly SIMD, 1 thread']);
});

test('a helper that is killed between solves is not missed', async () => {
  const startThread = vi.spyOn(platform, 'startThread');
  const solver = await prepare(noisy.A, { threads: 2 });
  const first = await solver.solve(noisy.b, { seed: 1 });
  startThread.mock.results[0].value.terminate();
  await sleep(200);
  const second = await solver.solve(noisy.b, { seed: 1 });
  await solver.close();
  expect([second.x, second.backend.adapter]).toEqual([first.x, 'WebAssembly SIMD, 1 thread']);
});

test('solves that run together share out the helpers, and the process ends by itself', async () => {
  const { code, stdout } = await runModule(`
    import { problems, solve } from 'kaczmarz-gpu';
    import { availableParallelism } from 'node:os';
    const { A, b } = problems.uniform({ rows: 6000, cols: 200, noise: 0.01 });
    let started = 0;
    process.on('worker', () => started++);
    const results = await Promise.all(Array.from({ length: 12 }, () => solve(A, b, { threads: 2, seed: 1 })));
    console.log(new Set(results.map(({ x }) => x.join())).size, started > 0 && started <= 2 * availableParallelism() + 2);`);
  expect([code, stdout]).toEqual([0, '1 true\n']);
});
