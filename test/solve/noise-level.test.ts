import { describe, expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { problems, solve } from '../../src/node.ts';
import { BACKENDS } from '../support/gpu.ts';
import { addTo, distance, dot, list, multiply, norm } from '../support/systems.ts';

const N = 64;
const grid = list(N, (i) => (i + 0.5) / N);

/** Integral equations of the first kind on [0, 1], by the midpoint rule: a kernel, and the function to recover. */
const PROBLEMS = {
  deriv2: [(s, t) => (s < t ? s * (t - 1) : t * (s - 1)), (t) => t],
  gravity: [
    (s, t) => 0.25 * (0.0625 + (s - t) ** 2) ** -1.5,
    (t) => Math.sin(Math.PI * t) + Math.sin(2 * Math.PI * t) / 2,
  ],
  foxgood: [(s, t) => Math.hypot(s, t), (t) => t],
  'a blur with graded columns': [
    (s, t) => Math.exp(-(((s - t) / 0.05) ** 2) - 6 * t),
    (t) => Number(t > 0.2 && t < 0.5),
  ],
};

/** Conjugate gradients on the normal equations, which take the steps of LSQR. */
function plainLsqr(A, b, stopAt) {
  const transposed = list(N, (j) => A.map((row) => row[j]));
  let [x, residual] = [list(N, () => 0), b];
  let gradient = multiply(transposed, b);
  for (let direction = gradient; norm(residual) > stopAt; ) {
    const [image, square] = [multiply(A, direction), dot(gradient, gradient)];
    const length = square / dot(image, image);
    [x, residual] = [addTo(x, length, direction), addTo(residual, -length, image)];
    gradient = multiply(transposed, residual);
    direction = addTo(gradient, dot(gradient, gradient) / square, direction);
  }
  return x;
}

describe.each(BACKENDS)('$backend', (where) => {
  test.each(Object.keys(PROBLEMS))('noiseLevel regularises %s as plain LSQR does', async (name) => {
    const [kernel, shape] = PROBLEMS[name];
    const A = grid.map((s) => grid.map((t) => kernel(s, t) / N));
    const solution = grid.map(shape);
    const clean = multiply(A, solution);
    for (let seed = 0; seed < (where.backend === 'cpu' ? 90 : 9); seed++) {
      const noise = list(N, randomStream(seed).normal);
      const noiseLevel = [1e-2, 1e-3, 1e-5][seed % 3] * norm(clean);
      const b = addTo(clean, noiseLevel / norm(noise), noise);
      const { x, status, stages } = await solve(A, b, { ...where, seed, noiseLevel });
      expect(status).toBe('solved');
      expect(stages).toMatchObject([{ method: 'lsqr', scaling: 'none' }]);
      expect(distance(x, solution)).toBeLessThan(
        1.5 * distance(plainLsqr(A, b, 1.02 * noiseLevel), solution),
      );
    }
  });

  test("under finish 'none', 2SRK stops at the noise too", async () => {
    const { A, b, noiseLevel } = problems.gaussian({ rows: 2000, cols: 300, noise: 1e-6 });
    const options = { ...where, seed: 1, pairs: 4, finish: 'none', noiseLevel: 1000 * noiseLevel };
    const { status, residualNorm } = await solve(A, b, options);
    expect([status, residualNorm > 100 * noiseLevel]).toEqual(['solved', true]);
  });

  test('an x0 that is within the noise is left alone', async () => {
    const result = await solve([[1], [1]], [1, 2], { ...where, noiseLevel: 1, x0: [1.25] });
    expect(result).toMatchObject({ status: 'solved', iterations: 0, x: Float64Array.of(1.25) });
  });
});
