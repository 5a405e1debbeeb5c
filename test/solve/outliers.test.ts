import { expect, test } from 'vitest';
import { prepare, problems, solve, solveMany } from '../../src/node.ts';
import { corruptSystem } from '../support/corrupt.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { flat } from '../support/general.ts';
import { IS_LONG } from '../support/sweep.ts';
import { list, norm, relativeError } from '../support/systems.ts';

test('nine answers in ten are right, and under one in a hundred is wrong with no sign', async () => {
  const [count, tally] = [IS_LONG ? 900 : 54, { right: 0, ambiguous: 0, silent: 0 }];
  for (let seed = 0; seed < count; seed++) {
    const { A, b, solution, isCorrupt, outliers } = corruptSystem(seed);
    const { x, status, warnings } = await solve(A, b, { outliers, seed });
    const told = await solve(A, b, { weights: isCorrupt.map((flag) => Number(!flag)), seed });
    const isRight = relativeError(x, solution) <= 3 * relativeError(told.x, solution) + 1e-8;
    if (status === 'ambiguous') tally.ambiguous++;
    else if (isRight) tally.right++;
    else if (warnings.length === 0) tally.silent++;
  }
  if (IS_LONG) console.log(count, tally);
  expect(tally.right).toBeGreaterThanOrEqual(0.9 * count);
  expect(tally.silent).toBeLessThan(0.01 * count);
});

test.each([
  ['gaussian', { rows: 9000, cols: 12 }],
  ['uniform', { rows: 600, cols: 30 }],
  ['bandlimited', { rows: 400, cols: 11 }],
  ['tomography', { size: 8, angles: 60 }],
])('finds exactly the corrupt rows of the %s problem', async (name, shape) => {
  const { A, b, solution, corruptRows } = problems[name]({ ...shape, corrupt: 0.15 });
  const result = await solve(A, b, { outliers: 0.2, seed: 1 });
  expect(result).toMatchObject({ status: 'solved', outliers: corruptRows, warnings: [] });
  expect(relativeError(flat(result.x), flat(solution))).toBeLessThan(result.errorEstimate);
});

const t = list(60, (i) => i / 10);
const A = t.map((value) => [1, value]);
const line = t.map((value, i) => 3 + 0.5 * value + 0.01 * Math.sin(i * i));
const b = line.map((value, i) => (i % 5 ? value : value + 9 + i));
const bad = list(12, (i) => 5 * i);

test('x is the weighted fit of the rows that are kept, and so is the residual', async () => {
  const weights = t.map((_, i) => (i === 1 ? 0 : 1 + (i % 2)));
  const result = await solve(A, b.with(1, Number.NaN), { outliers: 0.25, weights });
  const fit = await solve(A, line, { weights: weights.map((weight, i) => (i % 5 ? weight : 0)) });
  expect(result).toMatchObject({ status: 'least-squares', outliers: bad, warnings: [] });
  expect(relativeError(result.x, fit.x)).toBeLessThan(1e-12);
  const misses = t.map((value, i) => (i % 5 && i !== 1 ? line[i] - fit.x[0] - fit.x[1] * value : 0));
  expect(result.residualNorm).toBeCloseTo(norm(misses), 10);
});

test('it works for each column of solveMany, after prepare, with damping, and on functions', async () => {
  const { columns } = await solveMany(
    A,
    b.map((value, i) => [value, line[i]]),
    { outliers: 0.25 },
  );
  expect(columns.map(({ outliers }) => outliers)).toEqual([bad, []]);
  await using solver = await prepare(A, { damping: [0, 0.01] });
  expect((await solver.solve(b, { outliers: 0.25 })).outliers).toEqual(bad);
  expect((await solver.solve(b)).outliers).toEqual([]);
  const sum = (y, factor) => y.reduce((total, value, i) => total + value * factor(i), 0);
  const products = {
    rows: 60,
    cols: 2,
    multiply: (x) => t.map((value) => x[0] + x[1] * value),
    multiplyAdjoint: (y) => [sum(y, () => 1), sum(y, (i) => t[i])],
  };
  expect((await solve(products, b, { outliers: 0.25 })).outliers).toEqual(bad);
});

test.each([
  ['more are corrupt than declared', A, b, 0.18, /12 of 60 rows were left out/],
  [
    'two lines share most rows',
    A.map((row, i) => (i < 40 ? [1, 0] : row)),
    t.map((value, i) => (i < 40 ? 1 : 1 + (i % 2 ? value : -value))),
    0.25,
    /A far different x/,
  ],
  [
    'any x fits the rows that are left',
    [
      [1, 0],
      [0, 1],
      [1, 1],
    ],
    [1, 2, 9],
    0.4,
    /Any 2 of the 3 rows can be fitted exactly/,
  ],
])('the status is ambiguous where %s', async (_, matrix, rhs, outliers, message) => {
  const result = await solve(matrix, rhs, { outliers, seed: 1 });
  expect(result).toMatchObject({ status: 'ambiguous', converged: false });
  expect(result.warnings.join()).toMatch(message);
});

test('a limit ends the search', async () => {
  expect(await solve(A, b, { outliers: 0.25, maxTime: 0 })).toMatchObject({
    status: 'max-time',
    outliers: [],
  });
});

test.each([
  [{ outliers: 0.5 }, /'outliers' must be at least 0 and under 0.5/],
  [{ outliers: 0.1, lower: 0 }, /'outliers' cannot be combined with 'lower'/],
  [{ outliers: 0.1, noiseLevel: 1 }, /'outliers' cannot be combined with 'noiseLevel'/],
])('%j is refused', (options, message) => expect(solve(A, b, options)).rejects.toThrow(message));

describeWithData('the stack-loss data', () => {
  test.each([1, 2, 3])('lose their four known outliers with seed %i', async (seed) => {
    const [names, ...rows] = `${dataFile('measured/stackloss.csv')}`
      .trim()
      .split('\n')
      .map((text) => text.split(','));
    const k = names.findIndex((name) => name.includes('STACKLOSS'));
    const table = rows.map((row) => [1, ...row.toSpliced(k, 1).map(Number)]);
    const { x, outliers, status } = await solve(
      table,
      rows.map((row) => Number(row[k])),
      { outliers: 0.25, seed },
    );
    expect([status, outliers]).toEqual(['least-squares', [0, 2, 3, 20]]);
    expect([...x]).toEqual([-37.652, 0.798, 0.577, -0.067].map((value) => expect.closeTo(value, 3)));
  });
});

const inGroups = (sizes) =>
  sizes.flatMap((size, group) => list(size, () => list(sizes.length, (j) => Number(j === group))));
const SEEDS = list(8, (seed) => seed);

test.each([0, 0.01])('a small group keeps its clean majority, with noise %d', async (noise) => {
  const sizes = [40, 3, 6, 6, 10, 5];
  const A = inGroups(sizes);
  const corrupt = [42, 43, 46, 50, 51, 64];
  const b = A.map((row, i) => 1 + row.indexOf(1) + noise * Math.sin(i * i) + (corrupt.includes(i) ? i : 0));
  for (const seed of SEEDS)
    expect(await solve(A, b, { outliers: 0.3, seed })).toMatchObject({
      converged: true,
      outliers: corrupt,
      rank: 6,
    });
});

test('two rows that alone see a column, and disagree, are ambiguous', async () => {
  const b = [...list(100, (i) => 1 + 0.05 * Math.sin(7 * i + 1)), 5, 50];
  for (const seed of SEEDS)
    expect((await solve(inGroups([100, 2]), b, { outliers: 0.2, seed })).status).toBe('ambiguous');
});

test('a constant in b does not hide a loose fit', async () => {
  const b = list(100, (i) => 1001 + 0.05 * Math.sin(i) + (i % 5 < 2 ? 20 : 0));
  const { warnings } = await solve(inGroups([100]), b, { outliers: 0.1, seed: 1 });
  expect(warnings).toContainEqual(expect.stringContaining('fit only loosely'));
});

test.each([1e30, 1e300])('a fill value of %d is left out', async (fill) => {
  const result = await solve(
    A,
    line.map((value, i) => (i % 5 ? value : fill)),
    { outliers: 0.25, seed: 1 },
  );
  expect(result.outliers).toEqual(list(12, (i) => 5 * i));
  expect(relativeError(result.x, [3, 0.5])).toBeLessThan(0.01);
});
