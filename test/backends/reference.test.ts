import { expect, test } from 'vitest';
import { drawRows } from '../../src/core/sampling.ts';
import { runTrials } from '../../src/node.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution } from '../support/general.ts';
import { algorithm1, algorithm2, optimalTwoStep, standardize } from '../support/oracles.ts';
import { distance, list, multiply, realSystem } from '../support/systems.ts';

const STEPS = 30;
const span = { firstTrial: 0, trials: 1, from: 0, to: STEPS };
const drawn = (rowsPerStep) => {
  const picks = drawRows({ order: 'uniform', seed: 3, rows: 12, rowsPerStep }, span);
  return list(STEPS, (k) => picks.subarray(k * rowsPerStep));
};

test.each([
  ['a literal Algorithm 2', '2srk', algorithm2, drawn(2)],
  ['the ε_opt form', '2srk', optimalTwoStep, drawn(2)],
  ['a literal Algorithm 1', 'rk', algorithm1, drawn(1)],
  ['rows in order', 'cyclic', algorithm1, list(STEPS, (k) => [k % 12])],
])('the reference follows %s step by step', async (_, method, step, picks) => {
  for (const c of [-1, 0.8]) {
    const { A, b, x0, solution } = realSystem({ m: 12, n: 9, c, rowScale: (i) => (-3) ** (i % 4) });
    const options = { method, x0, solution, trials: 1, iterations: STEPS, recordEvery: 1, seed: 3 };
    const result = await runTrials(A, b, { ...options, backend: 'reference' });
    let x = x0;
    picks.forEach((rows, k) => {
      x = step(standardize(A, b), x, rows, solution);
      expect(result.errors[k + 1]).toBeCloseTo(distance(x, solution), 9);
    });
    expect(distance(result.x, x)).toBeLessThan(1e-9);
  }
});

test.each(KINDS)(
  'a step is the least change that satisfies its rows (complex $complex, density $density)',
  async (kind) => {
    const { A, b, x0, real, rhs } = generalSystem({ m: 12, n: 20, c: 0, rowDecades: 1, ...kind });
    let x = flat(x0);
    for (const [r, s] of drawn(2)) {
      const rows = kind.complex ? [r, s, r + 12, s + 12] : [r, s];
      const block = rows.map((i) => real[i]);
      const change = pseudoinverseSolution(
        block,
        multiply(block, x).map((value, k) => rhs[rows[k]] - value),
      ).x;
      x = x.map((value, j) => value + change[j]);
    }
    const result = await runTrials(A, b, { backend: 'reference', x0, trials: 1, iterations: STEPS, seed: 3 });
    expect(distance(flat(result.x), x)).toBeLessThan(1e-12);
  },
);
