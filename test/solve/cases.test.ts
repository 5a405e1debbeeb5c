import { describe, expect, test } from 'vitest';
import { InputError, solve } from '../../src/node.ts';
import { exactSolution } from '../support/exact.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution, toCsr } from '../support/general.ts';
import { SOLVERS } from '../support/gpu.ts';
import { distance, list, multiply, norm, realSystem, relativeError } from '../support/systems.ts';

describe.each(SOLVERS)('$backend', (where) => {
  const run = (A, b, options = {}) => solve(A, b, { seed: 1, ...where, ...options });

  /** Checks the status, the reported residual and x against an SVD. */
  async function expectBest(real, rhs, status, A = real, b = rhs, options = {}) {
    const result = await run(A, b, options);
    expect(result).toMatchObject({
      status,
      converged: true,
      leastNorm: true,
      backend: { name: where.backend },
    });
    const x = flat(result.x);
    expect(relativeError(x, pseudoinverseSolution(real, rhs).x)).toBeLessThan(1e-8);
    expect(Math.abs(result.residualNorm - distance(multiply(real, x), rhs))).toBeLessThan(1e-14 * norm(rhs));
    return result;
  }

  const { A, b, solution } = realSystem({ m: 400, n: 8, c: 0.5 });

  test.each(KINDS)('2SRK alone solves a tall system (complex $complex, density $density)', async (kind) => {
    const system = generalSystem({ m: 2000, n: 21, c: 0.5, ...kind });
    const result = await expectBest(system.real, system.rhs, 'solved', system.A, system.b);
    expect(result.stages.map(({ method }) => method)).toEqual(['2srk']);
  });

  test.each(KINDS)('LSQR finishes a noisy one (complex $complex, density $density)', async (kind) => {
    const system = generalSystem({ m: 300, n: 21, noise: 1e-3, rowDecades: 0.3, ...kind });
    const result = await expectBest(system.real, system.rhs, 'least-squares', system.A, system.b, {
      finish: 'lsqr',
    });
    expect(result.stages[0].method).toBe('2srk');
    expect(result.stages.at(-1)).toMatchObject({ method: 'lsqr', scaling: 'none' });
    expect(result.stages.reduce((sum, stage) => sum + stage.iterations, 0)).toBe(result.iterations);
  });

  test.each([undefined, solution])('b = 0', async (x0) => {
    const result = await run(
      A,
      b.map(() => 0),
      { x0 },
    );
    expect(result).toMatchObject({ status: 'solved', residualNorm: 0, relativeResidual: 0, iterations: 0 });
    expect(norm([...result.x])).toBe(0);
  });

  test('x0 is already the solution', async () => {
    const result = await run(A, b, { x0: solution });
    expect(result).toMatchObject({ status: 'solved', iterations: 0, stages: [] });
    expect([...result.x]).toEqual(solution);
  });

  test('x0 is far off', async () => {
    const result = await run(A, b, { x0: solution.map(() => 1e18) });
    expect(result.status).toBe('solved');
    expect(relativeError(result.x, solution)).toBeLessThan(1e-8);
  });

  const zeros = solution.map(() => 0);

  test('zero rows', () => expectBest([zeros, ...A, zeros], [0, ...b, 0], 'solved'));

  test.each([
    [1e6, 'least-squares'],
    [1e30, 'least-squares'],
    [1e-30, 'solved'],
  ])('a zero row with b = %d', async (value, status) => {
    const result = await run([zeros, ...A], [value, ...b]);
    expect(result.status).toBe(status);
    expect(result.residualNorm).toBeGreaterThanOrEqual(value);
    expect(relativeError(result.x, solution)).toBeLessThan(1e-8);
  });

  test('a matrix of zeros', async () => {
    for (const matrix of [[zeros, zeros], toCsr([zeros, zeros])]) {
      const result = await run(matrix, [3, 4]);
      expect(result).toMatchObject({ status: 'least-squares', residualNorm: 5 });
      expect([...result.x]).toEqual(zeros);
    }
  });

  test('empty sparse rows, stored zeros, and columns repeated or out of order', () => {
    const csr = {
      rows: 6,
      cols: 3,
      indptr: [0, 0, 3, 5, 5, 8, 10],
      indices: [2, 0, 1, 0, 1, 1, 2, 1, 0, 2],
      data: [3, 1, 0, 0, 0, 2, -1, 3, 4, 0],
    };
    const dense = [
      [0, 0, 0],
      [1, 0, 3],
      [0, 0, 0],
      [0, 0, 0],
      [0, 5, -1],
      [4, 0, 0],
    ];
    return expectBest(dense, multiply(dense, [1, 2, 3]), 'solved', csr);
  });

  test('repeated rows with equal b', () => expectBest([...A, ...A], [...b, ...b], 'solved'));

  test('repeated rows with conflicting b', () =>
    expectBest([...A, ...A], [...b, ...b.map((value) => value + 1)], 'least-squares'));

  test('b orthogonal to every column', async () => {
    const result = await run([[1], [1]], [1, -1]);
    expect(result.status).toBe('least-squares');
    expect(Math.abs(result.x[0])).toBeLessThan(1e-14);
  });

  test('a zero column', async () => {
    expect(
      (
        await expectBest(
          A.map((row) => [...row, 0]),
          b,
          'solved',
        )
      ).x[8],
    ).toBe(0);
  });

  test.each([
    ['rank-deficient', { m: 300, n: 12, rank: 7 }, 'solved'],
    ['rank-deficient and noisy', { m: 300, n: 12, rank: 7, noise: 0.1 }, 'least-squares'],
    ['rank one', { m: 30, n: 5, rank: 1, noise: 0.1 }, 'least-squares'],
    ['wide', { m: 10, n: 40, c: 0.5 }, 'solved'],
    ['wide, complex and sparse', { m: 10, n: 40, complex: true, density: 0.3 }, 'solved'],
    ['a single row', { m: 1, n: 4 }, 'solved'],
    ['a single column', { m: 9, n: 1, noise: 0.1 }, 'least-squares'],
    ['square', { m: 60, n: 60 }, 'solved'],
  ])('%s: the solution of least norm', (_, shape, status) => {
    const system = generalSystem(shape);
    return expectBest(system.real, system.rhs, status, system.A, system.b);
  });

  test('float32 input is solved as the numbers that it holds', () => {
    const [data, rhs] = [Float32Array.from(A.flat()), Float32Array.from(b)];
    const rounded = A.map((row) => row.map(Math.fround));
    return expectBest(rounded, [...rhs], 'least-squares', { rows: 400, cols: 8, data }, rhs);
  });

  test.each([
    [400, 20],
    [24, 20],
  ])('rows scaled from 1e-8 to 1e8, %i×%i', async (m, n) => {
    const system = realSystem({ m, n, rowScale: (i) => 10 ** (-8 + (16 * i) / (m - 1)) });
    const result = await run(system.A, system.b);
    expect(result.status).toBe('solved');
    expect(relativeError(result.x, system.solution)).toBeLessThan(1e-8);
  });

  test.each([
    [[1, 1, 1e-12], 1e-3],
    [[1e-5, 1, 1e5], 1e-5],
  ])('columns scaled by %j do not pass for solved early', async (scales, error) => {
    const matrix = realSystem({ m: 200, n: 3 }).A.map((row) => row.map((value, j) => value * scales[j]));
    const result = await run(matrix, multiply(matrix, [1, 1, 1]));
    expect(result.status).toBe('solved');
    expect(distance(result.x, [1, 1, 1])).toBeLessThan(error);
  });

  test('a column of 1e-200 is not taken for zero', async () => {
    const result = await run(
      [
        [1, 1e-200],
        [1, 2e-200],
        [1, 4e-200],
      ],
      [2, 3, 5],
    );
    expect(result.status).toBe('solved');
    expect(result.x[1] / 1e200).toBeCloseTo(1, 9);
  });

  test.each([1e150, 1e-150, 1e300, 1e-300])('the whole system scaled by %d', async (factor) => {
    for (const noise of [0, 0.01]) {
      const { real, rhs } = generalSystem({ m: 200, n: 8, noise });
      const truth = pseudoinverseSolution(real, rhs);
      const result = await run(
        real.map((row) => row.map((value) => value * factor)),
        rhs.map((value) => value * factor),
      );
      expect(result.status).toBe(noise ? 'least-squares' : 'solved');
      expect(relativeError(result.x, truth.x)).toBeLessThan(1e-8);
      expect(result.residualNorm / factor).toBeCloseTo(truth.residual, 8);
    }
  });

  test.each([
    [1e200, 1e-200],
    [1e-200, 1e200],
  ])('A = %d and b = %d have no float64 answer', (a, rhs) =>
    expect(run([[a]], [rhs])).rejects.toThrow(InputError),
  );

  test('purely imaginary rows', async () => {
    const matrix = {
      re: [
        [0, 0],
        [0, 0],
        [0, 0],
      ],
      im: [
        [1, 0],
        [0, 1],
        [1, 1],
      ],
    };
    const result = await run(matrix, { re: [0, 0, 0], im: [1, 1, 2] }, { finish: 'none' });
    expect(result.status).toBe('solved');
    expect(distance(flat(result.x), [1, 1, 0, 0])).toBeLessThan(1e-9);
  });

  test('a real A with a complex b', async () => {
    const { x } = await run(A, { re: b, im: b.map((value) => 2 * value) });
    expect(relativeError(flat(x), [...solution, ...solution.map((value) => 2 * value)])).toBeLessThan(1e-8);
  });
});

const laplacian = (n) =>
  toCsr(list(n, (i) => list(n, (j) => (i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0))));

test.each([1, 2, 3, 4, 5, 6])(
  'pure Kaczmarz keeps on where the residual first rises (seed %i)',
  async (seed) => {
    expect(
      (
        await solve(
          laplacian(20),
          list(20, () => 1),
          { finish: 'none', seed },
        )
      ).status,
    ).toBe('solved');
  },
);

test('LSQR is not restarted out of its progress on a system too wide for a basis', async () => {
  expect(
    (
      await solve(
        laplacian(2049),
        list(2049, (i) => 1 + i / 2049),
        { tolerance: 1e-6, seed: 1, finish: 'lsqr' },
      )
    ).status,
  ).toBe('solved');
});

test('dependent columns beside a huge one keep the solution of least norm', async () => {
  const A = list(200, (i) => [1, i % 2, 1 - (i % 2), 1.7e15 + 6e13 * Math.sin(i)]);
  const b = list(200, (i) => 3 + (i % 2) + Math.cos(i * i));
  const result = await solve(A, b, { seed: 1 });
  expect(result).toMatchObject({ status: 'least-squares', leastNorm: true, rank: 3 });
  expect(relativeError(result.x, exactSolution(A, b).x)).toBeLessThan(1e-12);
});

test('a repeated column of 1e15 does not spoil the fit of the small ones', async () => {
  const A = list(50, (i) => [1e15 * Math.sin(i), 1e15 * Math.sin(i), Math.cos(i), 1]);
  const b = list(50, (i) => Math.cos(i * i));
  const result = await solve(A, b, { seed: 1 });
  expect(result).toMatchObject({ status: 'least-squares', rank: 3 });
  expect(relativeError(result.x, exactSolution(A, b).x)).toBeLessThan(1e-12);
});

test('rows that float64 cannot hold together are refused', () =>
  expect(
    solve(
      [
        [1e200, 0],
        [0, 1e-200],
      ],
      [1e200, 1e-200],
    ),
  ).rejects.toThrow(/Row 1 of A is over 1e308 times smaller/));
