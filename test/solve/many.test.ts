import { describe, expect, test } from 'vitest';
import { InputError, prepare, problems, solve, solveMany } from '../../src/node.ts';
import { columnOf, flat, generalSystem, KINDS, toCsr, withColumns } from '../support/general.ts';
import { SOLVERS, withDevice } from '../support/gpu.ts';
import { distance, list, multiply, norm, realSystem, relativeError } from '../support/systems.ts';
import { clip, optimalityBreach } from '../support/terms.ts';

const { A } = realSystem({ m: 90, n: 12 });
const rightHandSides = (count) => list(count, (j) => list(90, (i) => Math.sin((i + 1) * (j + 1.5))));
const rhs = rightHandSides(5);
const B = withColumns(rhs);

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const shape = { m: 150, n: 37, noise: 1, ...kind };
  const system = generalSystem(shape);
  const columns = list(11, (j) => generalSystem({ ...shape, seed: 1 + j }));
  const weights = list(150, (i) => i % 3);
  const cases = [
    {},
    { weights },
    { damping: 3 },
    { damping: 1e-5 },
    ...(kind.complex ? [] : [{ damping: 3, lower: 0 }, { upper: 0.2 }]),
  ];

  test.each(SOLVERS)('every column is optimal on $backend', async (where) => {
    for (const options of where.backend === 'webgpu' ? cases.slice(2, 3) : cases) {
      const result = await solveMany(system.A, withColumns(columns.map(({ b }) => b)), {
        ...options,
        ...where,
        pairs: 19,
        seed: 1,
      });
      expect([result.converged, result.x.rows, result.x.cols, result.backend.name]).toEqual([
        true,
        37,
        11,
        where.backend,
      ]);
      for (const [j, { rhs }] of columns.entries()) {
        const x = columnOf(result.x, j);
        const problem = {
          real: system.real,
          rhs,
          options,
          weights: rhs.map((_, i) => options.weights?.[i % 150] ?? 1),
        };
        expect(optimalityBreach({ ...problem, centre: flat(x).fill(0) }, x)).toBeLessThan(1e-8);
        expect(result.columns[j].residualNorm).toBeCloseTo(distance(multiply(system.real, flat(x)), rhs), 9);
        expect(result.columns[j].errorEstimate).toBeLessThan(1e-6);
      }
    }
  });
});

test('each column has its own status, and stops when it is done', async () => {
  const exact = multiply(
    A,
    list(12, (j) => j),
  );
  const mixed = withColumns([rhs[0], exact, exact.map(() => 0)]);
  expect((await solveMany(A, mixed)).columns.map(({ status }) => status)).toEqual([
    'least-squares',
    'solved',
    'solved',
  ]);

  const { converged, columns } = await solveMany(A, mixed, { finish: 'none', maxPasses: 200, seed: 1 });
  expect([converged, columns.map(({ status }) => status)]).toEqual([
    false,
    ['max-iterations', 'solved', 'solved'],
  ]);
  expect(columns[1].iterations).toBeLessThan(columns[0].iterations / 4);
});

test('plain right-hand sides share one factor', async () => {
  const tall = generalSystem({ m: 3000, n: 40 }).A;
  const { columns } = await solveMany(
    tall,
    tall.map((_, i) => list(20, (j) => Math.cos(i * j + 1))),
  );
  for (const { stages, rank } of columns)
    expect([stages.map(({ method }) => method), rank]).toEqual([['cholesky'], 40]);
});

test('a rank-deficient A gives each column the solution nearest its own x0', async () => {
  const systems = list(4, (j) => generalSystem({ m: 60, n: 9, rank: 6, noise: 1, seed: 1 + j }));
  const [right, starts] = ['b', 'x0'].map((name) => withColumns(systems.map((system) => system[name])));
  const { x, columns } = await solveMany(systems[0].A, right, { x0: starts });
  for (const [j, { b, x0 }] of systems.entries()) {
    expect(relativeError(columnOf(x, j), (await solve(systems[0].A, b, { x0 })).x)).toBeLessThan(1e-12);
    expect([columns[j].rank, columns[j].leastNorm]).toEqual([6, true]);
  }
});

test('where no factor fits, consistent right-hand sides share the rows', async () => {
  const n = 30_000;
  const wide = {
    rows: n,
    cols: n,
    indptr: list(n + 1, (i) => i),
    indices: list(n, (i) => i),
    data: list(n, (i) => 1 + (i % 3)),
  };
  const { x, columns } = await solveMany(
    wide,
    wide.data.map((value) => [value, 2 * value, 3 * value]),
    { seed: 1 },
  );
  expect(columns.map(({ status, stages }) => [status, stages.length, stages[0].method])).toEqual(
    list(3, () => ['solved', 1, '2srk']),
  );
  expect(
    relativeError(
      columnOf(x, 2),
      list(n, () => 3),
    ),
  ).toBeLessThan(1e-10);
});

test.each([{}, { damping: 2, lower: -0.01 }])(
  '150 columns of any size run in batches, with %o',
  async (terms) => {
    const sizes = [1, 1e-170, 1e60];
    const all = rightHandSides(150).map((b, j) => b.map((value) => value * sizes[j % 3]));
    const fractions = [];
    const onProgress = ({ fraction }) => fractions.push(fraction);
    const { x, converged } = await solveMany(A, withColumns(all), { ...terms, onProgress });
    expect(converged).toBe(true);
    for (const j of [0, 1, 2, 63, 64, 128, 149]) {
      const unscaled = (values) => values.map((value) => value / sizes[j % 3]);
      expect(
        relativeError(unscaled(columnOf(x, j)), unscaled((await solve(A, all[j], terms)).x)),
      ).toBeLessThan(1e-9);
    }
    expect([fractions[0] < 0.1, fractions.at(-1) > 0.8]).toEqual([true, true]);
  },
);

test('a device with small buffers takes fewer columns at a time', () =>
  withDevice(
    async (device) => {
      const terms = { damping: 4, lower: 0, finish: 'none', tolerance: 1e-8 };
      const { x, converged } = await solveMany(A, withColumns(rightHandSides(30)), {
        ...terms,
        device,
        pairs: 4,
      });
      expect(converged).toBe(true);
      expect(relativeError(columnOf(x, 29), (await solve(A, rightHandSides(30)[29], terms)).x)).toBeLessThan(
        2e-8,
      );
    },
    { limits: { maxStorageBufferBindingSize: 2 ** 14 } },
  ));

test('an abort leaves every column an x within the bounds', async () => {
  const controller = new AbortController();
  const options = {
    damping: 1,
    lower: 0.001,
    signal: controller.signal,
    onProgress: () => controller.abort(),
  };
  const { x, columns } = await solveMany(A, withColumns(rightHandSides(70)), options);
  expect([columns[0].status, columns[69].status, columns[69].iterations]).toEqual(['aborted', 'aborted', 0]);
  expect(x.data).toEqual(clip(x.data, options));
});

test('B may be flat or sparse, and a prepared matrix takes it too', async () => {
  const thinned = B.map((row, i) => row.map((value, j) => ((i + j) % 3 ? 0 : value)));
  const solver = await prepare(A, { damping: 2 });
  const { x } = await solveMany(A, thinned, { damping: 2, seed: 1 });
  expect(norm([...x.data])).toBeGreaterThan(0.1);
  for (const form of [toCsr(thinned), { rows: 90, cols: 5, data: Float64Array.from(thinned.flat()) }])
    expect((await solver.solveMany(form, { seed: 1 })).x).toEqual(x);
  await solver.close();
  await expect(solver.solveMany(B)).rejects.toThrow(/closed/);
});

test('the number of threads changes no bit', async () => {
  const scan = problems.tomography({ size: 64, angles: 220 });
  const right = Array.from(scan.b, (value, i) => list(17, (j) => value + Math.sin(i * j)));
  const [one, three] = [1, 3].map((threads) => ({
    threads,
    damping: 20,
    lower: 0,
    tolerance: 1e-2,
    seed: 1,
  }));
  expect((await solveMany(scan.A, right, three)).x).toEqual((await solveMany(scan.A, right, one)).x);
});

test.each([
  [rhs[0], {}, /B must be a matrix with a right-hand side in each column, but is a vector/],
  [rhs, {}, /B is 5×90, but A is 90×12 and needs 90 rows/],
  [B.with(3, [1]), {}, /B is ragged: row 3/],
  [{ rows: 90, cols: 5, data: Float64Array.from(B.flat()).with(7, Number.NaN) }, {}, /B\[1\]\[2\] .* is NaN/],
  [[], {}, /B is empty/],
  [B, { x0: list(12, () => [1, 2]) }, /x0 has 2 columns, but B has 5/],
  [B, { x0: [1, 2] }, /x0 has 2 entries/],
])('bad right-hand sides %# are refused', async (right, options, message) => {
  const error = await solveMany(A, right, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});
