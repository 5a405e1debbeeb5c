import fc from 'fast-check';
import { expect, test } from 'vitest';
import { problems, solve } from '../../src/node.ts';
import { exactSolution } from '../support/exact.ts';
import { flat, generalSystem, leastResidual, pseudoinverseSolution } from '../support/general.ts';
import { SOLVERS } from '../support/gpu.ts';
import { IS_LONG, sampleOf } from '../support/sweep.ts';
import { distance, multiply, norm, relativeError } from '../support/systems.ts';

const shapes = fc.record({
  m: fc.integer({ min: 1, max: 60 }),
  n: fc.integer({ min: 1, max: 14 }),
  rank: fc.oneof(fc.constant(undefined), fc.integer({ min: 1, max: 14 })),
  c: fc.constantFrom(-1, 0, 0.9, 0.9999, 0.9999999),
  complex: fc.boolean(),
  density: fc.constantFrom(1, 1, 0.5, 0.15),
  rowDecades: fc.constantFrom(0, 0, 2, 8),
  columnDecades: fc.constantFrom(0, 0, 2, 8),
  noise: fc.constantFrom(0, 0, 1e-11, 1e-7, 1e-2, 10),
  seed: fc.nat(),
});

test.each(SOLVERS)('$backend: an SVD contradicts no claim of convergence', async (where) => {
  const numRuns = where.backend === 'webgpu' && !IS_LONG ? 12 : sampleOf(400);
  let converged = 0;
  const property = fc.asyncProperty(shapes, fc.constantFrom(1e-10, 1e-10, 1e-4), async (shape, tolerance) => {
    const { A, b, real, rhs } = generalSystem(shape);
    const result = await solve(A, b, { ...where, seed: shape.seed, tolerance });
    const x = flat(result.x);
    const residual = distance(multiply(real, x), rhs);
    // Two float64 evaluations of one residual differ by about this much.
    const rounding =
      1e-15 *
      norm(
        multiply(
          real.map((row) => row.map(Math.abs)),
          x.map(Math.abs),
        ),
      );
    expect(Math.abs(result.residualNorm - residual)).toBeLessThanOrEqual(rounding + 1e-14 * residual);
    expect(residual).toBeLessThanOrEqual(norm(rhs) * (1 + 1e-12));
    if (!result.converged) return;

    converged++;
    const allowed = result.status === 'solved' ? 0 : leastResidual(real, rhs) * (1 + 1e-6);
    expect(residual).toBeLessThanOrEqual(allowed + tolerance * norm(rhs) + rounding);
    const truth = pseudoinverseSolution(real, rhs);
    if (shape.rowDecades < 8 && shape.columnDecades < 8 && truth.condition < 1e4 && norm(truth.x) > 0) {
      expect(result.leastNorm).toBe(true);
      // The first-order perturbation bound, which holds x to the solution of least norm.
      const bound = truth.condition * (2 * tolerance + 1e-12 * truth.condition);
      expect(relativeError(x, truth.x)).toBeLessThan(bound);
    }
  });
  await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
  // A solver that never claimed anything would pass all the above.
  expect(converged / numRuns).toBeGreaterThan(0.95);
});

test.each([1, 2 ** 50, 2 ** 70])(
  'a wide system keeps its light row beside one %d times as heavy',
  async (w) => {
    const A = [
      [w, 0, w, w],
      [1, 1, 0, 1],
    ];
    const { x, leastNorm } = await solve(A, [2 * w, 3], { seed: 1 });
    expect([leastNorm, ...x]).toEqual([true, ...[1, 1, 0, 1].map((value) => expect.closeTo(value, 12))]);
  },
);

test.each([1e12, 1e16, 1e20])(
  'where rows of size %d contradict each other, x has no digit but still fits best',
  async (w) => {
    const heavy = [3 * w, w, 2 * w];
    const A = [heavy, heavy, [1, 0, 0], [0, 1, 0], [0, 0, 1]];
    const { converged, residualNorm, rank, errorEstimate } = await solve(A, [5 * w, 7 * w, 1, 1, 1], {
      seed: 1,
    });
    expect([converged, residualNorm / w, rank, errorEstimate > 1]).toEqual([
      true,
      expect.closeTo(Math.SQRT2, 8),
      3,
      true,
    ]);
  },
);

test.each([500, 515, 525, 535, 560])('a row 2^%i times as heavy as the rest costs no digit', async (bits) => {
  const systemWith = (w) => [
    [
      [w, 2 * w, -w],
      [1, -7, 3],
      [-17, 1, 9],
      [4, 5, 6],
      [2, -3, 11],
    ],
    [3 * w, 0.3, -1.7, 2.9, 4.1],
  ];
  // Past 2^100, the weight moves x by less than float64 shows.
  const truth = exactSolution(...systemWith(2 ** 100)).x;
  const { x, errorEstimate } = await solve(...systemWith(2 ** bits), { seed: 1 });
  expect(relativeError(x, truth)).toBeLessThan(Math.min(errorEstimate, 1e-14));
});

test('a column that scaling would turn to zero is refused', async () => {
  const A = [1, 2, 4].map((value) => [1e170, value * 1e-170]);
  await expect(solve(A, [1, 2, 3])).rejects.toThrow('Column 1 of A is over 1e308 times smaller');
});

test('with b = 0, x is called nearest to x0 only if it is', async () => {
  const ends = async (A) => solve(A, [0], { x0: [3, 1] }).then(({ x, leastNorm }) => [...x, leastNorm]);
  expect(await ends([[0, 0]])).toEqual([3, 1, true]);
  expect(await ends([[1, 1]])).toEqual([0, 0, false]);
});

test('the steps on a very wide system go by its rows, not its columns', async () => {
  const { A, b } = problems.gaussian({ rows: 10, cols: 20_000 });
  const { status, iterations } = await solve(A, b, { seed: 1 });
  expect([status, iterations < 1000]).toEqual(['solved', true]);
});
