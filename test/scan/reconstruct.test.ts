import { describe, expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { prepare, solve, solveMany } from '../../src/node.ts';
import { openStepper } from '../../src/scan/engine.ts';
import { geometryOf } from '../../src/scan/geometry.ts';
import { projector } from '../../src/scan/projector.ts';
import { findAxis, reconstruct } from '../../src/scan/reconstruct.ts';
import { floatsFor } from '../../src/scan/stepper.ts';
import { BACKENDS, poseAsHardware, withDevice } from '../support/gpu.ts';
import { discImage, discSinogram, storedScan, turn } from '../support/scans.ts';
import { dot, list, norm, relativeError } from '../support/systems.ts';

const random = randomStream(1);
const GEOMETRIES = Object.entries({
  parallel: { detectors: 24, angles: turn(36) },
  'fine detectors, off the axis': { detectors: 50, size: 21, angles: turn(33, 2 * Math.PI), axisShift: -3.3 },
  'coarse detectors, odd angles': { detectors: 13, size: 24, angles: list(40, () => 9 * random.normal()) },
  'a wide fan': {
    detectors: 30,
    size: 24,
    angles: turn(48, 2 * Math.PI),
    sourceDistance: 13,
    detectorWidth: 0.5,
  },
  'a fan over 60°': { detectors: 24, angles: turn(34, 1), sourceDistance: 100, axisShift: 1.5 },
});
const noisy = (sinogram) => ({
  ...sinogram,
  data: sinogram.data.map((value) => value + 0.2 * random.normal()),
});
const exact = (geometry, b, terms) =>
  solve(storedScan(geometry), b, { ...terms, tolerance: 1e-13, backend: 'cpu' });

function expectWithinEstimate(result, truth, tolerance = 1e-3) {
  expect(result).toMatchObject({ status: 'least-squares', converged: true });
  expect(result.errorEstimate).toBeLessThanOrEqual(tolerance);
  expect(relativeError(result.x, truth.x)).toBeLessThan(result.errorEstimate + truth.errorEstimate);
  expect(result.residualNorm / truth.residualNorm).toBeCloseTo(1, 1);
}

describe.each(GEOMETRIES)('%s', (_, geometry) => {
  const { detectors, ...options } = geometry;
  const [A, sinogram] = [projector(geometry), noisy(discSinogram(geometry))];

  test('the projector has the entries of the definition, and its exact adjoint', () => {
    const [x, y] = [A.cols, A.rows].map((length) => list(length, random.normal));
    const [{ row, col, data }, image] = [storedScan(geometry), new Float64Array(A.rows)];
    for (const [k, value] of data.entries()) image[row[k]] += value * x[col[k]];
    expect(relativeError(A.multiply(x), image)).toBeLessThan(1e-13);
    expect(dot(A.multiplyAdjoint(y), x) / dot(image, y)).toBeCloseTo(1, 11);
  });

  describe.each(BACKENDS)('on $backend', (where) => {
    test('its own two products are adjoint', async () => {
      const own = geometryOf(options, geometry.angles.length, detectors);
      const stepper = await openStepper({ name: where.backend }, own, 1, {});
      const cells = (values) => floatsFor(stepper.precision, values.length).map((_, k) => values[k]);
      const [x, y] = [A.cols, A.rows].map((length) => cells(list(length, random.normal)));
      const pass = (phase) => {
        const [angles, to] = [
          Uint32Array.from(geometry.angles.keys()),
          Math.ceil(geometry.angles.length / stepper.anglesPerStep),
        ];
        return stepper.advance({ from: 0, to, startsWindow: true, phase, angles, momentum: 0 });
      };
      // With z = x + Aᵀy, the tally of products is y·Az.
      stepper.load({ squaredDamping: 1, rhs: y, weights: y.map(() => 1), y, anchor: x });
      await pass('renew');
      const [{ tallies }, z] = [await pass('measure'), (await stepper.read()).x()];
      stepper.close();
      const adjoint = z.map((value, j) => value - x[j]);
      expect(tallies[0].product / dot(Array.from(adjoint), z)).toBeCloseTo(1, 5);
      expect(relativeError(adjoint, A.multiplyAdjoint(y))).toBeLessThan(1e-5);
    });

    test.each([{}, { lower: 0, upper: 1.5 }])('the image is within its estimate, with %j', async (bounds) => {
      const result = await reconstruct(sinogram, { ...options, ...bounds, ...where, seed: 1 });
      expect(result.backend.name).toBe(where.backend);
      expect(result.warnings).toEqual([]);
      expectWithinEstimate(
        result,
        await exact(geometry, sinogram.data, { ...bounds, damping: result.damping }),
      );
    });
  });
});

const [[, SMALL]] = GEOMETRIES;
const small = noisy(discSinogram(SMALL));

describe.each(BACKENDS)('on $backend', (where) => {
  test('solve takes a projector, with weights, a start and bounds for each pixel, to float64', async () => {
    const weights = list(small.data.length, (ray) => ray % 5);
    const terms = {
      damping: 4,
      weights,
      x0: list(576, random.uniform),
      lower: list(576, (j) => (j % 7 ? 0.1 : -Infinity)),
    };
    const result = await solve(projector(SMALL), small.data, { ...terms, ...where, seed: 1 });
    expectWithinEstimate(result, await exact(SMALL, small.data, terms), 1e-10);
    expect(result.stages).toMatchObject([{ method: 'angles', backend: where.backend }]);
  });

  test('slices of any sizes share their rays, and dead rays are left out', async () => {
    const slices = [1, 1e-20, 0, -3e20, 2].map((size) => noisy(small).data.map((value) => size * value));
    slices[1][40] = Number.NaN;
    const stack = { ...small, count: 5, data: slices.flatMap((slice) => [...slice]) };
    const result = await reconstruct(stack, { ...where, damping: 3, tolerance: 1e-4 });
    for (const i of [0, 1, 3, 4]) {
      const truth = await exact(SMALL, slices[i], { damping: 3, weights: slices[i].map(Number.isFinite) });
      expectWithinEstimate({ ...result.slices[i], x: result.x.slice(576 * i, 576 * (i + 1)) }, truth, 1e-4);
    }
    expect(result.slices[2]).toMatchObject({ converged: true, errorEstimate: 0 });
    expect(result.warnings).toEqual(['1 ray was dead or not finite, and so left out.']);
  });

  test('limits and progress work as in solve, and a seed repeats a run', async () => {
    const run = (options) => reconstruct(small, { ...where, damping: 1, seed: 2, ...options });
    const seen = [];
    const cut = await run({ maxPasses: 3, onProgress: ({ passes, x }) => seen.push({ passes, x: x() }) });
    expect(cut).toMatchObject({ status: 'max-iterations', converged: false });
    expect(seen.map(({ passes }) => Math.round(passes))).toEqual([1, 2, 3]);
    expect(relativeError(seen[2].x, cut.x)).toBeLessThan(1e-5);
    expect((await run({ maxPasses: 3 })).x).toEqual(cut.x);
    const controller = new AbortController();
    const aborted = await run({ signal: controller.signal, onProgress: () => controller.abort() });
    expect(aborted).toMatchObject({ status: 'aborted', errorEstimate: null });
    expect(aborted.relativeResidual).toBeLessThan(0.2);
  });
});

test('the teams of hardware give the same image', () =>
  withDevice(async (device) => {
    const result = await reconstruct(small, { device: poseAsHardware(device), damping: 3 });
    expect(result.backend.kernel).toBe('workgroup');
    expectWithinEstimate(result, await exact(SMALL, small.data, { damping: 3 }));
  }));

test('bands on threads change no bit, for rays of both kinds', async () => {
  const geometry = { detectors: 200, angles: turn(30, 2 * Math.PI), sourceDistance: 300 };
  const { detectors: _, ...options } = geometry;
  const [one, two] = await Promise.all(
    [1, 2].map((threads) =>
      reconstruct(discSinogram(geometry), {
        ...options,
        damping: 12,
        lower: 0,
        backend: 'cpu',
        seed: 1,
        threads,
      }),
    ),
  );
  expect(two.x).toEqual(one.x);
  expectWithinEstimate(one, await exact(geometry, discSinogram(geometry).data, { damping: 12, lower: 0 }));
});

test('a projector serves solveMany and prepare, and LSQR where there is no damping', async () => {
  const geometry = { detectors: 16, size: 8, angles: turn(30) };
  const [A, b] = [projector(geometry), noisy(discSinogram(geometry)).data];
  const solver = await prepare(A, { damping: 2 });
  expectWithinEstimate(await solver.solve(b), await exact(geometry, b, { damping: 2 }), 1e-10);
  await solver.close();
  const { x } = await solveMany(
    A,
    Array.from(b, (ray) => [ray, 2 * ray]),
    { damping: 2 },
  );
  expect(x.data[1] / x.data[0]).toBeCloseTo(2, 6);
  const plain = await solve(A, b);
  expect(plain.stages[0].method).toBe('lsqr');
  expect(relativeError(plain.x, (await exact(geometry, b, {})).x)).toBeLessThan(1e-8);
});

describe.each([
  ['half a turn', { detectors: 128, angles: turn(200) }],
  ['a full turn', { detectors: 256, size: 128, angles: turn(400, 2 * Math.PI), axisShift: 6.25 }],
  ['a fan', { detectors: 128, angles: turn(400, -2 * Math.PI), sourceDistance: 500, axisShift: -4 }],
])('discs over %s', (_, geometry) => {
  const [{ detectors, ...options }, sinogram, image] = [geometry, discSinogram(geometry), discImage(128)];

  test('their projections match the formula', () =>
    expect(relativeError(projector(geometry).multiply(image), sinogram.data)).toBeLessThan(0.01));

  test('FBP and the defaults both give their picture', async () => {
    const [preview, result] = [
      await reconstruct(sinogram, { ...options, method: 'fbp' }),
      await reconstruct(sinogram, options),
    ];
    expect(preview).toMatchObject({ status: 'preview', converged: false, errorEstimate: null });
    expect(relativeError(preview.x, image)).toBeLessThan(0.08);
    expect(relativeError(result.x, image)).toBeLessThan(0.1);
    expect(norm(result.x) / norm(image)).toBeCloseTo(1, 1);
  });
});

test.each([
  [180, Math.PI, 0.1],
  [300, 2 * Math.PI, 0.1],
  [300, 2 * Math.PI, 0.2, 400],
  [
    180,
    Math.PI,
    1,
    undefined,
    [
      [0, 0, 0.8, 1],
      [0.2, 0.1, 0.1, 3],
      [-0.25, 0, 0.06, 3],
    ],
  ],
])('the axis is found from %i angles over %f, within %f', (count, arc, within, sourceDistance, discs) => {
  for (const axisShift of [-11.3, 0, 4.75]) {
    const geometry = { detectors: 160, angles: turn(count, arc).reverse(), axisShift, sourceDistance };
    const found = findAxis(noisy(discSinogram(geometry, discs)), { angles: geometry.angles, sourceDistance });
    expect(Math.abs(found - axisShift)).toBeLessThan(within);
  }
});

test('a sinogram that does not suit the geometry gets a warning', async () => {
  const square = discSinogram({ detectors: 64, angles: turn(64) });
  const wrong = [
    discSinogram({ detectors: 64, angles: turn(128, 2 * Math.PI) }, [
      [0.2, 0.1, 0.15, 1],
      [-0.2, 0.2, 0.1, 1],
    ]),
    { ...square, order: 'column-major' },
  ];
  for (const sinogram of wrong)
    expect((await reconstruct(sinogram, { lower: 0 })).warnings).toEqual([
      expect.stringMatching(/arc.*transposed/),
    ]);
  const counts = { ...square, data: square.data.map((value) => 1000 * Math.exp(-value / 40)) };
  expect((await reconstruct(counts)).warnings).toEqual([expect.stringContaining('may hold counts')]);
});

test.each([
  [{ axisShift: 13 }, 'the axis misses the 24 detectors'],
  [{ angles: [0, 1] }, 'There are 2 angles, but the sinogram has 36 rows'],
  [{ sourceDistance: 5 }, 'puts the source inside the image'],
  [{ detectorWidth: 2 }, "needs 'sourceDistance'"],
  [{ weights: [1] }, 'a slice has 864 rays'],
  [{ axisShift: 'auto', angles: turn(36, 1) }, 'To find the axis takes'],
])('%j is refused', (options, message) => expect(reconstruct(small, options)).rejects.toThrow(message));

test('no axis is made up for a dead slice, and rays of weight 0 do not steer it', async () => {
  const [rows, cols] = [60, 48];
  expect(() => findAxis({ rows, cols, data: new Float64Array(rows * cols).fill(Number.NaN) })).toThrow(
    'shows an object',
  );
  const shadow = (k) =>
    Math.exp(-((((k % cols) - 26.5 - 6 * Math.cos((Math.PI * Math.floor(k / cols)) / rows)) / 4) ** 2));
  const weights = new Float64Array(rows * cols).map((_, k) => Number(k % cols !== 3));
  const data = weights.map((weight, k) => (weight ? shadow(k) : 1e4));
  const { axisShift } = await reconstruct(
    { rows, cols, data },
    { weights, axisShift: 'auto', method: 'fbp' },
  );
  expect(axisShift).toBeCloseTo(3, 0);
});

test('a preview of many turns is that of one', async () => {
  const preview = async (turns) => {
    const angles = Float64Array.from({ length: 20 * turns }, (_, i) => (Math.PI * i) / 10);
    const data = new Float64Array(16 * angles.length).map((_, k) => Math.exp(-((((k % 16) - 7.5) / 3) ** 2)));
    return (await reconstruct({ rows: angles.length, cols: 16, data }, { angles, method: 'fbp' })).x[
      8 * 16 + 8
    ];
  };
  expect(await preview(8)).toBeCloseTo(await preview(1), 4);
});
