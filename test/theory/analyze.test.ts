import fc from 'fast-check';
import { Matrix, pseudoInverse, SingularValueDecomposition } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { analyze, problems, runTrials } from '../../src/node.ts';
import { coherenceGain } from '../../src/theory/rates.ts';
import { flat, generalSystem, KINDS } from '../support/general.ts';
import { standardize } from '../support/oracles.ts';
import { dot, list, norm, realSystem } from '../support/systems.ts';

const singular = (rows) => new SingularValueDecomposition(new Matrix(rows), { autoTranspose: true }).diagonal;
const scaledCondition = (rows) => norm(rows.flat()) ** 2 / singular(rows).at(-1) ** 2;
const pairsOf = (m) => list(m, (r) => list(r, (s) => [r, s])).flat();

/** E[Π] by enumeration, from the real form of a system with `m` rows. */
function meanProjector(real, m, sampling) {
  const mean = Matrix.zeros(real[0].length, real[0].length);
  let total = 0;
  for (const [r, s] of pairsOf(m)) {
    const rows = (real.length > m ? [r, s, r + m, s + m] : [r, s]).map((i) => real[i]);
    if (norm(rows[0]) * norm(rows[1]) === 0) continue;
    const weight = sampling === 'norm' ? (norm(rows[0]) * norm(rows[1])) ** 2 : 1;
    const block = new Matrix(rows.map((row) => row.map((value) => value / norm(row))));
    mean.add(pseudoInverse(block, 1e-14).mmul(block).mul(weight));
    total += weight;
  }
  return mean.div(total);
}

const meanSquares = ({ errors, steps, trials }) =>
  steps.map(
    (_, i) =>
      list(trials, (t) => (errors[t * steps.length + i] / errors[0]) ** 2).reduce((sum, v) => sum + v) /
      trials,
  );

describe.each(['uniform', 'norm'])('%s sampling', (sampling) => {
  test.each(KINDS)('ρ matches enumeration (complex $complex, density $density)', async (kind) => {
    const { A, real, x0 } = generalSystem({ m: 25, n: 4, c: -0.3, rowDecades: 0.7, ...kind });
    const truth = meanProjector(real, 25, sampling);
    const { rates, oneStep } = await analyze(A, { sampling, error: x0 });
    expect(rates.sharp).toBeCloseTo(1 - singular(truth.to2DArray()).at(-1), 12);
    const d = flat(x0);
    expect(oneStep.exact).toBeCloseTo(
      1 - dot(d, truth.mmul(Matrix.columnVector(d)).to1DArray()) / dot(d, d),
      12,
    );
  });

  test('ρ matches enumeration with parallel, nearly parallel and zero rows', async () => {
    const { A } = realSystem({ m: 6, n: 4, c: 0.5 });
    A.push(
      A[0].map((v) => -3 * v),
      A[1],
      A[2].map((v, j) => v + 1e-7 * j),
      [0, 0, 0, 0],
    );
    const result = await analyze(A, { sampling });
    expect(result).toMatchObject({ zeroRows: 1, Delta: 1, D: expect.closeTo(0, 20) });
    expect(result.rates.sharp).toBeCloseTo(
      1 - singular(meanProjector(A, 10, sampling).to2DArray()).at(-1),
      8,
    );
  });
});

test("the paper's quantities match their definitions", async () => {
  const { A, b, x0 } = realSystem({ m: 11, n: 4, c: 0.1, rowScale: (i) => 1 + i });
  const unit = standardize(A, b).A;
  const pairs = pairsOf(11);
  const mus = pairs.map(([r, s]) => dot(unit[r], unit[s]));
  const omega = pairs
    .map(([r, s]) => unit[r].map((v, j) => v - unit[s][j]))
    .map((row) => row.map((v) => v / norm(row)));
  const [delta, Delta, R] = [Math.min(...mus), Math.max(...mus), scaledCondition(unit)];
  const D = Math.min(...[delta, Delta].map((mu) => (mu * mu * (1 - mu)) / (1 + mu)));
  const Rhat = scaledCondition(
    A.map((row) => row.map((v) => v * Math.sqrt(norm(A.flat()) ** 2 - norm(row) ** 2))),
  );
  const theorem = (1 - 1 / R) ** 2 - D / R;
  const lemmaSum = pairs.reduce((sum, [r, s], k) => {
    const C = (mus[k] - mus[k] ** 2) / Math.sqrt(1 - mus[k] ** 2);
    return sum + C * C * (dot(x0, unit[r]) ** 2 + dot(x0, unit[s]) ** 2);
  }, 0);
  const noiseSize = Math.max(...b.map((w, i) => Math.abs(w) / norm(A[i])));
  const noiseGain = mus.reduce((sum, mu) => sum + 1 / (1 - mu), 0) / mus.length;

  const result = await analyze(A, { error: x0, noise: b, tolerance: 1e-3 });
  const near = (value) => expect.closeTo(value, 9);
  expect(result).toMatchObject({
    delta: near(delta),
    Delta: near(Delta),
    R: near(R),
    D: near(D),
    Rhat: near(Rhat),
    remark2: { E: near(4 * delta ** 3), Q: near(scaledCondition(omega)) },
    rates: {
      rk: near((1 - 1 / R) ** 2),
      theorem: near(theorem),
      remark2: near(theorem - (4 * delta ** 3) / scaledCondition(omega)),
      remark4: near((1 - 1 / Rhat) ** 2 - D / Rhat),
    },
    iterations: { theorem: Math.ceil((2 * Math.log(1e-3)) / Math.log(theorem)) },
    oneStep: { lemma: near((1 - 1 / R) ** 2 - lemmaSum / 110 / dot(x0, x0)) },
    noiseFloor: {
      rk: near(Math.sqrt(R) * noiseSize),
      sharp: near(noiseSize * Math.sqrt((2 * noiseGain) / (1 - result.rates.sharp))),
    },
  });
});

test('ρ is at or under the rates of the theorem and of Remark 4', async () => {
  const shapes = fc.record({
    n: fc.integer({ min: 2, max: 6 }),
    m: fc.integer({ min: 7, max: 16 }),
    c: fc.constantFrom(-1, -0.3, 0, 0.5, 0.99),
    complex: fc.boolean(),
    rowDecades: fc.constantFrom(0, 1),
    seed: fc.nat(),
  });
  const property = fc.asyncProperty(shapes, async (shape) => {
    const { A, x0 } = generalSystem(shape);
    const [{ rates, oneStep, remark2 }, byNorm] = [
      await analyze(A, { error: x0 }),
      await analyze(A, { sampling: 'norm' }),
    ];
    expect(rates.sharp).toBeLessThanOrEqual(rates.theorem + 1e-12);
    expect(byNorm.rates.sharp).toBeLessThanOrEqual(rates.remark4 + 1e-12);
    expect(oneStep.exact).toBeLessThanOrEqual(Math.min(oneStep.lemma, rates.sharp) + 1e-12);
    expect(oneStep.lemma).toBeLessThanOrEqual(rates.theorem + 1e-12);
    if (remark2) expect(remark2.belowSharp).toBe(rates.remark2 < rates.sharp - 1e-9);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([0, 0.05])(
  'the measured mean squared error stays under the bounds, with noise %d',
  async (noise) => {
    const { A, b, solution, noiseLevel } = problems.uniform({ rows: 30, cols: 6, c: 0.2, noise });
    const clean = problems.uniform({ rows: 30, cols: 6, c: 0.2 }).b;
    const { rates, noiseFloor } = await analyze(A, { noise: b.map((value, i) => value - clean[i]) });
    const result = await runTrials(A, b, {
      solution,
      precision: 'f64',
      trials: 4000,
      iterations: 60,
      recordEvery: 1,
      seed: 1,
    });
    const floor = (noiseFloor.sharp / result.errors[0]) ** 2;
    expect(floor > 0).toBe(noiseLevel > 0);
    for (const [k, square] of meanSquares(result).entries()) {
      expect(square).toBeLessThanOrEqual(rates.sharp ** k + floor);
      expect(square).toBeLessThanOrEqual(rates.theorem ** k + floor);
    }
  },
);

test.each([0.9, 0.5, 0.2, -0.1, -0.5])(
  'at c = %d the sharp count is within 3× of the observed one',
  async (c) => {
    const { A, b, solution } = problems.uniform({ c });
    const { iterations, remark2 } = await analyze(A);
    const result = await runTrials(A, b, { solution, precision: 'f64', iterations: 10_000, seed: 1 });
    const observed = result.steps[meanSquares(result).findIndex((square) => square <= 1e-12)];
    expect(iterations.sharp / observed).toBeGreaterThan(1);
    expect(iterations.sharp / observed).toBeLessThan(3);
    expect(remark2 === null).toBe(c === -0.5);
  },
);

test('D peaks at (√5 − 1)/2', () => {
  const grid = list(1001, (i) =>
    list(i + 1, (j) => [coherenceGain(j / 1000, i / 1000), j / 1000, i / 1000]),
  ).flat();
  const [, delta, Delta] = grid.reduce((best, point) => (point[0] > best[0] ? point : best));
  expect([delta, Delta]).toEqual([0.618, 0.618]);
});

test.each([
  [{ m: 30, n: 6, rank: 4 }, 4],
  [{ m: 30, n: 6, rank: 4, complex: true }, 4],
  [{ m: 3, n: 6 }, 3],
  [{ m: 1, n: 2 }, 1],
  [{ m: 3, n: 2, density: 0 }, 0],
])('%j is reported as rank-deficient', async (shape, rank) => {
  expect(await analyze(generalSystem(shape).A)).toMatchObject({
    rank,
    rankDeficient: true,
    R: Infinity,
    rates: { theorem: 1, sharp: 1 },
    iterations: { sharp: Infinity },
  });
});

test('an ill-conditioned matrix is not taken for a rank-deficient one', async () => {
  expect(
    (
      await analyze([
        [1, 1],
        [1, 1 + 1e-10],
        [1, 1 - 1e-10],
      ])
    ).rankDeficient,
  ).toBe(false);
});

test('past maxPairs the values are estimates, marked as such', async () => {
  const { A } = problems.uniform({ rows: 600, cols: 20, c: 0.5 });
  const [exact, estimate] = [await analyze(A), await analyze(A, { maxPairs: 12_000 })];
  expect([exact.estimated, estimate.estimated, estimate.R]).toEqual([false, true, exact.R]);
  expect(estimate.iterations.sharp / exact.iterations.sharp).toBeCloseTo(1, 1);
  expect(estimate.delta).toBeGreaterThanOrEqual(exact.delta);
});

test.each([0.3, 1, 3])(
  'so they are with sampling by norm, on rows that differ by 1e±%d',
  async (rowDecades) => {
    const { A } = generalSystem({ m: 600, n: 20, c: 0.5, rowDecades });
    A[77] = A[77].map((value) => value * 30 ** rowDecades);
    const options = { sampling: 'norm', noise: 1 };
    const exact = await analyze(A, options);
    for (const seed of [1, 2, 3]) {
      const { estimated, iterations, noiseFloor } = await analyze(A, { ...options, maxPairs: 12_000, seed });
      expect(estimated).toBe(true);
      for (const ratio of [
        iterations.sharp / exact.iterations.sharp,
        noiseFloor.sharp / exact.noiseFloor.sharp,
      ])
        expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
    }
  },
);

test.each([1e-8, 1e-10, 1e-12])('the sharp rate is right at a condition number of 1/%d', async (small) => {
  const { A } = generalSystem({ m: 25, n: 4 });
  const v = [0.1, 0.7, -0.5, 0.5];
  // The last column is scaled, and a reflection hides which direction that was.
  const flattened = (scale) =>
    A.map((row) => row.with(3, row[3] * scale)).map((row) =>
      row.map((value, j) => value - 2 * dot(row, v) * v[j]),
    );
  // The least eigenvalue goes as the square of a small scale, and enumeration can find it at 1e-4.
  const least =
    singular(meanProjector(flattened(1e-4), 25, 'uniform').to2DArray()).at(-1) * (small / 1e-4) ** 2;
  const { iterations, estimated } = await analyze(flattened(small));
  expect([estimated, (iterations.sharp * least) / (2 * Math.log(1e6))]).toEqual([
    false,
    expect.closeTo(1, 3),
  ]);
});

test.each([1e-2, 1e-4, 1e-7])('rows within %d of one another keep their rate', async (spread) => {
  const { A } = realSystem({ m: 12, n: 4, c: 1 - spread });
  const truth = 1 - singular(meanProjector(A, 12, 'uniform').to2DArray()).at(-1);
  expect(await analyze(A)).toMatchObject({ estimated: false, rates: { sharp: expect.closeTo(truth, 6) } });
});

test.each([1, 2, 3])(
  'a direction that one row alone sees keeps its share in a sample (seed %i)',
  async (seed) => {
    const { A } = problems.gaussian({ rows: 5000, cols: 4 });
    for (let i = 0; i < 5000; i++) A.data[4 * i + 3] = 0;
    A.data.set([0, 0, 0, 1]);
    const { estimated, rates } = await analyze(A, { maxPairs: 100_000, seed });
    expect([estimated, (1 - rates.sharp) * 2500]).toEqual([true, expect.closeTo(1, 2)]);
  },
);

test('an abort ends an analysis with its reason', async () => {
  const reason = new Error('enough');
  await expect(analyze(problems.uniform().A, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});
