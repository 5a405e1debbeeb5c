import { describe, expect, test } from 'vitest';
import { drawRows, makeSampler } from '../../src/core/sampling.ts';
import { runTrials } from '../../src/node.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution } from '../support/general.ts';
import { algorithm1, algorithm2, optimalTwoStep, standardize } from '../support/oracles.ts';
import { distance, list, multiply, realSystem } from '../support/systems.ts';

const STEPS = 30;
const span = { firstTrial: 0, trials: 1, from: 0, to: STEPS };
const drawn = (rowsPerStep) => {
  const picks = drawRows(makeSampler('uniform', 3, new Float64Array(12), rowsPerStep), span);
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

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const { A, b, x0, real, rhs } = generalSystem({ m: 12, n: 20, c: 0, rowDecades: 1, ...kind });

  /** x plus `factor` times the least change that satisfies the rows, from an SVD. */
  function project(x, picked, factor = 1) {
    const rows = kind.complex ? [...picked, ...picked.map((r) => r + 12)] : picked;
    const block = rows.map((i) => real[i]);
    const change = pseudoinverseSolution(
      block,
      multiply(block, x).map((value, k) => rhs[rows[k]] - value),
    ).x;
    return x.map((value, j) => value + factor * change[j]);
  }

  test.each([
    [{}, 2, (x, rows) => project(x, rows)],
    [{ method: 'block', blockSize: 3 }, 3, (x, rows) => project(x, rows)],
    [{ method: 'block', blockSize: 8, relaxation: 1.4 }, 8, (x, rows) => project(x, rows, 1.4)],
    [
      { method: 'hybrid', switchAt: 4 },
      2,
      (x, [r, s], k) => (k < 4 ? project(x, [r, s]) : project(project(x, [r]), [s])),
    ],
    [{ relaxation: 0.5, averageFrom: 21 }, 2, (x, rows) => project(x, rows, 0.5)],
  ])('%j takes exact projections', async (options, size, step) => {
    const iterates = [flat(x0)];
    for (const [k, rows] of drawn(size).entries())
      iterates.push(step(iterates[k], [...rows.subarray(0, size)], k));
    const late = iterates.slice((options.averageFrom ?? STEPS - 1) + 1);
    const mean = late[0].map((_, j) => late.reduce((sum, x) => sum + x[j], 0) / late.length);
    const result = await runTrials(A, b, {
      backend: 'reference',
      x0,
      trials: 1,
      iterations: STEPS,
      seed: 3,
      ...options,
    });
    expect(distance(flat(result.x), mean)).toBeLessThan(1e-12);
    expect(result.errors.at(-1)).toBeCloseTo(distance(multiply(real, mean), rhs), 10);
  });
});
