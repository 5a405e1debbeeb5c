import { describe, expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { analyze, problems, runTrials } from '../../src/node.ts';
import { forecastOf } from '../../src/theory/forecast.ts';
import { generalSystem, toCsr } from '../support/general.ts';
import { dot, list, norm } from '../support/systems.ts';

const zeros = (length) => new Float64Array(length);

/** The step at which the root mean square error of many trials has fallen by the tolerance. */
async function observedSteps(A, { rows, cols, tolerance, iterations }, options) {
  const { errors, steps, trials } = await runTrials(A, zeros(rows), {
    solution: zeros(cols),
    trials: 100,
    iterations: Math.ceil(1.6 * iterations.expected),
    recordEvery: Math.ceil(iterations.expected / 200),
    seed: 1,
    ...options,
  });
  const sizes = steps.map((_, i) => norm(list(trials, (t) => errors[t * steps.length + i])));
  return steps[sizes.findIndex((size) => size <= tolerance * sizes[0])];
}

function clustered(m, n, clusters, spread) {
  const random = randomStream(3);
  const centres = list(clusters, () => list(n, random.normal));
  return list(m, (i) => centres[i % clusters].map((value) => value + spread * random.normal()));
}

describe.each([
  ...[0.9, 0.5, 0.2, -0.1, -0.5].map((c) => [`c = ${c}`, problems.uniform({ c }).A, 0.05]),
  ['five clusters', clustered(300, 50, 5, 0.1), 0.2],
  ['thirty tight clusters', clustered(240, 40, 30, 0.02), 0.2],
  ['sparse rows', generalSystem({ m: 400, n: 80, density: 0.06 }).A, 0.2],
  ['complex rows', generalSystem({ m: 120, n: 30, c: 0.5, complex: true }).A, 0.05],
])('%s', (_, A, limit) => {
  test('the forecast is near the observed steps from a random start', async () => {
    const analysis = await analyze(A, { tolerance: 1e-4 });
    const observed = await observedSteps(A, analysis, { randomStart: true });
    expect(Math.abs(analysis.iterations.expected / observed - 1)).toBeLessThan(limit);
  });
});

test.each(['uniform', 'norm'])('it follows a given error, with %s sampling', async (sampling) => {
  const { A, x0 } = generalSystem({ m: 90, n: 30, c: 0.3, rowDecades: 0.4 });
  const forecasts = [];
  for (const error of [x0, A[0]]) {
    const analysis = await analyze(A, { tolerance: 1e-3, error, sampling });
    const { iterations, forecast, oneStep } = analysis;
    const observed = await observedSteps(A, analysis, { x0: error, sampling, trials: 400 });
    expect(Math.abs(iterations.expected / observed - 1)).toBeLessThan(0.1);
    expect([forecast.steps[0], forecast.errors[0], forecast.steps.at(-1)]).toEqual([
      0,
      1,
      iterations.expected,
    ]);
    expect(forecast.errors.at(-1) / 1e-3).toBeCloseTo(1, 1);
    expect((await analyze(A, { tolerance: 0.9999, error, sampling })).forecast.errors[1] ** 2).toBeCloseTo(
      oneStep.exact,
      12,
    );
    forecasts.push(iterations.expected);
  }
  expect(forecasts[1]).toBeLessThan(0.9 * forecasts[0]);
});

test.each([1e-2, 1e-8, 1e-200])('its strides follow the recursion step by step, to %d', async (tolerance) => {
  const values = Float64Array.from(list(12, (i) => 1e-3 * 1.85 ** i));
  const modes = { values, shares: values.map(() => 1 / 12) };
  const spills = values.map((value) => value * (1 - value));
  const total = (v) => v.reduce((sum, value) => sum + value);
  let [squares, level, steps] = [modes.shares, 0, 0];
  for (; level > 2 * Math.log(tolerance); steps++) {
    const spilt = dot(spills, squares) / total(spills);
    const next = squares.map((square, i) => (1 - values[i]) ** 2 * square + spills[i] * spilt);
    [squares, level] = [next.map((square) => square / total(next)), level + Math.log(total(next))];
  }
  const { expected } = await forecastOf(modes, modes, tolerance, async () => {});
  expect(Math.abs(expected / steps - 1)).toBeLessThan(1e-3);
});

test('an error that no row sees stays', async () => {
  const { A } = generalSystem({ m: 30, n: 6, rank: 4 });
  const { iterations, forecast } = await analyze(A);
  expect([iterations.expected, forecast.errors.at(-1)]).toEqual([
    Infinity,
    expect.closeTo(Math.sqrt(2 / 6), 9),
  ]);
  expect((await analyze(A, { error: A[0] })).iterations.expected).toBeLessThan(1000);
});

test('two equations in two unknowns take one step', async () => {
  expect(
    (
      await analyze([
        [1, 2],
        [3, 1],
      ])
    ).iterations.expected,
  ).toBe(1);
});

describe('past 2048 columns', () => {
  /** Copies of a block along the diagonal, which has the singular values of the block. */
  function repeated({ re, im }, copies) {
    const { rows, cols, indptr, indices, data } = toCsr(re, im);
    const again = (values, shift = 0) => list(copies, (k) => values.map((value) => value + k * shift)).flat();
    return {
      rows: rows * copies,
      cols: cols * copies,
      indptr: [0, ...again(indptr.slice(1), indices.length)],
      indices: again(indices, cols),
      data: im ? { re: again(data.re), im: again(data.im) } : again(data),
    };
  }

  test.each([false, true])('it iterates, and says so (complex %s)', async (complex) => {
    const { A: block } = generalSystem({ m: 21, n: 7, complex, rowDecades: 0.3 });
    const A = repeated(complex ? block : { re: block }, 300);
    const [small, large] = [await analyze(block), await analyze(A, { tolerance: 1e-2 })];
    expect([small.iterated, large.iterated, large.estimated]).toEqual([null, { settled: true }, true]);
    expect(large.R / (300 * small.R)).toBeCloseTo(1, 2);
    const observed = await observedSteps(A, large, { randomStart: true, trials: 4 });
    expect(Math.abs(large.iterations.expected / observed - 1)).toBeLessThan(0.2);
  });

  test('it gives lower limits where the iteration does not settle', async () => {
    const { A: block } = generalSystem({ m: 21, n: 7, columnDecades: 6 });
    const [small, large] = [await analyze(block), await analyze(repeated({ re: block }, 300))];
    expect([large.iterated, large.R > 1e12, large.R < 300 * small.R]).toEqual([
      { settled: false },
      true,
      true,
    ]);
  });

  test('it knows a wide matrix to be rank-deficient', async () => {
    const { rankDeficient, iterations } = await analyze(problems.gaussian({ rows: 3, cols: 3000 }).A);
    expect([rankDeficient, iterations.expected, iterations.sharp]).toEqual([true, Infinity, Infinity]);
  });
});
