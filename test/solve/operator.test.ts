// An A that is given only by its two products.
import { describe, expect, test } from 'vitest';
import { InputError, OptionError, prepare, solve, solveMany } from '../../src/node.ts';
import { columnOf, flat, generalSystem, pseudoinverseSolution } from '../support/general.ts';
import { list, multiply, relativeError } from '../support/systems.ts';

/** `real` acts on the real parts followed by the imaginary parts. */
function productsOf(real, complex = false) {
  const transposed = real[0].map((_, j) => real.map((row) => row[j]));
  const pack = (v) => (complex ? { re: v.slice(0, v.length / 2), im: v.slice(v.length / 2) } : v);
  return {
    rows: real.length / (complex ? 2 : 1),
    cols: real[0].length / (complex ? 2 : 1),
    multiply: (x) => pack(multiply(real, flat(x))),
    multiplyAdjoint: (y) => pack(multiply(transposed, flat(y))),
  };
}

const weights = list(60, (i) => i % 4);

describe.each([false, true])('complex %s', (complex) => {
  const { A, b, real, x0 } = generalSystem({ m: 60, n: 12, noise: 0.5, columnDecades: 1, complex });

  test.each([
    {},
    { damping: 0.5, x0 },
    { damping: list(12, (j) => j % 3) },
    { weights },
    { lower: -0.2, upper: 0.4, real: true },
    { lower: 0, damping: 2, weights, real: true },
  ])('gives what the stored matrix gives: %#', async (terms) => {
    const [result, stored] = [await solve(productsOf(real, complex), b, terms), await solve(A, b, terms)];
    expect(result.converged).toBe(true);
    expect(relativeError(flat(result.x), flat(stored.x))).toBeLessThan(
      result.errorEstimate + stored.errorEstimate,
    );
    expect(result.errorEstimate).toBeLessThan(1e-6);
    expect(result.residualNorm).toBeCloseTo(stored.residualNorm, 6);
  });
});

test('its estimate is honest or null, at any condition and rank', async () => {
  let estimated = 0;
  for (let seed = 0; seed < 120; seed++) {
    const shape = { m: 5 + (seed % 40), n: 8, rank: seed % 5 ? 8 : 5, c: [-1, 0.9, 0.9999][seed % 3] };
    const { real, rhs } = generalSystem({ ...shape, noise: seed % 2, columnDecades: seed % 4, seed });
    const { x, errorEstimate } = await solve(productsOf(real), rhs, { seed });
    if (errorEstimate === null) continue;
    expect(relativeError(x, pseudoinverseSolution(real, rhs).x), `seed ${seed}`).toBeLessThan(
      errorEstimate + 1e-9,
    );
    estimated++;
  }
  expect(estimated).toBeGreaterThan(60);
});

const { A, b } = generalSystem({ m: 60, n: 12, noise: 0.5 });
const good = productsOf(A);

test('products in float32 are allowed for', async () => {
  const rounded = { ...good, multiply: (x) => Float32Array.from(good.multiply(x)) };
  const { x, errorEstimate } = await solve(rounded, b);
  expect(relativeError(x, (await solve(A, b)).x)).toBeLessThan(errorEstimate);
  expect(errorEstimate).toBeLessThan(1e-3);
});

test('prepare and solveMany take it too', async () => {
  const truth = (await solve(A, b)).x;
  await using solver = await prepare(good);
  expect(relativeError((await solver.solve(b)).x, truth)).toBeLessThan(1e-9);
  const { x } = await solveMany(
    good,
    b.map((value) => [1, value]),
  );
  expect(relativeError(columnOf(x, 1), truth)).toBeLessThan(1e-9);
});

test.each([
  [
    { multiplyAdjoint: (y) => good.multiplyAdjoint(y).map((v) => 1.001 * v) },
    /multiplyAdjoint is not the adjoint/,
  ],
  [
    { multiply: (x) => good.multiply(x).slice(1) },
    /A.multiply\(x\) has 59 entries, but A is 60×12 and needs 60/,
  ],
  [
    { multiplyAdjoint: (y) => good.multiplyAdjoint(y).with(3, Number.NaN) },
    /A.multiplyAdjoint\(y\)\[3\] is NaN/,
  ],
  [{ multiply: (x) => good.multiply(x).map((v) => v + 1) }, /A.multiply is not linear/],
  [{ multiply: async (x) => good.multiply(x) }, /A.multiply\(x\) gave a promise/],
  [{ multiplyAdjoint: undefined }, /A.multiplyAdjoint must be a function/],
])('a faulty function is named: %#', async (fault, message) => {
  const error = await solve({ ...good, ...fault }, b).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test.each([{ finish: 'none' }, { pairs: 4 }, { sampling: 'norm' }, { backend: 'webgpu' }])(
  '%j needs rows',
  async (options) => {
    const error = await solve(good, b, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OptionError);
    expect(error.message).toMatch(new RegExp(`'${Object.keys(options)}'.* needs the rows of A`));
  },
);

const line = list(20, (i) => i);

test.each([
  ['a line against Unix time', line.map((i) => [1, 1.7e9 + 3600 * i]), line, {}],
  ['a quartic', line.map((i) => list(5, (j) => (50 * i) ** j)), line.map((i) => Math.sin(i / 3)), {}],
  [
    'a wide system',
    [
      [1, 2, 3],
      [4, 5, 7],
    ],
    [1, 2],
    {},
  ],
  [
    'a graph with a heavy edge',
    [
      [1, -1, 0],
      [0, 1, -1],
      [1, 0, -1],
    ],
    [1, 1, 3],
    { weights: [1e22, 1, 1] },
  ],
])('uneven rows and columns hide nothing in %s', async (_, A, b, terms) => {
  const { x, converged } = await solve(productsOf(A), b, terms);
  expect(converged).toBe(true);
  expect(relativeError(x, (await solve(A, b, terms)).x)).toBeLessThan(1e-6);
});
