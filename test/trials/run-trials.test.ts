import { describe, expect, test } from 'vitest';
import { runTrials } from '../../src/node.ts';
import { BACKENDS, EVERY_KERNEL } from '../support/gpu.ts';
import { expectedProjection, standardize, standardScore } from '../support/oracles.ts';
import { distance, dot, list, multiply, ofTrial, realSystem } from '../support/systems.ts';

describe.each(EVERY_KERNEL)('$backend $kernel', (where) => {
  test('a trial has the same bits in any batch, chunking or part of a study', async () => {
    const { A, b, solution } = realSystem({ m: 40, n: 33, c: 0.5 });
    const options = { ...where, solution, iterations: 3001, recordEvery: 70, seed: 4 };
    const whole = await runTrials(A, b, { ...options, trials: 90 });
    // The first chunk's length follows from the batch size, so these are cut at different steps.
    expect(await runTrials(A, b, { ...options, trials: 90, batchSize: 37 })).toEqual(whole);
    const alone = await runTrials(A, b, { ...options, trials: 1, firstTrial: 77 });
    expect(alone.errors).toEqual(ofTrial(whole.errors, 77, 90));
    expect(alone.x).toEqual(ofTrial(whole.x, 77, 90));
    expect(alone.errors).not.toEqual(ofTrial(whole.errors, 76, 90));
  });

  test.each([
    [
      'repeated rows',
      [
        [1, 2],
        [1, 2],
        [3, 6],
        [2, -1],
      ],
    ],
    [
      'opposite rows',
      [
        [0.1, 0.7],
        [-0.1, -0.7],
        [-0.3, -2.1],
        [2, -1],
      ],
    ],
    [
      'zero rows',
      [
        [0, 0],
        [1, 2],
        [0, 0],
        [2, -1],
      ],
    ],
  ])('%s are ordinary', async (_, A) => {
    const solution = [3, -4];
    const result = await runTrials(A, multiply(A, solution), { ...where, solution, iterations: 60, seed: 1 });
    expect(result.max.at(-1)).toBeLessThan(1e-5);
  });
});

describe.each(BACKENDS)('$backend', (where) => {
  test('the mean over trials matches the exact expectations', async () => {
    const [trials, n, iterations] = [20_000, 6, 5];
    const { A, b, x0, solution } = realSystem({ m: 10, n, c: 0.2 });
    const unit = standardize(A, b).A;
    const result = await runTrials(A, b, {
      ...where,
      x0,
      solution,
      trials,
      iterations,
      recordEvery: 1,
      seed: 9,
    });

    let d = x0.map((value, j) => value - solution[j]);
    const squares = list(trials, (t) => result.errors[t * (iterations + 1) + 1] ** 2);
    expect(standardScore(squares, dot(d, d) - dot(d, expectedProjection(unit, d)))).toBeLessThan(4);
    for (let k = 0; k < iterations; k++) d = expectedProjection(unit, d).map((value, j) => d[j] - value);
    for (let j = 0; j < n; j++) {
      expect(
        standardScore(
          list(trials, (t) => result.x[t * n + j] - solution[j]),
          d[j],
        ),
      ).toBeLessThan(4);
    }
  });

  test('a single row gives the projection onto it', async () => {
    const { x } = await runTrials([[3, 4]], [25], { ...where, trials: 1, iterations: 3 });
    expect(distance(x, [3, 4])).toBeLessThan(1e-5);
  });

  test('a matrix of zeros leaves x0 as it is', async () => {
    const result = await runTrials(
      [
        [0, 0],
        [0, 0],
      ],
      [3, 4],
      { ...where, x0: [1, 2], trials: 1, iterations: 2 },
    );
    expect([...result.x]).toEqual([1, 2]);
    expect([...result.errors]).toEqual([5, 5, 5]);
  });

  test("the residual history is on the caller's rows, zero rows included", async () => {
    const { A, b } = realSystem({ m: 9, n: 5, rowScale: (i) => i * i });
    b[0] = 7;
    const result = await runTrials(A, b, { ...where, trials: 1, iterations: 4, seed: 1 });
    expect(result.metric).toBe('residual');
    expect(result.errors.at(-1) / distance(multiply(A, result.x), b)).toBeCloseTo(1, 5);
  });

  test.each([
    [1e150, 1],
    [1e-150, 1],
    [1e200, 1e-200],
    [1e-100, 1e200],
  ])('A times %d and x times %d', async (a, x) => {
    const system = realSystem({ m: 20, n: 5, rowScale: () => a });
    const solution = system.solution.map((value) => value * x);
    const { mean } = await runTrials(system.A, multiply(system.A, solution), {
      ...where,
      solution,
      iterations: 200,
      seed: 1,
    });
    expect(mean.at(-1) / mean[0]).toBeLessThan(1e-5);
  });

  test("the caller's arrays are never changed", async () => {
    const inputs = () => ({
      A: { rows: 3, cols: 2, data: Float64Array.of(1, 2, 3, 4, 5, 7) },
      b: Float64Array.of(3, 7, 12),
      x0: Float64Array.of(9, 9),
      solution: Float64Array.of(1, 1),
    });
    const given = inputs();
    await runTrials(given.A, given.b, { ...where, x0: given.x0, solution: given.solution, iterations: 9 });
    expect(given).toEqual(inputs());
  });

  test('an abort gives the histories and iterates so far', async () => {
    const { A, b, solution } = realSystem({ m: 40, n: 33, c: 0.99 });
    const options = { ...where, method: 'rk', solution, trials: 50, recordEvery: 100, seed: 4 };
    const controller = new AbortController();
    const { signal } = controller;
    const cut = await runTrials(A, b, {
      ...options,
      iterations: 1e7,
      signal,
      onProgress: () => controller.abort(),
    });
    expect(cut.status).toBe('aborted');
    expect(cut.iterations).toBeGreaterThan(100);
    const straight = await runTrials(A, b, { ...options, iterations: cut.iterations });
    expect(cut).toEqual({ ...straight, status: 'aborted', backend: cut.backend });
  });

  test('an abort between records takes one of its last step', async () => {
    const { A, b } = realSystem({ m: 9000, n: 3, c: 0.99 });
    const options = { ...where, trials: 2, recordEvery: 1e9, averageFrom: 5, trialNoise: 0.1, seed: 4 };
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0 && controller.abort();
    const cut = await runTrials(A, b, { ...options, iterations: 1e9, signal: controller.signal, onProgress });
    expect([cut.steps, cut.iterations > 0]).toEqual([[0, cut.iterations], true]);
    const straight = await runTrials(A, b, { ...options, iterations: cut.iterations });
    expect(cut).toEqual({ ...straight, status: 'aborted', backend: cut.backend });
  });
});

describe('results', () => {
  const { A, b, solution } = realSystem({ m: 12, n: 8 });
  const options = { backend: 'reference', solution };

  test.each([
    [10, 4, [0, 4, 8, 10]],
    [8, 4, [0, 4, 8]],
    [3, 50, [0, 3]],
    [0, 1, [0]],
  ])('%i iterations recorded every %i', async (iterations, recordEvery, steps) => {
    const result = await runTrials(A, b, { ...options, trials: 2, iterations, recordEvery });
    expect(result).toMatchObject({ steps, iterations, status: 'complete' });
    expect(result.errors.at(-1)).toBeCloseTo(distance(ofTrial(result.x, 1, 2), solution), 12);
  });

  test('the statistics are those of the histories', async () => {
    const result = await runTrials(A, b, {
      ...options,
      trials: 5,
      iterations: 1,
      seed: 2,
      quantiles: [0.5, 0.875],
    });
    const last = list(5, (t) => result.errors[2 * t + 1]).sort((p, q) => p - q);
    expect([result.min[1], result.quantiles[0].values[1], result.max[1]]).toEqual([
      last[0],
      last[2],
      last[4],
    ]);
    expect(result.quantiles[1].values[1]).toBeCloseTo((last[3] + last[4]) / 2, 14);
    expect(result.mean[1]).toBeCloseTo(last.reduce((p, q) => p + q) / 5, 14);
  });

  test('a run without a seed reports one that repeats it', async () => {
    const first = await runTrials(A, b, { ...options, iterations: 9 });
    expect(await runTrials(A, b, { ...options, iterations: 9, seed: first.seed })).toEqual(first);
  });

  test('progress rises to 1 and offers the statistics so far', async () => {
    const reports = [];
    const onProgress = ({ fraction, statistics }) => reports.push({ fraction, mean: statistics().mean });
    const result = await runTrials(A, b, { ...options, trials: 4, batchSize: 1, iterations: 9, onProgress });
    expect(reports.map(({ fraction }) => fraction)).toEqual([0.25, 0.5, 0.75, 1]);
    expect(reports[3].mean).toEqual(result.mean);
  });
});

describe('on WebGPU, coherent 300×100 systems', () => {
  const finalError = async (c, method, iterations) => {
    const { A, b, x0, solution } = realSystem({ m: 300, n: 100, c });
    const { mean } = await runTrials(A, b, { backend: 'webgpu', method, iterations, x0, solution, seed: 1 });
    return mean.at(-1) / mean[0];
  };

  test('at c = 0.9, 2SRK passes 1e-4 while RK is above 0.5', async () => {
    expect(await finalError(0.9, '2srk', 6000)).toBeLessThan(1e-4);
    expect(await finalError(0.9, 'rk', 12_000)).toBeGreaterThan(0.5);
  });

  test('at c = 0.999, 2SRK passes 1e-3', async () => {
    expect(await finalError(0.999, '2srk', 6000)).toBeLessThan(1e-3);
  });
});
