import fc from 'fast-check';
import { expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { flat, generalSystem, leastResidual, pseudoinverseSolution } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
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

test.each(BACKENDS)('$backend: an SVD contradicts no claim of convergence', async (where) => {
  const numRuns = 400;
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
