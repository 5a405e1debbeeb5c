import { expect, test } from 'vitest';
import { analyze, problems, solve } from '../../src/node.ts';
import { flat } from '../support/general.ts';
import { distance, list, relativeError } from '../support/systems.ts';

test.each([
  ['uniform', {}],
  ['gaussian', {}],
  ['mixed', {}],
  ['bandlimited', {}],
  ['tomography', { size: 8, angles: 24 }],
])('%s is seeded, solvable and honest about its noise', async (name, options) => {
  const { A, b, solution, noiseLevel } = problems[name](options);
  expect(noiseLevel).toBe(0);
  expect(relativeError(flat((await solve(A, b)).x), flat(solution))).toBeLessThan(1e-6);
  const noisy = problems[name]({ ...options, noise: 0.5 });
  expect(noisy.A).toEqual(A);
  expect(distance(flat(noisy.b), flat(b))).toBeCloseTo(noisy.noiseLevel, 10);
  expect(noisy.noiseLevel / Math.sqrt(A.rows) / 0.5).toBeCloseTo(1, 0.6);
  expect(problems[name]({ ...options, noise: 0.5 })).toEqual(noisy);
  expect(problems[name]({ ...options, noise: 0.5, seed: 2 }).b).not.toEqual(noisy.b);
  expect(() => problems[name]({ nose: 1 })).toThrow(/Unknown option 'nose'/);
});

test('mixed has δ = 0 and Δ = 1, which blinds the theorem but not the sharp rate', async () => {
  const { delta, Delta, rates, iterations } = await analyze(problems.mixed().A);
  expect([delta, Delta, rates.theorem]).toEqual([expect.closeTo(0, 12), 1, expect.closeTo(rates.rk, 15)]);
  expect(iterations.sharp).toBeLessThan(iterations.theorem / 100);
});

test('bandlimited samples 101 frequencies at 700 points', () => {
  const { A, points } = problems.bandlimited();
  expect([A.rows, A.cols]).toEqual([700, 101]);
  expect(A.data.im[5 * 101 + 53]).toBeCloseTo(Math.sin(2 * Math.PI * 3 * points[5]), 12);
});

test("a ray's entries add up to its chord through the square", () => {
  const { A } = problems.tomography({ size: 6, angles: 4 });
  const chords = list(24, (row) =>
    A.data.subarray(A.indptr[row], A.indptr[row + 1]).reduce((sum, length) => sum + length),
  );
  const diagonal = (row) => 6 * Math.SQRT2 - 2 * Math.abs((row % 6) - 2.5);
  expect(chords).toEqual(list(24, (row) => expect.closeTo(Math.floor(row / 6) % 2 ? diagonal(row) : 6, 12)));
});

test('detectors span the image, and turn about the shifted axis', () => {
  const [size, angles, detectors, axisShift] = [16, 7, 40, -2.3];
  const { A } = problems.tomography({ size, angles, detectors, axisShift });
  expect([A.rows, A.cols]).toEqual([angles * detectors, size * size]);
  for (let row = 0; row < A.rows; row++) {
    const angle = (Math.PI * Math.floor(row / detectors)) / angles;
    const offset = ((row % detectors) + 0.5 - detectors / 2 - axisShift) * (size / detectors);
    // Walk along the ray in small steps, and count those in each pixel.
    const lengths = new Float64Array(size * size);
    for (let along = -size; along < size; along += 0.01) {
      const x = Math.floor(size / 2 + offset * Math.cos(angle) - along * Math.sin(angle));
      const y = Math.floor(size / 2 + offset * Math.sin(angle) + along * Math.cos(angle));
      if (Math.min(x, y) >= 0 && Math.max(x, y) < size) lengths[y * size + x] += 0.01;
    }
    for (let k = A.indptr[row]; k < A.indptr[row + 1]; k++) {
      lengths[A.indices[k]] -= A.data[k];
      if (k > A.indptr[row] && A.indices[k] <= A.indices[k - 1])
        throw new Error(`Row ${row} is out of order.`);
    }
    expect(Math.max(...lengths.map(Math.abs))).toBeLessThan(0.011);
  }
});

test.each(Object.keys(problems))(
  'corrupt changes just that share of the b of %s, by about ten times its size',
  (name) => {
    const shape = name === 'tomography' ? { size: 10, angles: 100 } : { rows: 1000, cols: 5 };
    const [clean, spoilt] = [0, 0.2].map((corrupt) => problems[name]({ ...shape, noise: 0.1, corrupt }));
    const [before, after] = [clean, spoilt].map(({ b }) => [...(b.re ?? b)]);
    const changes = after.map((value, i) => value - before[i]);
    expect(changes.flatMap((change, i) => (change ? i : []))).toEqual(spoilt.corruptRows);
    expect([clean.corruptRows.length, spoilt.corruptRows.length]).toEqual([0, 200]);
    expect(
      Math.abs(Math.log(Math.hypot(...changes) / Math.hypot(...before) / (10 * Math.sqrt(0.2)))),
    ).toBeLessThan(0.25);
  },
);
