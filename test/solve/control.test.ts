import { describe, expect, test } from 'vitest';
import { prepare, solve } from '../../src/node.ts';
import { generalSystem, pseudoinverseSolution } from '../support/general.ts';
import { SOLVERS, withDevice } from '../support/gpu.ts';
import { distance, multiply, norm, realSystem, relativeError } from '../support/systems.ts';

const { A, b, solution } = realSystem({ m: 3000, n: 40, c: 0.5 });
const noisy = generalSystem({ m: 300, n: 30, c: 0.5, noise: 1e-3 });

describe.each(SOLVERS)('$backend', (where) => {
  const options = { ...where, seed: 1 };

  function expectPartial(result, status) {
    expect(result).toMatchObject({ status, converged: false });
    expect(result.residualNorm / distance(multiply(A, result.x), b)).toBeCloseTo(1, 6);
    expect(result.residualNorm).toBeLessThan(norm(b) / 2);
  }

  test.each([1, 16, 256])("finish: 'none' stalls at a noise floor with %i pairs", async (pairs) => {
    const result = await solve(noisy.A, noisy.b, { ...options, pairs, finish: 'none' });
    expect(result).toMatchObject({ status: 'stalled', converged: false, rowsPerIteration: 2 * pairs });
    expect(result.stages.map(({ method }) => method)).toEqual(['2srk']);
    expect(relativeError(result.x, noisy.solution)).toBeLessThan(0.02);
  });

  test.each(['auto', 'lsqr', 'none'])(
    'a tolerance of 0 ends unconverged at rounding error (finish %s)',
    async (finish) => {
      const result = await solve(A, b, { ...options, finish, tolerance: 0 });
      expect(result.status).toBe('stalled');
      expect(result.relativeResidual).toBeLessThan(1e-14);
    },
  );

  test('a looser tolerance is met sooner', async () => {
    const [loose, tight] = await Promise.all(
      [1e-3, 1e-12].map((tolerance) => solve(A, b, { ...options, tolerance, finish: 'none' })),
    );
    expect(loose.relativeResidual).toBeLessThan(1e-3);
    expect(tight.relativeResidual).toBeLessThan(1e-12);
    expect(loose.iterations).toBeLessThan(tight.iterations / 2);
  });

  test('maxIterations is exact, and a warm start goes on from there', async () => {
    const first = await solve(A, b, { ...options, pairs: 4, maxIterations: 101 });
    expectPartial(first, 'max-iterations');
    expect(first.iterations).toBe(101);
    const second = await solve(A, b, { ...options, x0: first.x });
    expect(second.history[0].residualNorm).toBe(first.residualNorm);
    expect(second.status).toBe('solved');
  });

  test('maxIterations holds in the LSQR stage too', async () => {
    const full = await solve(noisy.A, noisy.b, { ...options, finish: 'lsqr' });
    const cut = await solve(noisy.A, noisy.b, {
      ...options,
      finish: 'lsqr',
      maxIterations: full.iterations - 20,
    });
    expect(cut).toMatchObject({ status: 'max-iterations', iterations: full.iterations - 20 });
    expect(cut.residualNorm).toBeLessThan(cut.stages[0].residualNorm);
  });

  test('an abort gives the best x so far', async () => {
    const controller = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0.2 && controller.abort();
    expectPartial(
      await solve(A, b, { ...options, pairs: 4, signal: controller.signal, onProgress }),
      'aborted',
    );
  });

  test('no time gives x0 back', async () => {
    const result = await solve(A, b, { ...options, maxTime: 0 });
    expect(result).toMatchObject({ status: 'max-time', iterations: 0, relativeResidual: 1 });
  });

  test.each([
    [200, 30],
    [4000, 10],
    [40, 3],
  ])('a %i×%i fit to pure noise leaves 2SRK within three passes', async (m, n) => {
    const noise = generalSystem({ m, n, noise: 1e6 });
    const { x, stages, rowsPerIteration } = await solve(noise.A, noise.b, { ...options, maxPasses: 30 });
    expect((stages[0].iterations * rowsPerIteration) / m).toBeLessThanOrEqual(3);
    expect(relativeError(x, pseudoinverseSolution(noise.A, noise.b).x)).toBeLessThan(1e-5);
  });

  test('a seed repeats a solve bit for bit', async () => {
    const first = await solve(A, b, where);
    const second = await solve(A, b, { ...where, seed: first.seed });
    expect([second.x, second.history]).toEqual([first.x, first.history]);
  });

  test('a tall system takes few full passes', async () => {
    const { history } = await solve(A, b, options);
    expect(history.filter(({ estimated }) => !estimated).length).toBeLessThan(6);
  });

  test('a prepared matrix serves solves asked for together', async () => {
    const solver = await prepare(A, { backend: where.backend });
    const pending = [1, -2, 3e7].map((factor) => solver.solve(b.map((value) => value * factor)));
    await expect(solver.solve([1])).rejects.toThrow(/b has 1 entries/);
    await solver.close();
    const results = await Promise.all(pending);
    [1, -2, 3e7].forEach((factor, i) => {
      expect(
        relativeError(
          results[i].x,
          solution.map((value) => value * factor),
        ),
      ).toBeLessThan(1e-8);
    });
    await expect(solver.solve(b)).rejects.toThrow(/closed/);
  });
});

test('a prepared matrix is uploaded once, and freed on close', () =>
  withDevice(async (device, created) => {
    const solver = await prepare(A, { device });
    created.length = 0;
    expect((await solver.solve(b, { finish: 'none' })).status).toBe('solved');
    expect(created.filter(({ size }) => !(size < 10_000))).toEqual([]);
    await solver.close();
  }));

test.each([
  [/'tolerance' must be at least 0 and under 1/, A, { tolerance: -1 }],
  [/'pairs' must be a whole number from 1/, A, { pairs: 0 }],
  [/Unknown option 'tol'/, A, { tol: 1 }],
  [
    /A.indptr has 2 entries, but 2 rows need 3/,
    { rows: 2, cols: 2, indptr: [0, 1], indices: [0], data: [1] },
    {},
  ],
  [/A.indptr must run from 0 to 1/, { rows: 1, cols: 2, indptr: [1, 2], indices: [0], data: [1] }, {}],
  [/A.indptr\[2\] is 0/, { rows: 3, cols: 2, indptr: [0, 1, 0, 1], indices: [0], data: [1] }, {}],
  [/A.indices\[0\], in row 1, is 2/, { rows: 2, cols: 2, indptr: [0, 0, 1], indices: [2], data: [1] }, {}],
  [/row 1, column 1.* is NaN/, { rows: 2, cols: 2, indptr: [0, 0, 1], indices: [1], data: [Number.NaN] }, {}],
  [/A.re has 1 entries, but A.im has 2/, { re: [[1]], im: [[1], [2]] }, {}],
])('bad input: %s', (message, matrix, options) => expect(solve(matrix, b, options)).rejects.toThrow(message));

test('a limit that comes while a large A is being loaded ends the call there', async () => {
  const [rows, cols] = [40_000, 100];
  const large = { rows, cols, data: new Float64Array(rows * cols).fill(1) };
  const result = await solve(large, new Float64Array(rows).fill(2), { maxTime: 0, lower: 0.01 });
  expect(result).toMatchObject({ status: 'max-time', stages: [], relativeResidual: expect.closeTo(0.5, 12) });
  expect(result.backend.reason).toBe('a limit came before A was on a back end');
});

test('a step that is longer than maxPasses is refused after prepare too', async () => {
  await using solver = await prepare(noisy.A, { pairs: 640 });
  await expect(solver.solve(noisy.b, { maxPasses: 1 })).rejects.toThrow(/one step of 640 'pairs' reads more/);
});

test.each([0.5, 2, 3])('after %d passes on pure noise, x is no worse than the start', async (maxPasses) => {
  const noise = generalSystem({ m: 300, n: 1, noise: 1e6 });
  expect((await solve(noise.A, noise.b, { maxPasses, seed: 1 })).relativeResidual).toBeLessThanOrEqual(1);
});

test('progress counts the passes over A', async () => {
  const passes = [];
  const onProgress = (progress) => passes.push(progress.passes);
  await solve(noisy.A, noisy.b, {
    backend: 'cpu',
    damping: 0.01,
    finish: 'none',
    maxPasses: 500,
    onProgress,
  });
  expect(passes).toEqual(passes.toSorted((first, second) => first - second));
  expect(passes.at(-1)).toBeCloseTo(500, 0);
});

test('`await using` closes a solver', async () => {
  async function solveOnce() {
    await using solver = await prepare(A, { backend: 'cpu' });
    expect((await solver.solve(b)).status).toBe('solved');
    return solver;
  }
  const kept = await solveOnce();
  await expect(kept.solve(b)).rejects.toThrow(/closed/);
});
