import { describe, expect, test } from 'vitest';
import { problems, runTrials, solve } from '../../src/node.ts';
import { generalSystem } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
import { ofTrial, relativeError } from '../support/systems.ts';

const noisy = problems.uniform({ c: 0.5, noise: 0.01 });

describe.each(BACKENDS)('$backend', (where) => {
  test("'block' with two rows is '2srk'", async () => {
    const run = (options) => runTrials(noisy.A, noisy.b, { ...where, iterations: 50, seed: 1, ...options });
    expect({ ...(await run({ method: 'block', blockSize: 2 })), method: '2srk' }).toEqual(await run({}));
  });

  test.each([
    ['more rows than columns', { m: 40, n: 3 }],
    ['more rows than A has', { m: 3, n: 3 }],
    ['complex, sparse and dependent rows', { m: 40, n: 5, complex: true, density: 0.3 }],
  ])("'block' is safe with %s", async (_, shape) => {
    const { A, b, solution } = generalSystem(shape);
    const { max } = await runTrials(A, b, {
      ...where,
      method: 'block',
      blockSize: 8,
      solution,
      trials: 100,
      iterations: 30,
      seed: 1,
    });
    expect(Math.max(...max.slice(15)) / max[0]).toBeLessThan(1e-3);
  });

  test("with noise, 'hybrid' and averaging end below the floor of 2SRK", async () => {
    const { A, b, solution } = noisy;
    const run = (options) =>
      runTrials(A, b, { ...where, solution, trials: 8, iterations: 15_000, seed: 1, ...options });
    const [plain, hybrid, averaged] = [
      await run({}),
      await run({ method: 'hybrid' }),
      await run({ averageFrom: 4000 }),
    ];
    expect(hybrid.switchAt).toBeGreaterThan(1500);
    expect(hybrid.switchAt).toBeLessThan(6000);
    for (const { max } of [hybrid, averaged]) expect(max.at(-1)).toBeLessThan(0.85 * plain.mean.at(-1));
  });

  test('an averaged trial has the same bits alone as in a batch', async () => {
    const options = { ...where, solution: noisy.solution, iterations: 900, averageFrom: 100, seed: 1 };
    const whole = await runTrials(noisy.A, noisy.b, { ...options, trials: 90, batchSize: 80 });
    const alone = await runTrials(noisy.A, noisy.b, { ...options, trials: 1, firstTrial: 77 });
    expect([alone.errors, alone.x]).toEqual([ofTrial(whole.errors, 77, 90), ofTrial(whole.x, 77, 90)]);
  });

  test('the discrepancy principle stops a noisy scan before it fits the noise', async () => {
    const { A, b, solution, noiseLevel } = problems.tomography({ size: 16, angles: 18, noise: 0.1 });
    const stopped = await solve(A, b, { ...where, noiseLevel, seed: 1 });
    expect(stopped.status).toBe('solved');
    expect(stopped.residualNorm / noiseLevel).toBeLessThanOrEqual(1.02);
    expect(stopped.residualNorm / noiseLevel).toBeGreaterThan(0.7);
    const fitted = await solve(A, b, { ...where, seed: 1 });
    expect(relativeError(stopped.x, solution)).toBeLessThan(relativeError(fitted.x, solution) / 2);
  });
});

test("'hybrid' stays with 2SRK while that makes progress", async () => {
  const { A, b } = problems.uniform();
  const run = (method) => runTrials(A, b, { method, trials: 2, iterations: 5000, seed: 1 });
  expect((await run('hybrid')).errors).toEqual((await run('2srk')).errors);
});

test('a noise level below the least residual gives the least-squares solution', async () => {
  expect((await solve(noisy.A, noisy.b, { noiseLevel: noisy.noiseLevel / 10 })).status).toBe('least-squares');
});

test.each(['norm', 'without-replacement'])('solve takes %s sampling', async (sampling) => {
  const { A, b, solution } = problems.uniform({ rows: 2000, cols: 30 });
  const [plain, other] = await Promise.all(
    [{}, { sampling }].map((more) => solve(A, b, { finish: 'none', seed: 1, ...more })),
  );
  expect(relativeError(other.x, solution)).toBeLessThan(1e-7);
  expect(other.x).not.toEqual(plain.x);
});

test("'hybrid' runs no pilot for a study that is too short to stall", async () => {
  const { A, b } = problems.gaussian({ rows: 3, cols: 300_000 });
  // One window of the pilot would take many minutes.
  const { status, switchAt } = await runTrials(A, b, {
    method: 'hybrid',
    trials: 1,
    iterations: 12,
    seed: 1,
  });
  expect([status, switchAt]).toEqual(['complete', 12]);
});
