// A system of its own for each trial.
import { expect, test } from 'vitest';
import { freshRow, freshSolution } from '../../src/core/fresh.ts';
import { streamKey } from '../../src/core/random.ts';
import { problems, runTrials } from '../../src/node.ts';
import { EVERY_KERNEL } from '../support/gpu.ts';
import { standardScore } from '../support/oracles.ts';
import { someOf } from '../support/sweep.ts';
import { dot, list } from '../support/systems.ts';

const NOISY = { problem: 'gaussian', rows: 60, cols: 21, noise: 0.01, corrupt: 0.1 };
const TALL = { problem: 'uniform', rows: 1e6, cols: 70, c: -0.5 };

test.each([
  [{ backend: 'cpu', precision: 'f64' }, 1e-11],
  ...someOf(EVERY_KERNEL.slice(1)).map((where) => [where, 1e-4]),
])('%j sees the systems of the reference', async (where, allowed) => {
  for (const [problem, method] of [
    [NOISY, { randomStart: true }],
    [TALL, { method: 'skm', sampling: 'without-replacement', averageFrom: 9 }],
  ]) {
    const options = { ...method, trials: 5, iterations: 30, seed: 3, firstTrial: 7 };
    const truth = await runTrials(problem, { ...options, backend: 'reference' });
    const { errors } = await runTrials(problem, { ...options, ...where });
    expect(Math.max(...errors.map((error, i) => Math.abs(error / truth.errors[i] - 1)))).toBeLessThan(
      allowed,
    );
  }
});

test('parts of a study make up the whole, bit for bit', async () => {
  const options = { method: 'hybrid', iterations: 3000, seed: 1 };
  const [whole, part] = [
    await runTrials(NOISY, { ...options, trials: 9 }),
    await runTrials(NOISY, { ...options, trials: 4, firstTrial: 5 }),
  ];
  expect(part.errors).toEqual(whole.errors.subarray(-part.errors.length));
});

test('entries are standard normal, and the declared share of rows is corrupt', () => {
  const problem = {
    rows: 500,
    isNormal: true,
    mean: 0,
    spread: 1,
    solutionScale: 1,
    noise: 0,
    corruptShare: Math.ceil(0.2 * 2 ** 32),
  };
  const key = streamKey(1, 0);
  const [solution, rows] = [freshSolution(problem, key, 100), list(500, () => new Float64Array(100))];
  const misses = rows.map((row, i) => freshRow(problem, key, i, solution, row) - dot(row, solution));
  expect(misses.filter((miss) => Math.abs(miss) > 1e-9)).toHaveLength(100);
  const entries = rows.flatMap((row) => [...row]);
  for (const [power, moment] of [0, 1, 0, 3, 0, 15].entries())
    expect(
      standardScore(
        entries.map((value) => value ** (power + 1)),
        moment,
      ),
    ).toBeLessThan(4);
});

test.each([
  ['uniform', { c: 0.5, noise: 0.01 }, {}],
  ['gaussian', { corrupt: 0.1 }, {}],
  ['gaussian', { corrupt: 0.2 }, { method: 'quantile-2srk' }],
])(
  'on %s problems with %j, the quartiles are those of separately made ones',
  async (problem, shape, method) => {
    const [size, options] = [
      { rows: 60, cols: 12, ...shape },
      { ...method, iterations: 150, recordEvery: 75, backend: 'cpu' },
    ];
    const { quantiles } = await runTrials(
      { problem, ...size },
      { ...options, trials: 4000, seed: 1, quantiles: [0.25, 0.5, 0.75] },
    );
    const separate = [];
    for (let seed = 0; seed < 400; seed++) {
      const { A, b, solution } = problems[problem]({ ...size, seed });
      separate.push((await runTrials(A, b, { ...options, solution, trials: 1, seed })).errors);
    }
    for (const { probability, values } of quantiles)
      for (const [i, value] of values.entries())
        expect(
          standardScore(
            separate.map((errors) => Number(errors[i] < value)),
            probability,
          ),
        ).toBeLessThan(3.5);
  },
);

test.each([
  [{ problem: 'mixed' }, {}, /'problem' must be one of 'uniform', 'gaussian'/],
  [{ problem: 'gaussian', c: 0.5 }, {}, /'c' is for the problem 'uniform'/],
  [{ problem: 'gaussian', seed: 1 }, {}, /Unknown option 'seed'/],
  [{ problem: 'uniform', corrupt: 0.5 }, {}, /'corrupt' must be at least 0 and under 0.5/],
  [TALL, { sampling: 'norm' }, /'sampling' is 'norm', but a fresh problem/],
  [TALL, { solution: [1] }, /'solution' has no use with a fresh problem/],
])('%j with %j is refused', (problem, options, message) =>
  expect(runTrials(problem, options)).rejects.toThrow(message),
);
