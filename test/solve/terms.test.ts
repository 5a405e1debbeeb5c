import { describe, expect, test, vi } from 'vitest';
import { InputError, OptionError, prepare, problems, solve } from '../../src/node.ts';
import { exactSolution } from '../support/exact.ts';
import { flat, generalSystem, KINDS, pseudoinverseSolution, toCsr } from '../support/general.ts';
import { BACKENDS } from '../support/gpu.ts';
import { distance, list, multiply, norm, realSystem, relativeError } from '../support/systems.ts';
import { clip } from '../support/terms.ts';

const { A, b, x0 } = generalSystem({ m: 120, n: 20, noise: 0.5 });
const weights = list(120, (i) => i % 4);
const scan = problems.tomography({ size: 24, angles: 30, noise: 0.3 });

test.each([
  [{ damping: -1 }, OptionError, /'damping' must be a finite number, 0 or more, but is -1/],
  [{ damping: [1, 2] }, InputError, /damping has 2 entries, but A is 120×20 and needs 20/],
  [{ damping: x0.map(Math.abs).with(3, -1) }, OptionError, /damping\[3\] must be a finite number, 0 or more/],
  [
    { damping: x0.map(Math.abs), finish: 'none' },
    OptionError,
    /2SRK needs the same 'damping' for all columns/,
  ],
  [{ damping: 1e200 }, OptionError, /'damping' is 1e\+200, too large beside A/],
  [
    { weights: weights.with(7, -2) },
    OptionError,
    /weights\[7\] must be a finite number, 0 or more, but is -2/,
  ],
  [{ weights: weights.with(3, Infinity) }, OptionError, /weights\[3\] must be/],
  [{ weights: [1, 2] }, InputError, /weights has 2 entries, but A is 120×20 and needs 120/],
  [{ weights: 2 }, OptionError, /'weights' must be a vector/],
  [{ lower: [0] }, InputError, /lower has 1 entries, but A is 120×20 and needs 20/],
  [{ lower: Number.NaN }, OptionError, /'lower' must be a finite number or -Infinity, but is NaN/],
  [{ upper: x0.with(5, -Infinity) }, OptionError, /upper\[5\] must be a finite number or Infinity/],
  [{ upper: x0.with(2, null) }, OptionError, /upper\[2\] must be .* but is null/],
  [{ lower: 2, upper: 1 }, OptionError, /'lower' is 2, above 'upper', which is 1/],
  [{ lower: 0, upper: list(20, (j) => 3 - j) }, OptionError, /'lower' is 0, above upper\[4\], which is -1/],
  [{ lower: 0, x0: { re: x0, im: x0 } }, OptionError, /'lower' needs a real x.* Set 'real'/],
  [{ real: true, x0: { re: x0, im: x0 } }, InputError, /x0 is complex, but option 'real'/],
  [{ real: 1 }, OptionError, /'real' must be true or false/],
  [{ maxPasses: 1, pairs: 61 }, OptionError, /'maxPasses' is 1, but one step of 61 'pairs' reads more/],
  [{ maxPasses: -1 }, OptionError, /'maxPasses' must be a number, 0 or more/],
  [{ noiseLevel: 1, damping: 1 }, OptionError, /'noiseLevel'.* cannot be combined with 'damping'/],
  [{ noiseLevel: 1, upper: 1 }, OptionError, /cannot be combined with 'upper'/],
  [{ noiseLevel: 1, weights }, OptionError, /cannot be combined with 'weights'/],
])('bad terms %# are refused', async (options, kind, message) => {
  const error = await solve(A, b, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(kind);
  expect(error.message).toMatch(message);
});

test('options that ask for nothing change nothing', async () => {
  const idle = { damping: 0, lower: -Infinity, upper: list(20, () => Infinity), real: true };
  expect((await solve(A, b, { ...idle, seed: 1 })).x).toEqual((await solve(A, b, { seed: 1 })).x);
});

describe('weights', () => {
  test('count as repeats of a row, and the residual stays unweighted', async () => {
    const repeated = (values) => values.flatMap((value, i) => list(weights[i], () => value));
    const { x, status, residualNorm, history, rank } = await solve(A, b, { weights });
    expect([status, rank]).toEqual(['least-squares', 20]);
    expect(relativeError(x, pseudoinverseSolution(repeated(A), repeated(b)).x)).toBeLessThan(1e-12);
    expect(residualNorm).toBeCloseTo(distance(multiply(A, x), b), 11);
    expect([history[0].residualNorm, history.at(-1).residualNorm]).toEqual([
      expect.closeTo(norm(b), 11),
      residualNorm,
    ]);
  });

  test("of zero hide a row from the fit, but not from the status 'solved'", async () => {
    const clean = realSystem({ m: 120, n: 20 });
    expect((await solve(clean.A, clean.b, { weights })).status).toBe('solved');
    const spoilt = await solve(clean.A, clean.b.with(0, clean.b[0] + 5), { weights });
    expect([spoilt.status, spoilt.residualNorm]).toEqual(['least-squares', expect.closeTo(5, 7)]);
    expect(relativeError(spoilt.x, clean.solution)).toBeLessThan(1e-8);
  });

  test.each([{}, { damping: 1 }, { lower: -9 }])('that are all zero leave x0, with %o', async (terms) => {
    const { x, converged } = await solve(A, b, { ...terms, x0, weights: b.map(() => 0) });
    expect(converged).toBe(true);
    expect(relativeError(x, x0)).toBeLessThan(1e-15);
  });
});

test.each([
  [1e150, 1e150, 1],
  [1e-150, 1, 1],
  [1, 1e-200, 1e100],
  [1e200, 1e100, 1e200],
])('A times %d, b times %d and weights times %d give the same answer', async (ofA, ofB, ofWeights) => {
  const times = (values, factor) => values.map((value) => value * factor);
  for (const damping of [0, 1e-3, 3]) {
    const { x: truth } = await solve(A, b, { damping, weights, lower: -0.5, x0 });
    const { x, converged } = await solve(
      A.map((row) => times(row, ofA)),
      times(b, ofB),
      {
        damping: damping * ofA * Math.sqrt(ofWeights),
        weights: times(weights, ofWeights),
        lower: (-0.5 * ofB) / ofA,
        x0: times(x0, ofB / ofA),
      },
    );
    expect(converged).toBe(true);
    expect(relativeError(times(x, ofA / ofB), truth)).toBeLessThan(1e-9);
  }
});

test('with b = 0, damping still pulls towards x0 and bounds still hold', async () => {
  expect([...(await solve([[2]], [0], { damping: 2, x0: [6] })).x]).toEqual([expect.closeTo(3, 9)]);
  expect([...(await solve([[1, 1]], [0], { lower: [2, -1] })).x]).toEqual([2, -1]);
});

test('an answer that is optimal to working precision has converged, whatever the tolerance', async () => {
  for (const terms of [
    { damping: 2 },
    { damping: 1e-9 },
    { lower: 0 },
    { damping: 2, lower: 0, finish: 'none' },
  ])
    expect((await solve(A, b, { ...terms, tolerance: 0 })).status).toBe('least-squares');
});

test.each([1e-5, 1e-8, 1e-12, 1e-30])(
  'damping %d keeps rounding out of the null space of A',
  async (damping) => {
    for (const m of [60, 6000]) {
      const deficient = generalSystem({ m, n: 30, rank: 22, noise: 1 });
      const { x: nearest } = await solve(deficient.A, deficient.b, { x0: deficient.x0 });
      for (const more of [{}, { finish: 'lsqr' }, { lower: -10, upper: 10 }]) {
        const { x, errorEstimate, rank } = await solve(deficient.A, deficient.b, {
          ...more,
          damping,
          x0: deficient.x0,
        });
        expect(relativeError(x, nearest)).toBeLessThan(1e-8);
        expect(rank).toBe(more.lower ? null : 22);
        // The columns depend on one another only to rounding, which the exact answer magnifies by 1/damping².
        expect(errorEstimate).toBeLessThan(1e-10 / damping ** 2);
      }
    }
  },
);

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  // Tall enough for a Cholesky factor, and then so ill-conditioned that it takes a sketch or a QR.
  test.each([
    [60, 1e-2, kind.complex && kind.density < 1 ? 'sketch' : 'cholesky'],
    [50, 1e-7, undefined],
  ])('at rank %i of 60, damping %d is exact by a factor', async (rank, damping, preconditioner) => {
    const system = generalSystem({ m: 9000, n: 60, rank, c: 0.9, ...kind });
    const { x, stages, errorEstimate } = await solve(system.A, system.b, { damping, seed: 1 });
    const gradient = multiply(
      system.real[0].map((_, j) => system.real.map((row) => row[j])),
      multiply(system.real, flat(x)).map((value, i) => system.rhs[i] - value),
    );
    expect(
      distance(
        gradient,
        flat(x).map((value) => damping ** 2 * value),
      ),
    ).toBeLessThan(1e-8);
    expect(errorEstimate).toBeLessThan(preconditioner ? 1e-9 : 1e-8);
    // A factor that finds the x of 2SRK exact takes no step.
    expect(stages.at(-1).preconditioner ?? stages.at(-1).method).toMatch(preconditioner ?? /sketch|qr|2srk/);
  });
});

test.each([{}, { lower: 0 }])('under damping and %j, 2SRK and LSQR write out no second A', async (terms) => {
  const large = problems.tomography({ size: 48, angles: 20, noise: 0.1 });
  const solver = await prepare(large.A, { backend: 'cpu', damping: 0.5 });
  // The back end has its own copy now. Any other would have to read these entries again.
  large.A.data.fill(Number.NaN);
  const lengths = [];
  const countLength = {
    construct: (type, args) => ((made) => lengths.push(made.length) && made)(new type(...args)),
  };
  vi.stubGlobal('Float64Array', new Proxy(Float64Array, countLength));
  const { converged, stages } = await solver.solve(large.b, {
    ...terms,
    finish: 'lsqr',
    seed: 1,
    tolerance: 1e-6,
  });
  vi.unstubAllGlobals();
  await solver.close();
  expect([converged, stages[1].method]).toEqual([true, 'lsqr']);
  expect(lengths.length).toBeGreaterThan(100);
  // Far longer ones are views of the back end's memory, or AᴴA.
  expect(
    lengths.filter((length) => length > large.A.data.length / 4 && length < 4 * large.A.data.length),
  ).toEqual([]);
});

test('the terms of prepare are defaults, which each solve may replace', async () => {
  const defaults = { damping: 0.01, weights, upper: 0.5 };
  const solver = await prepare(A, defaults);
  const changes = [
    {},
    { upper: Infinity },
    { upper: Infinity, damping: 0.1 },
    { upper: Infinity, damping: 0 },
    { upper: Infinity, damping: 0.1 },
    { weights: weights.toReversed() },
    { damping: undefined },
  ];
  const results = await Promise.all(changes.map((change) => solver.solve(b, change)));
  for (const [i, { damping = 0.01, ...change }] of changes.entries())
    expect(
      relativeError(results[i].x, (await solve(A, b, { ...defaults, ...change, damping })).x),
    ).toBeLessThan(1e-9);
  await solver.close();
  await expect(prepare(A, { lower: [1] })).rejects.toThrow(/lower has 1 entries/);
});

describe.each(BACKENDS)('on $backend', (where) => {
  const common = { ...where, seed: 1, pairs: where.backend === 'webgpu' ? 4 : 1 };

  test.each([{}, { lower: 0 }, { damping: 0.1 }])(
    'maxPasses ends with the current iterate, with %o',
    async (terms) => {
      const seen = [];
      const onProgress = (progress) => seen.push(progress.x());
      const result = await solve(scan.A, scan.b, { ...common, ...terms, maxPasses: 4, onProgress });
      expect([result.status, result.stages.map(({ method }) => method)]).toEqual([
        'max-iterations',
        ['2srk'],
      ]);
      expect(result.iterations * result.rowsPerIteration).toBe(4 * scan.A.rows);
      expect(relativeError(result.x, seen.at(-1))).toBeLessThan(1e-13);
      expect(relativeError(seen[0], seen.at(-1))).toBeGreaterThan(0.01);
      // Stopping early beats the least-squares solution, which fits the noise.
      const fitted = await solve(scan.A, scan.b);
      expect(relativeError(result.x, scan.solution)).toBeLessThan(relativeError(fitted.x, scan.solution) / 2);
    },
  );

  test.each([2, 1e-4, 0])(
    'bounds hold in every x of a run with damping %d, wherever it is aborted',
    async (damping) => {
      const terms = { damping, lower: 0.1, upper: 0.7, x0 };
      for (const reports of [0, 1, 5, 12, 14]) {
        const controller = new AbortController();
        const seen = [];
        if (reports === 0) controller.abort();
        const onProgress = (progress) => seen.push(progress.x()) === reports && controller.abort();
        const { x, status } = await solve(A, b, {
          ...common,
          ...terms,
          signal: controller.signal,
          onProgress,
        });
        if (reports < 2) expect(status).toBe('aborted');
        for (const iterate of [...seen, x]) expect(iterate).toEqual(clip(iterate, terms));
      }
    },
  );
});

test('maxPasses counts the steps of LSQR too, and does not keep a run from converging', async () => {
  const cut = await solve(scan.A, scan.b, { noiseLevel: 1e-9, maxPasses: 7.9 });
  expect([cut.status, cut.iterations]).toEqual(['max-iterations', 7]);
  for (const terms of [{}, { damping: 1e-3 }, { lower: 0 }])
    expect((await solve(A, b, { ...terms, maxPasses: 1e5 })).status).toBe('least-squares');
  expect((await solve(A, b, { finish: 'none', maxPasses: 500 })).iterations).toBe(500 * 60);
});

test('x() is the current iterate in every stage, and the answer once the run is over', async () => {
  for (const options of [{}, { finish: 'lsqr' }, { damping: 1e-3, finish: 'lsqr' }]) {
    const reports = [];
    const onProgress = (progress) => reports.push({ ...progress, seen: progress.x() });
    const { x } = await solve(A, b, { ...options, seed: 1, onProgress });
    for (const { method, seen, residualNorm } of reports)
      if (method !== '2srk') expect(distance(multiply(A, seen), b) / residualNorm).toBeCloseTo(1, 6);
    expect(reports.at(-1).method).not.toBe('2srk');
    expect(reports[0].x()).toEqual(x);
  }
});

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const system = generalSystem({ m: 40, n: 6, rank: 5, noise: 0.5, ...kind });
  const damping = [0, 5, 0, 0.01, 300, 2];

  test.each(['auto', 'lsqr'])('a damping for each column is exact under finish %s', async (finish) => {
    const start = flat(system.x0);
    const diagonal = start.map((_, i) => start.map((_, j) => (i === j ? damping[j % 6] : 0)));
    const truth = exactSolution(
      [...system.real, ...diagonal],
      [...system.rhs, ...multiply(diagonal, start)],
    ).x;
    const { x, errorEstimate } = await solve(system.A, system.b, { damping, x0: system.x0, finish });
    expect(relativeError(flat(x), truth)).toBeLessThanOrEqual(errorEstimate);
    expect(errorEstimate).toBeLessThan(1e-9);
  });
});

test.each([
  ['dense', (rows) => rows],
  ['sparse', toCsr],
])('a %s row of weight 0 may hold NaN, and no other may', async (_, form) => {
  const [holed, gaps] = [A.with(4, A[4].with(2, Number.NaN)), b.with(8, Number.NaN).with(12, Infinity)];
  const { x, residualNorm } = await solve(form(holed), gaps, { weights });
  expect(relativeError(x, (await solve(A, b, { weights })).x)).toBeLessThan(1e-13);
  const kept = multiply(A, x).map((fit, i) => ([4, 8, 12].includes(i) ? 0 : b[i] - fit));
  expect(residualNorm).toBeCloseTo(norm(kept), 10);
  await expect(solve(form(holed), b, { weights: weights.with(4, 1) })).rejects.toThrow(
    /A\[4\]\[2\].* is NaN/,
  );
  await expect(solve(form(A), gaps, { weights: weights.with(8, 1) })).rejects.toThrow(/b\[8\] is NaN/);
});
