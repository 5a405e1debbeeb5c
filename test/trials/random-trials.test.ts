// Trials that differ in their start and their noise, and not only in their rows.
import { Matrix, pseudoInverse } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { runTrials } from '../../src/node.ts';
import { flat, generalSystem, KINDS } from '../support/general.ts';
import { BACKENDS, poseAsHardware, withDevice } from '../support/gpu.ts';
import { standardScore } from '../support/oracles.ts';
import { list, norm, ofTrial, realSystem, relativeError } from '../support/systems.ts';

/**
 * E‖error‖² after each step from a random start around the solution. A step maps the error and the noise together
 * linearly, so their joint second moments follow exactly from an average over all pairs.
 */
function exactMeanSquares(real, m, deviation, steps) {
  const [n, parts] = [real[0].length, real.length / m];
  const drawn = list(m, (r) => r).filter((r) => norm(real[r]) > 0);
  const maps = drawn.flatMap((r, i) =>
    drawn.slice(0, i).map((s) => {
      const rows = parts === 2 ? [r, s, r + m, s + m] : [r, s];
      const block = new Matrix(rows.map((row) => real[row]));
      const inverse = pseudoInverse(block, 1e-12);
      const map = Matrix.eye(n + real.length).setSubMatrix(Matrix.eye(n).sub(inverse.mmul(block)), 0, 0);
      for (const [k, row] of rows.entries()) map.setSubMatrix(inverse.getColumnVector(k), 0, n + row);
      return map;
    }),
  );
  let moments = Matrix.diag(list(n + real.length, (k) => (k < n ? 1 : deviation ** 2) / parts));
  return list(steps + 1, () => {
    const square = moments.subMatrix(0, n - 1, 0, n - 1).trace();
    moments = maps
      .map((map) => map.mmul(moments).mmul(map.transpose()))
      .reduce((sum, each) => sum.add(each))
      .div(maps.length);
    return square;
  });
}

describe.each(BACKENDS)('$backend', (where) => {
  test.each([KINDS[0], { complex: true, density: 0.8 }])(
    'the mean squared error follows the exact recursion (complex $complex, density $density)',
    async (kind) => {
      const { A, b, solution, real } = generalSystem({ m: 7, n: 4, rowDecades: 0.4, ...kind });
      const options = { trials: 6000, iterations: 16, recordEvery: 1, seed: 5, x0: solution, solution };
      const { errors } = await runTrials(A, b, { ...where, ...options, randomStart: true, trialNoise: 0.2 });
      const scoresAgainst = (deviation) =>
        exactMeanSquares(real, 7, deviation, 16).map((square, k) =>
          standardScore(
            list(6000, (t) => errors[17 * t + k] ** 2),
            square,
          ),
        );
      expect(Math.max(...scoresAgainst(0.2))).toBeLessThan(3.5);
      expect(Math.max(...scoresAgainst(0.22))).toBeGreaterThan(5);
    },
  );

  test('the noise is normal, fixed for a trial, and independent of the start', async () => {
    const options = { ...where, method: 'cyclic', trials: 20_000, trialNoise: 3, randomStart: true, seed: 2 };
    const A = [
      [2, 0, 0],
      [0, 1e-3, 0],
    ];
    const [first, later] = [2, 9].map((iterations) => runTrials(A, [0, 0], { ...options, iterations }));
    const { x } = await first;
    expect(relativeError((await later).x, x)).toBeLessThan(1e-6);
    const normals = list(20_000, (t) => [(2 * x[3 * t]) / 3, (1e-3 * x[3 * t + 1]) / 3, x[3 * t + 2]]);
    for (let i = 0; i < 3; i++) {
      for (const [power, moment] of [0, 1, 0, 3].entries())
        expect(
          standardScore(
            normals.map((z) => z[i] ** (power + 1)),
            moment,
          ),
        ).toBeLessThan(3.5);
      expect(
        standardScore(
          normals.map((z) => z[i] * z[(i + 1) % 3]),
          0,
        ),
      ).toBeLessThan(3.5);
    }
  });

  test("a residual is against the trial's own b, with its rows of zeros", async () => {
    const A = [
      [1, 2],
      [0, 0],
      [0, 0],
      [3, -1],
    ];
    const options = { ...where, trials: 4000, iterations: 1, trialNoise: 0.5, seed: 3 };
    const { errors } = await runTrials(A, [1, 1, 0, 2], options);
    const squares = (record) => list(4000, (t) => errors[2 * t + record] ** 2);
    expect(standardScore(squares(0), 6 + 4 * 0.25)).toBeLessThan(3.5);
    expect(standardScore(squares(1), 1 + 2 * 0.25)).toBeLessThan(3.5);
  });

  test('a trial has the same bits in any batch or part of a study', async () => {
    const { A, b } = realSystem({ m: 40, n: 9, c: 0.5 });
    const random = { randomStart: true, trialNoise: 0.1, method: 'hybrid', averageFrom: 300 };
    const options = { ...where, ...random, iterations: 700, seed: 4 };
    const whole = await runTrials(A, b, { ...options, trials: 21 });
    expect(await runTrials(A, b, { ...options, trials: 21, batchSize: 5 })).toEqual(whole);
    const alone = await runTrials(A, b, { ...options, trials: 1, firstTrial: 17, rowGenerator: 'host' });
    expect([alone.errors, alone.x]).toEqual([ofTrial(whole.errors, 17, 21), ofTrial(whole.x, 17, 21)]);
  });
});

test.each(KINDS)('all back ends draw the same numbers (complex $complex, density $density)', (kind) =>
  withDevice(async (device) => {
    const { A, b } = generalSystem({ m: 19, n: 40, rowDecades: 1, ...kind });
    const method = kind.density < 1 ? 'block' : '2srk';
    const options = {
      method,
      trials: 3,
      iterations: 150,
      averageFrom: 3,
      randomStart: true,
      trialNoise: 1,
      seed: 7,
    };
    const truth = await runTrials(A, b, { ...options, backend: 'reference' });
    // WGSL allows a cosine an error of 2^-11.
    for (const [where, limit] of [
      [{ backend: 'cpu', precision: 'f64' }, 1e-11],
      [{ backend: 'webgpu', device: poseAsHardware(device) }, 2e-3],
    ]) {
      const { x, errors } = await runTrials(A, b, { ...options, ...where });
      expect(relativeError(flat(x), flat(truth.x))).toBeLessThan(limit);
      expect(relativeError(errors, truth.errors)).toBeLessThan(limit);
    }
  }),
);
