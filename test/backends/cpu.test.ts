import { afterEach, expect, test, vi } from 'vitest';
import { platform } from '../../src/core/platform.ts';
import { runTrials } from '../../src/node.ts';
import { flat, generalSystem, KINDS } from '../support/general.ts';
import { realSystem, relativeError } from '../support/systems.ts';

const { A, b, solution } = realSystem({ m: 300, n: 100, c: 0.5 });
const large = { backend: 'cpu', solution, trials: 301, iterations: 6000, seed: 1 };

afterEach(() => vi.restoreAllMocks());

test('a small job starts no workers', async () => {
  const startThread = vi.spyOn(platform, 'startThread');
  await runTrials(A, b, { backend: 'cpu', solution, iterations: 1000 });
  expect(startThread).not.toHaveBeenCalled();
});

test('where workers cannot start, the calling thread does the work and says so', async () => {
  vi.spyOn(platform, 'startThread').mockImplementation(() => {
    throw new Error('forbidden');
  });
  const { backend, status } = await runTrials(A, b, { ...large, threads: 3 });
  expect([backend.adapter, status]).toEqual(['WebAssembly SIMD, 1 thread', 'complete']);
});

test.each(['2srk', 'cyclic'])('worker threads change no bit of %s trials', async (method) => {
  const options = { ...large, method, iterations: method === '2srk' ? 6000 : 12_000 };
  const [one, three] = await Promise.all([1, 3].map((threads) => runTrials(A, b, { ...options, threads })));
  expect(three.backend.adapter).toMatch(/3 threads/);
  expect([three.errors, three.x]).toEqual([one.errors, one.x]);
});

test("precision 'f64' follows the error down to 1e-14", async () => {
  const { mean } = await runTrials(A, b, { solution, precision: 'f64', iterations: 20_000, seed: 1 });
  expect(mean.at(-1) / mean[0]).toBeLessThan(1e-14);
});

test.each(KINDS)(
  "precision 'f64' is the reference to rounding (complex $complex, density $density)",
  async (kind) => {
    const system = generalSystem({ m: 30, n: 21, rowDecades: 2, ...kind });
    const options = { precision: 'f64', trials: 3, iterations: 40, seed: 1 };
    const [result, truth] = await Promise.all(
      ['cpu', 'reference'].map((backend) => runTrials(system.A, system.b, { ...options, backend })),
    );
    expect(relativeError(flat(result.x), flat(truth.x))).toBeLessThan(1e-14);
    expect(relativeError(result.errors, truth.errors)).toBeLessThan(1e-14);
  },
);
