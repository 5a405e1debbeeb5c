// Systems large enough for every stage to be chosen, with singular values that are known.

import { describe, expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { ON_GPU } from '../support/gpu.ts';
import { knownSvdSystem } from '../support/hard-systems.ts';
import { list, relativeError } from '../support/systems.ts';

const falling = (n, condition) => list(n, (k) => condition ** (-k / (n - 1)));
const endingIn = (n, last) => list(n, (k) => (k === n - 1 ? last : 1));

const SPECTRA = {
  'all equal': (n) => falling(n, 1),
  'falling to 1e-2': (n) => falling(n, 100),
  'falling to 1e-9': (n) => falling(n, 1e9),
  'one of 1e-4': (n) => endingIn(n, 1e-4),
  'one of 1e-11': (n) => endingIn(n, 1e-11),
  'one zero': (n) => endingIn(n, 0),
  'half zero': (n) => falling(n, 1e4).fill(0, n / 2),
};

describe.each([
  [{ backend: 'cpu' }, 130, 120],
  [{ backend: 'cpu' }, 9000, 110],
  [{ backend: 'cpu', finish: 'lsqr' }, 900, 60],
  [{ backend: 'reference' }, 5000, 24],
  [ON_GPU, 9000, 100],
])('%j at %i×%i', (options, m, n) => {
  test.each(Object.keys(SPECTRA))('singular values %s', async (name) => {
    const singularValues = SPECTRA[name](n);
    const nonzero = singularValues.filter(Boolean);
    const condition = nonzero[0] / nonzero.at(-1);
    for (const residual of [0, 1e-3 / condition]) {
      const { A, b, solution } = knownSvdSystem({ m, singularValues, residual });
      const result = await solve(A, b, { ...options, seed: 1 });
      expect(result).toMatchObject({ converged: true, leastNorm: true, rank: nonzero.length });
      expect(relativeError(result.x, solution)).toBeLessThanOrEqual(result.errorEstimate);
      expect(result.errorEstimate).toBeLessThan(Math.max(1e-6, 100 * Number.EPSILON * condition));
      // A probe shows the rank, but only bounds the condition number.
      if (result.condition === null) expect(condition).toBeLessThan(1e5);
      else expect(Math.abs(Math.log2(result.condition / condition))).toBeLessThan(1.5);
    }
  });
});

test.each(['cpu', 'webgpu'])(
  'on %s, rows that differ only in nearly parallel pairs do not pass for well-conditioned',
  async (backend) => {
    // Such a pair finds the last unknown at once, but magnifies the noise in b by 1e5.
    const n = 200;
    const { A: centres } = knownSvdSystem({ m: 2 * n, singularValues: falling(n - 1, 1) });
    const A = list(16_000, (i) => [
      ...centres.data.subarray((i % (2 * n)) * (n - 1), ((i % (2 * n)) + 1) * (n - 1)),
      3e-5 * Math.sin(i * i),
    ]);
    const b = A.map((row) => row.reduce((sum, value) => sum + value) + 3e-11 * Math.cos(row[n - 1] * 1e9));
    const { x, errorEstimate } = await solve(A, b, { backend, seed: 1 });
    const exact = await solve(A, b, { tolerance: 1e-15, seed: 1 });
    expect(exact.errorEstimate).toBeLessThan(1e-9);
    expect(relativeError(x, exact.x)).toBeLessThanOrEqual(errorEstimate + exact.errorEstimate);
  },
);
