// The greedy and quantile methods, against their definitions.
import { describe, expect, test } from 'vitest';
import { drawRows, makeSampler } from '../../src/core/sampling.ts';
import { problems, runTrials } from '../../src/node.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution } from '../support/general.ts';
import { BACKENDS, EVERY_KERNEL } from '../support/gpu.ts';
import { someOf } from '../support/sweep.ts';
import { addTo, distance, list, multiply, norm } from '../support/systems.ts';

const [ROWS, STEPS, OUTLIERS] = [40, 60, 0.2];
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const best = (items, score) =>
  items.reduce((first, second) => (score(second) > score(first) ? second : first));

/** Each gives the change in x. `change(rows)` is the least one that satisfies those rows, from an SVD. */
const LITERAL = {
  skm: (rows, change) => change([best(rows, (r) => norm(change([r])))]),

  'greedy-2srk'(rows, change) {
    const p = best(rows, (r) => norm(change([r])));
    return best(
      rows.map((s) => change([p, s])),
      norm,
    );
  },

  'quantile-rk'([r, ...sample], change) {
    const sizes = sample.map((s) => norm(change([s]))).sort((a, b) => a - b);
    return norm(change([r])) <= sizes[Math.ceil((0.9 - OUTLIERS) * sizes.length) - 1] && change([r]);
  },

  'quantile-2srk'(rows, change, state) {
    const [step, q] = [change(rows), (state.isSparse ? 0.5 : 0.8) * (1 - OUTLIERS) ** 2];
    const [length, limit] = [norm(step), state.limit];
    state.limit =
      state.step < 8
        ? Math.min(limit, length)
        : limit * Math.exp(length <= limit ? -0.05 * (1 - q) : 0.05 * q);
    if (state.step < 8) return false;
    return length <= limit ? step : state.isSparse && step.map((value) => (value * limit) / length);
  },
};
const OPTIONS = {
  skm: {},
  'greedy-2srk': { sampleSize: 5 },
  'quantile-rk': { sampleSize: 9, outliers: OUTLIERS },
  'quantile-2srk': { outliers: OUTLIERS },
};
const METHODS = Object.keys(OPTIONS);

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const { A, b, x0, real, rhs } = generalSystem({
    m: ROWS,
    n: 25,
    c: -0.5,
    rowDecades: 1,
    noise: 0.1,
    ...kind,
  });

  test.each(METHODS)('%s follows its definition step by step in float64', async (method) => {
    const options = { ...OPTIONS[method], method, x0, trials: 1, iterations: STEPS, recordEvery: 1, seed: 3 };
    const results = [
      await runTrials(A, b, { ...options, backend: 'reference' }),
      await runTrials(A, b, { ...options, precision: 'f64' }),
    ];
    const count = results[0].rowsPerIteration;
    const picks = drawRows(makeSampler('uniform', 3, new Float64Array(ROWS), count), {
      firstTrial: 0,
      trials: 1,
      from: 0,
      to: STEPS,
    });
    const state = { limit: Infinity, isSparse: kind.density < 1, step: 0 };
    let x = flat(x0);
    const change = (chosen) => {
      const rows = kind.complex ? [...chosen, ...chosen.map((r) => r + ROWS)] : chosen;
      const block = rows.map((i) => real[i]);
      return pseudoinverseSolution(
        block,
        multiply(block, x).map((value, k) => rhs[rows[k]] - value),
      ).x;
    };
    for (; state.step < STEPS; state.step++) {
      const step = LITERAL[method]([...picks.subarray(state.step * count).slice(0, count)], change, state);
      if (step) x = addTo(x, 1, step);
      for (const { errors } of results)
        expect(errors[state.step + 1]).toBeCloseTo(distance(multiply(real, x), rhs), 8);
    }
    expect(distance(x, flat(x0))).toBeGreaterThan(0.1);
  });
});

describe.each(someOf(EVERY_KERNEL.slice(1).reverse(), 3))('$backend $kernel', (where) => {
  test.each(someOf(KINDS, 3))(
    'agrees with the reference in most trials (complex $complex, density $density)',
    async (kind) => {
      const { A, b, solution } = generalSystem({ m: ROWS, n: 25, noise: 0.1, ...kind });
      for (const method of METHODS) {
        const options = {
          ...OPTIONS[method],
          method,
          solution,
          trials: 20,
          iterations: STEPS,
          averageFrom: 40,
          seed: 1,
        };
        const truth = await runTrials(A, b, { ...options, backend: 'reference' });
        const { errors } = await runTrials(A, b, { ...options, ...where });
        // A near tie may break the other way in float32.
        const isSame = errors.map((error, i) => Math.abs(error / truth.errors[i] - 1) < 1e-4);
        expect(isSame.reduce((sum, value) => sum + value) / errors.length, method).toBeGreaterThan(0.9);
      }
    },
  );

  test('keeps the limit of a quantile trial across chunks and batches', async () => {
    const { A, b, solution } = problems.gaussian({ rows: 200, cols: 9, corrupt: 0.2 });
    const options = { ...where, method: 'quantile-2srk', solution, trials: 12, iterations: 200, seed: 1 };
    // So many trials at once get a first chunk of a few steps.
    const [crowded, alone] = [
      await runTrials(A, b, { ...options, trials: 4000 }),
      await runTrials(A, b, { ...options, batchSize: 5 }),
    ];
    expect(alone.errors).toEqual(crowded.errors.subarray(0, alone.errors.length));
  });
});

test.each([
  ['gaussian', 'greedy-2srk', 8, 512],
  ['gaussian', 'greedy-2srk', 4, 776],
  ['gaussian', 'skm', 8, 792],
  ['uniform', 'greedy-2srk', 8, 608],
  ['uniform', 'greedy-2srk', 4, 1080],
])(
  'on %s rows, %s with a sample of %i reaches 1e-6 in about %i steps',
  async (problem, method, sampleSize, steps) => {
    const options = {
      method,
      sampleSize,
      iterations: 1400,
      recordEvery: 8,
      tolerance: 1e-6,
      precision: 'f64',
      seed: 1,
    };
    const { stepsToTolerance } = await runTrials({ problem, rows: 20_000 }, { ...options, trials: 15 });
    expect(Math.abs(median(stepsToTolerance) / steps - 1)).toBeLessThan(0.1);
  },
);

test.each([
  ['gaussian', 10_000],
  ['uniform', 30_000],
])('with a fifth of b corrupt, quantile pairs solve the %s problem within %i rows', async (name, rows) => {
  const { A, b, solution } = problems[name]({ rows: 5000, cols: 50, corrupt: 0.2 });
  const options = { solution, iterations: rows / 2, tolerance: 1e-4, seed: 1 };
  expect(
    median((await runTrials(A, b, { ...options, method: 'quantile-2srk', outliers: 0.25 })).stepsToTolerance),
  ).toBeLessThan(rows / 2);
  expect(Math.min(...(await runTrials(A, b, options)).stepsToTolerance)).toBe(Infinity);
});

test('rowsPerIteration counts the whole sample', async () => {
  const { A, b } = problems.gaussian({ rows: 50, cols: 3 });
  const results = await Promise.all(METHODS.map((method) => runTrials(A, b, { method, iterations: 1 })));
  expect(results.map(({ rowsPerIteration }) => rowsPerIteration)).toEqual([8, 8, 33, 2]);
});

test.each([
  [{ method: 'skm', sampleSize: 1 }, /'sampleSize' must be a whole number from 2 to 64/],
  [
    { method: 'skm', sampleSize: 13 },
    /'sampleSize' is 13, so a step draws 13 rows, but A has only 12 nonzero rows/,
  ],
  [{ method: 'quantile-rk', outliers: 0.5 }, /'outliers' must be at least 0 and under 0.5/],
  [
    { method: 'greedy-2srk', outliers: 0.1 },
    /'outliers' is for the methods 'quantile-2srk', 'quantile-rk', not 'greedy-2srk'/,
  ],
  [{ method: 'quantile-2srk', sampleSize: 4 }, /'sampleSize' is for the methods/],
])('%j is refused', (options, message) =>
  expect(
    runTrials(
      list(12, (i) => [1, i]),
      list(12, () => 1),
      options,
    ),
  ).rejects.toThrow(message),
);

describe.each(BACKENDS)('on $backend', (where) => {
  const { A, b, solution } = problems.gaussian({ rows: 400, cols: 5, seed: 2 });
  const options = { ...where, method: 'quantile-2srk', trials: 8, iterations: 1500, seed: 1 };

  test.each([1e30, 1e300])('a fill value of %d does not blind the quantile rule', async (fill) => {
    const filled = b.map((value, i) => (i % 10 ? value : fill));
    expect((await runTrials(A, filled, { ...options, solution })).max.at(-1)).toBeLessThan(1e-5);
    const residual = (await runTrials(A, filled, options)).max.at(-1);
    expect(residual / fill / Math.sqrt(40)).toBeCloseTo(1, 5);
  });

  test('steps of length 0 keep the limit from growing to a corrupt step', async () => {
    const rows = list(200, (i) => [i % 2, 1 - (i % 2)]);
    const rhs = rows.map(([first], i) => (i % 11 ? 1 + first : 9));
    const { errors, steps } = await runTrials(rows, rhs, { ...options, solution: [2, 1], recordEvery: 1 });
    expect(Math.max(...errors.filter((_, k) => k % steps.length > 750))).toBeLessThan(1e-6);
  });
});

test('a default sample is cut to the rows that A has', async () => {
  const { A, b } = problems.gaussian({ rows: 21, cols: 3 });
  const options = { method: 'quantile-rk', iterations: 1 };
  expect((await runTrials(A, b, options)).rowsPerIteration).toBe(21);
  await expect(runTrials(A, b, { ...options, sampleSize: 21 })).rejects.toThrow('a step draws 22 rows');
});

test('a wide fresh problem is refused', async () => {
  await expect(runTrials({ problem: 'gaussian', rows: 50 })).rejects.toThrow('It is 50×100');
});
