// Which stage answers which kind of system, and that each gives the right answer.
import { describe, expect, test, vi } from 'vitest';
import { Block } from '../../src/backends/algebra.ts';
import { randomStream } from '../../src/core/random.ts';
import { prepare, problems, solve, solveMany } from '../../src/node.ts';
import { exactSolution } from '../support/exact.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution } from '../support/general.ts';
import { BACKENDS, withDevice } from '../support/gpu.ts';
import { knownSvdSystem } from '../support/hard-systems.ts';
import { dot, list, multiply, norm, realSystem, relativeError } from '../support/systems.ts';

/** Before a costly factor, a GPU tries its own LSQR: only that shows whether the conditioning allows it. */
const mainStages = ({ stages }) =>
  stages.filter(
    ({ method, backend }, i) => method !== 'lsqr' || backend !== 'webgpu' || i === stages.length - 1,
  );
const route = (result) =>
  mainStages(result)
    .map(({ method, preconditioner }) => preconditioner ?? method)
    .join(' ');

describe.each(BACKENDS)('$backend', (where) => {
  const host = where.backend === 'reference' ? 'reference' : 'cpu';

  describe.each(KINDS)('complex $complex, density $density', (kind) => {
    test.each([
      ['qr', { m: 40, n: 12, rank: 9 }],
      ['cholesky', { m: 6000, n: 12 }],
      ['sketch', { m: 20_000, n: 12, rank: 9 }],
    ])('%s finishes what it is cheapest for', async (last, shape) => {
      const { A, b, real, rhs, x0 } = generalSystem({ noise: 0.1, ...shape, ...kind });
      const result = await solve(A, b, { ...where, seed: 1, x0 });
      expect(result).toMatchObject({ status: 'least-squares', leastNorm: true, rank: shape.rank ?? shape.n });
      expect(route(result)).toBe(last === 'qr' ? last : `2srk ${last}`);
      expect(mainStages(result).map(({ backend }) => backend)).toEqual(
        last === 'qr' ? [host] : [where.backend, host],
      );
      const shifted = multiply(real, flat(x0)).map((value, i) => rhs[i] - value);
      const truth = pseudoinverseSolution(real, shifted);
      const nearest = flat(x0).map((value, j) => value + truth.x[j]);
      expect(relativeError(flat(result.x), nearest)).toBeLessThan(1e-12);
      expect(Math.abs(Math.log2(result.condition / truth.condition))).toBeLessThan(1);
    });
  });

  test.each([8, 20, 140])('rows from 1e-%i to its inverse leave the rank alone', async (decades) => {
    for (const [m, rank] of [
      [6, 6],
      [9, 6],
      [9, 4],
    ]) {
      const random = randomStream(m);
      const whole = () => Math.round(5 * random.normal());
      const mix = list(6, () => list(rank, whole));
      const scales = list(m, (i) => 2 ** Math.round(3.32 * decades * ((2 * i) / (m - 1) - 1)));
      const A = scales.map((scale) => multiply(mix, list(rank, whole)).map((value) => value * scale));
      const b = scales.map((scale) => scale * random.normal());
      const result = await solve(A, b, { ...where, seed: 1 });
      expect(result).toMatchObject({ converged: true, leastNorm: true, rank });
      expect(relativeError(result.x, exactSolution(A, b).x)).toBeLessThanOrEqual(result.errorEstimate);
      expect(result.errorEstimate).toBeLessThan(1e-6);
    }
  });

  test('a probe vouches for 2SRK where a factor would cost more than the solve', async () => {
    const { A, b, solution } = problems.uniform({ rows: 8000, cols: 120 });
    const result = await solve(A, b, { ...where, seed: 1 });
    expect(result).toMatchObject({ status: 'solved', leastNorm: true, rank: 120, condition: null });
    expect(route(result)).toBe('2srk');
    expect(relativeError(result.x, solution)).toBeLessThan(result.errorEstimate);
    expect(result.errorEstimate).toBeLessThan(1e-6);
  });
});

test('a tiny system goes straight to a QR, and nothing is sent to its device', () =>
  withDevice(async (device, created) => {
    const { A, b } = realSystem({ m: 8, n: 3 });
    const one = await solve(A, b, { device });
    const many = await solveMany(
      A,
      b.map((value) => [value, 1]),
      { device },
    );
    expect([one, ...many.columns].map(route)).toEqual(['qr', 'qr', 'qr']);
    expect(one.backend.reason).toMatch(/no stage on the GPU could pay/);
    expect(created).toEqual([]);
  }));

test('a QR follows a sketch that fails, even where Cholesky was passed over', async () => {
  const { A, b } = problems.gaussian({ rows: 12_000, cols: 300, noise: 1e-3 });
  for (const heavy of [A.data.subarray(0, 900), b.subarray(0, 3)])
    heavy.set(heavy.map((value) => 1e18 * value));
  const { stages, errorEstimate } = await solve(A, b, { backend: 'cpu', seed: 1 });
  expect(stages.at(-1).method).toBe('qr');
  expect(errorEstimate).toBeLessThan(1e-9);
});

test('a few rows of 1e20 in a tall system are met, and the others fitted', async () => {
  const { A, b, solution } = realSystem({ m: 9000, n: 30, rowScale: (i) => (i < 3 ? 1e20 : 1) });
  const result = await solve(A, b, { seed: 1 });
  expect(result).toMatchObject({ status: 'solved', rank: 30 });
  expect(relativeError(result.x, solution)).toBeLessThan(result.errorEstimate);
  expect(result.errorEstimate).toBeLessThan(1e-6);
});

test("under finish 'none', float32 steps on a deficient system do not claim least norm", async () => {
  const claim = async (rank) => {
    const { A, b } = generalSystem({ m: 300, n: 12, rank });
    const { status, leastNorm } = await solve(A, b, { backend: 'webgpu', finish: 'none', seed: 1 });
    return [status, leastNorm];
  };
  expect([await claim(12), await claim(7)]).toEqual([
    ['solved', true],
    ['solved', false],
  ]);
});

/** Each row has a 1 for a person and a 1 for a firm, times a weight. People keep to the firms of their own region. */
function fixedEffects(people, firms, regions) {
  const random = randomStream(regions);
  const rows = 6 * people;
  const firmOf = (person) => regions * Math.floor((random.uniform() * firms) / regions) + (person % regions);
  const indices = list(rows, (i) => [i % people, people + firmOf(i % people)]);
  const weights = list(rows, () => 10 ** (2 * random.uniform() - 1));
  const A = {
    rows,
    cols: people + firms,
    indptr: list(rows + 1, (i) => 2 * i),
    indices: indices.flat(),
    data: weights.flatMap((weight) => [weight, weight]),
  };
  const regionOf = (j) => (j < people ? j : j - people) % regions;
  const nullVectors = list(regions, (region) =>
    list(A.cols, (j) => (regionOf(j) === region ? Math.sign(people - j - 0.5) : 0)),
  );
  return { A, b: weights.map((weight) => weight * random.normal()), indices, weights, nullVectors };
}

test.each([
  [2400, 120, 1, 2519],
  [2400, 120, 4, 2516],
  [2400, 240, 60, null],
  [400, 40, 2, 438],
])(
  'weighted fixed effects of %i people and %i firms in %i regions keep least norm',
  async (people, firms, regions, rank) => {
    const { A, b, indices, weights, nullVectors } = fixedEffects(people, firms, regions);
    const result = await solve(A, b, { seed: 1 });
    expect(result).toMatchObject({ status: 'least-squares', leastNorm: true, rank });
    expect(route(result)).toMatch(/^2srk( lsqr)+$/);
    const x = [...result.x];
    const gradient = list(A.cols, () => 0);
    for (const [i, [person, firm]] of indices.entries())
      for (const j of [person, firm]) gradient[j] += weights[i] * (b[i] - weights[i] * (x[person] + x[firm]));
    expect(norm(gradient)).toBeLessThan(1e-11 * norm(b));
    for (const vector of nullVectors)
      expect(Math.abs(dot(vector, x))).toBeLessThan(1e-10 * norm(vector) * norm(x));
  },
);

describe('a system that needs a factor', () => {
  const singularValues = list(150, (k) => 0.9 ** k);
  const { A, b, solution } = knownSvdSystem({ m: 8000, singularValues });

  test('has 2SRK give up within a pass', async () => {
    const { stages } = await solve(A, b, { seed: 1 });
    expect(2 * stages[0].iterations).toBeLessThan(A.rows);
  });

  test.each(['cpu', 'webgpu'])('keeps it for later right-hand sides on %s', async (backend) => {
    const solver = await prepare(A, { backend });
    const [first, again, doubled] = await Promise.all(
      [b, b, b.map((value) => 2 * value)].map((rhs) => solver.solve(rhs, { seed: 1 })),
    );
    await solver.close();
    expect([route(first), route(again)]).toEqual(['2srk sketch', 'sketch']);
    expect(again.stages.at(-1).rows).toBeLessThan(first.stages.at(-1).rows);
    expect(again.x).toEqual(first.x);
    expect(
      relativeError(
        doubled.x.map((value) => value / 2),
        solution,
      ),
    ).toBeLessThan(doubled.errorEstimate);
  });

  test('can be aborted while it is factored, and then factored anew', async () => {
    const solver = await prepare(A);
    const controller = new AbortController();
    // The QR is the first to ask for a part of a block.
    const { part } = Block.prototype;
    const spy = vi.spyOn(Block.prototype, 'part').mockImplementation(function (...args) {
      controller.abort();
      return part.apply(this, args);
    });
    const aborted = await solver.solve(b, { seed: 1, signal: controller.signal });
    spy.mockRestore();
    expect(aborted).toMatchObject({ status: 'aborted', errorEstimate: null, rank: null });
    expect(route(aborted)).toBe('2srk');
    expect((await solver.solve(b, { seed: 1 })).x).toEqual((await solve(A, b, { seed: 1 })).x);
    await solver.close();
  });
});
