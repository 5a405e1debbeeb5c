// What float32 must not get wrong in a history.
import { describe, expect, test } from 'vitest';
import { runTrials } from '../../src/node.ts';
import { generalSystem } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
import { distance, multiply, norm, ofTrial, realSystem, relativeError } from '../support/systems.ts';

describe.each(BACKENDS.slice(1))('$backend', ({ backend }) => {
  // A shader runs one trial on one lane, and a software driver takes a microsecond for each step.
  const iterations = backend === 'cpu' ? 1e7 : 3e5;

  test.each([
    { density: 1, noise: 0 },
    { density: 1, noise: 0.05 },
    { density: 0.6, noise: 0 },
  ])('an average does not drift (density $density, noise $noise)', async (kind) => {
    const { A, b, solution } = generalSystem({ m: 30, n: 4, ...kind });
    const options = { trials: 1, iterations, averageFrom: 1000, solution, seed: 1 };
    const single = await runTrials(A, b, { ...options, backend });
    const double = await runTrials(A, b, { ...options, backend: 'cpu', precision: 'f64' });
    expect(relativeError(single.x, double.x)).toBeLessThan(2e-6);
    expect(Math.abs(single.mean.at(-1) - double.mean.at(-1))).toBeLessThan(2e-6 * norm(solution));
  });

  test.each([1, 1e-200])('no error is under what the precision resolves, at a scale of %d', async (scale) => {
    const A = [
      [1, 0],
      [0, 1],
    ];
    const solution = [0.1 * scale, 0.7 * scale];
    const options = { backend, trials: 1, iterations: 3, tolerance: 1e-9 };
    for (const metric of [{ solution }, {}]) {
      const { x, mean, stepsToTolerance } = await runTrials(A, solution, { ...options, ...metric });
      const truth = Math.hypot(x[0] - solution[0], x[1] - solution[1]);
      expect([truth > 0, mean.at(-1) >= truth, mean.at(-1) < 1e-7 * scale]).toEqual([true, true, true]);
      expect(stepsToTolerance[0]).toBe(Infinity);
    }
  });

  test('nor is one whose square underflows', async () => {
    const { A, x0 } = realSystem({ m: 12, n: 3 });
    const zeros = { b: multiply(A, [0, 0, 0]), solution: [0, 0, 0] };
    const { errors, x } = await runTrials(A, zeros.b, {
      backend,
      x0,
      solution: zeros.solution,
      trials: 1,
      iterations: 60,
      seed: 1,
    });
    const truth = distance(ofTrial(x, 0, 1), zeros.solution);
    expect([truth > 0, truth < 1e-20, errors.at(-1) >= truth]).toEqual([true, true, true]);
  });
});
