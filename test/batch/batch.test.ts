import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { listZip } from '../../src/io/archives.ts';
import { npyHeader, readNpy } from '../../src/io/formats/npy.ts';
import { Source } from '../../src/io/source.ts';
import { prepareBatch, solve, solveBatch } from '../../src/node.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { poseAsHardware, withDevice } from '../support/gpu.ts';
import { kaczmarz, writeFiles } from '../support/process.ts';
import { IS_LONG } from '../support/sweep.ts';
import { list, norm, relativeError } from '../support/systems.ts';

const ENGINES = [
  { backend: 'reference', precision: 'f64' },
  { backend: 'cpu', precision: 'f64' },
  { backend: 'cpu', precision: 'f32' },
  { backend: 'webgpu', precision: 'f32' },
];

/** Float32 systems with condition numbers up to 1e8, at scales from 1e-15 to 1e15, noisy, singular or weighted. */
function hardBatch(count, rows, cols, seed) {
  const random = randomStream(seed);
  const decades = (from, to) => 10 ** (from + (to - from) * random.uniform());
  const [data, b, weights] = [rows * cols, rows, rows].map((length) => new Float32Array(count * length));
  for (let s = 0; s < count; s++) {
    const [size, spread, noise] = [
      decades(-15, 15),
      s % 7 ? decades(-8, 0) : s % 2,
      s % 3 ? decades(-8, 1) : 0,
    ];
    const scales = list(cols, () => size * (s % 5 ? 1 : decades(-4, 4)));
    const x = scales.map((scale) => random.normal() / (s % 2 ? scale / size : 1));
    // All columns, or just the last, lean towards the first.
    const leans = (j) => j > 0 && (s % 4 < 2 || j === cols - 1);
    for (let i = 0, at = s * rows; i < rows; i++, at++) {
      const first = random.normal() + 3 * (s % 2);
      let fit = noise * size * random.normal();
      for (let j = 0; j < cols; j++) {
        data[at * cols + j] =
          scales[j] * (j === 0 ? first : leans(j) ? first + spread * random.normal() : random.normal());
        fit += data[at * cols + j] * x[j];
      }
      [b[at], weights[at]] = [fit, s % 3 === 1 ? (i % 9) * decades(-3, 3) : 1];
    }
  }
  return { A: { count, rows, cols, data }, b, weights };
}

/** Against float64, whose own estimate is allowed for. */
async function expectHonest({ A, b, weights }, options) {
  const [result, truth] = [
    await solveBatch(A, b, { weights, ...options }),
    await solveBatch(A, b, { weights, damping: options.damping, precision: 'f64', backend: 'cpu' }),
  ];
  let worst = 0;
  for (let s = 0; s < A.count; s++) {
    if (result.errorEstimate[s] === Infinity) continue;
    const [x, exact] = [result.x, truth.x].map((all) => all.subarray(s * A.cols, (s + 1) * A.cols));
    worst = Math.max(worst, (relativeError(x, exact) + truth.errorEstimate[s]) / result.errorEstimate[s]);
  }
  expect(worst).toBeLessThan(1);
  expect(result.untrusted).toBeLessThan(0.8 * A.count);
  expect(result.untrusted).toBe(result.errorEstimate.filter((each) => each === Infinity).length);
}

test.each([
  [8, 3, 600_000],
  [5, 1, 100_000],
  [7, 7, 100_000],
  [33, 7, 170_000],
  [64, 16, 25_000],
  [70, 32, 5000],
])('at %i×%i, the estimate is never under the error', async (rows, cols, count) => {
  await expectHonest(hardBatch(count / (IS_LONG ? 1 : 25), rows, cols, 1), { backend: 'cpu' });
  if (IS_LONG || cols < 8) await expectHonest(hardBatch(count / 25, rows, cols, 2), { backend: 'webgpu' });
});

test.each(IS_LONG ? [3, 7, 16, 32] : [3, 16])(
  'the teams of hardware solve %i columns, past a low limit on work groups',
  (cols) =>
    withDevice(
      (device) =>
        expectHonest(hardBatch(203, 2 * cols + 5, cols, 3), {
          device: poseAsHardware(device),
          damping: 1e-9,
        }),
      { limits: { maxComputeWorkgroupsPerDimension: 5 } },
    ),
);

describe.each(ENGINES)('on $backend in $precision', (where) => {
  const [count, rows, cols, random] = [11, 19, 3, randomStream(4)];
  const [data, b] = [count * rows * cols, count * rows].map((length) =>
    new Float32Array(length).map(random.normal),
  );
  const weights = b.map((_, k) => k % 4);
  const matrixOf = (s) => ({ rows, cols, data: data.slice(s * rows * cols, (s + 1) * rows * cols) });

  test.each([{}, { weights, damping: 0.7 }, { weights, isShared: true }])(
    'it agrees with solve',
    async ({ isShared, ...terms }) => {
      const result = await solveBatch(isShared ? matrixOf(0) : { count, rows, cols, data }, b, {
        ...terms,
        ...where,
      });
      expect(result).toMatchObject({
        count,
        untrusted: 0,
        status: 'complete',
        backend: { name: where.backend },
      });
      expect(result.x).toBeInstanceOf(where.precision === 'f32' ? Float32Array : Float64Array);
      for (let s = 0; s < count; s++) {
        const own = terms.weights?.slice(s * rows, (s + 1) * rows);
        const rhs = b
          .slice(s * rows, (s + 1) * rows)
          .map((value, i) => (own?.[i] === 0 ? Number.NaN : value));
        const truth = await solve(matrixOf(isShared ? 0 : s), rhs, { ...terms, weights: own });
        expect(relativeError(result.x.subarray(s * cols, (s + 1) * cols), truth.x)).toBeLessThan(
          result.errorEstimate[s],
        );
        expect(result.errorEstimate[s]).toBeLessThan(where.precision === 'f32' ? 1e-4 : 1e-12);
        expect(result.residualNorm[s] / truth.residualNorm).toBeCloseTo(1, 4);
      }
    },
  );

  test('a bad system spoils no other, and a row of weight 0 may hold NaN', async () => {
    const [spoilt, rhs, own] = [data.slice(), b.slice(), weights.slice()];
    spoilt[1 * rows * cols + 2 * cols] = Number.NaN;
    rhs[2 * rows] = Infinity;
    own[3 * rows] = -1;
    for (let i = 0; i < rows; i++) spoilt[(5 * rows + i) * cols] = 2 * spoilt[(5 * rows + i) * cols + 1];
    own.fill(0, 6 * rows + 2, 7 * rows);
    rhs.fill(0, 7 * rows, 8 * rows);
    [spoilt[8 * rows * cols], rhs[8 * rows]] = [Number.NaN, Number.NaN];
    const [result, clean] = [
      await solveBatch({ count, rows, cols, data: spoilt }, rhs, { ...where, weights: own }),
      await solveBatch({ count, rows, cols, data }, b, { ...where, weights }),
    ];
    expect(list(count, (s) => s).filter((s) => result.errorEstimate[s] === Infinity)).toEqual([
      1, 2, 3, 5, 6,
    ]);
    expect([result.errorEstimate[7], norm(result.x.slice(21, 24))]).toEqual([0, 0]);
    for (const s of [0, 4, 8, 9, 10])
      expect(result.x.slice(3 * s, 3 * s + 3)).toEqual(clean.x.slice(3 * s, 3 * s + 3));
  });

  test('what underflows is not taken for 0, and heavy damping is no fault', async () => {
    const ones = { rows: 9, cols: 1, data: new Float32Array(9).fill(1) };
    const [tiny, last] = [list(9, (i) => 1e-50 * (i + 1)), list(9, (i) => Number(i === 8))];
    const untrusted = Number(where.precision === 'f32');
    expect(await solveBatch(ones, tiny, where)).toMatchObject({ untrusted });
    expect(await solveBatch(ones, last, { ...where, weights: tiny })).toMatchObject({ untrusted });
    const { x } = await solveBatch({ ...ones, data: ones.data.map(() => 1e9) }, last, {
      ...where,
      damping: 1e9,
    });
    expect(x[0] * 1e10).toBeCloseTo(1, 4);
  });

  test.each([300, 8192])(
    'the estimate covers the roundings of %i equal rows, which do not cancel',
    async (rows) => {
      const means = Float32Array.from({ length: 40 }, (_, k) => 0.1 * (k + 1));
      const { x, errorEstimate } = await solveBatch(
        { rows, cols: 1, data: new Float32Array(rows).fill(1) },
        new Float32Array(40 * rows).map((_, k) => means[Math.floor(k / rows)]),
        where,
      );
      for (const [k, mean] of means.entries())
        expect(Math.abs(x[k] / mean - 1)).toBeLessThan(errorEstimate[k]);
      expect(Math.max(...errorEstimate)).toBeLessThan(1e-3);
    },
  );

  test('a system may have very many rows', async () => {
    const long = new Float32Array(3 * 200_000).map(random.normal);
    const rhs = new Float32Array(200_000).map((_, i) => long[3 * i] + 2 * long[3 * i + 2] + random.normal());
    const { x, errorEstimate } = await solveBatch({ rows: 200_000, cols: 3, data: long }, rhs, where);
    expect(relativeError(x, (await solve({ rows: 200_000, cols: 3, data: long }, rhs)).x)).toBeLessThan(
      Math.min(1e-3, errorEstimate[0] + 1e-10),
    );
  });
});

test('an abort keeps the systems that are done, and threads change no bit', async () => {
  const [{ A, b }, controller] = [hardBatch(2000, 70, 32, 5), new AbortController()];
  const whole = await solveBatch(A, b, { threads: 2 });
  const cut = await solveBatch(A, b, {
    threads: 1,
    signal: controller.signal,
    onProgress: () => controller.abort(),
  });
  expect(cut.status).toBe('aborted');
  expect(cut.x.slice(0, 320)).toEqual(whole.x.slice(0, 320));
  expect([cut.x.at(-1), cut.errorEstimate.at(-1)]).toEqual([Number.NaN, Infinity]);
  expect((await solveBatch({ ...A, count: 0, data: [] }, [])).x).toHaveLength(0);
});

test.each([
  [{ rows: 1, cols: 33, data: Array(33).fill(1) }, [1], {}, /at most 32. Use solve/],
  [{ rows: 1, cols: 1, data: { re: [1], im: [1] } }, [1], {}, /complex.*Use solve/],
  [{ rows: 1, cols: 1, data: [1] }, [1], { lower: 0 }, /no bounds.*Use solve/],
  [
    { count: 2, rows: 2, cols: 1, data: [1, 2, 3, 4] },
    [1, 2],
    {},
    /b has 2 entries, but needs 4 for 2 systems of 2×1/,
  ],
  [{ rows: 2, cols: 1, data: [1, 2] }, [[1, 2]], {}, /flat list/],
  [{ rows: 1, cols: 1, data: [1] }, [1], { backend: 'webgpu' }, /Give 'precision' f32/],
])('%j, %j with %j is refused', (A, b, options, message) =>
  expect(solveBatch(A, b, options)).rejects.toThrow(message),
);

test('encode names a buffer that it cannot use', () =>
  withDevice(async (device) => {
    const batch = await prepareBatch({ count: 4, rows: 2, cols: 1 }, { device });
    const [A, b, x] = [32, 32, 8].map((size) => device.createBuffer({ size, usage: 128 }));
    const encode = (buffers) => () => batch.encode(device.createCommandEncoder(), buffers);
    expect(encode({ A, b, x })).toThrow('The GPUBuffer of x is too small');
    expect(encode({ A, b, x: b })).toThrow('x is written, so it cannot share the GPUBuffer of b');
    expect(encode({ A, b })).toThrow('x must be a GPUBuffer');
    batch.close();
    for (const buffer of [A, b, x]) buffer.destroy();
  }));

describe('kaczmarz batch', () => {
  const npy = (shape, values) =>
    Buffer.concat([npyHeader('f8', shape), new Uint8Array(Float64Array.from(values).buffer)]);
  const run = async (files, ...flags) => {
    const cwd = writeFiles(files);
    const { code, stdout, stderr } = await kaczmarz(['batch', ...flags, '--json'], { cwd });
    return { code, stderr, cwd, ...JSON.parse(stdout || '{}') };
  };
  const near = (values) => values.map((value) => expect.closeTo(value, 9));

  test('solves a stack, and exits 1 for a singular system', async () => {
    const files = {
      'A.npy': npy([2, 3, 2], [1, 0, 1, 1, 1, 2, 1, 2, 1, 2, 1, 2]),
      'b.npy': npy([2, 3], [1, 3, 5, 1, 1, 1]),
    };
    const { code, x, untrusted, stderr, cwd } = await run(files, 'A.npy', 'b.npy', '--estimates', 'e.csv');
    expect([code, untrusted, x.slice(0, 2)]).toEqual([1, 1, near([1, 2])]);
    expect(stderr).toContain('1 of 2 systems cannot be trusted');
    expect(readFileSync(join(cwd, 'e.csv'), 'utf8')).toMatch(/e-1\d\ninf/i);
  });

  test('with one A, a gap in b drops the row from that system only', async () => {
    const files = { 'A.csv': '1,0\n1,1\n1,2\n1,3\n', 'B.csv': '1,0\n3,1\nNA,5\n7,3\n' };
    expect((await run(files, 'A.csv', 'B.csv')).x).toEqual(near([1, 2, 0.3, 1.3]));
  });

  test.each([
    ['ann', 'bo'],
    ['07', '7'],
  ])('groups the rows of a table by labels such as %s and %s', async (first, second) => {
    const rows = [
      [0, first, 1],
      [0, second, 5],
      [1, first, 3],
      [2, second, 1],
      [2, first, 5],
      [1, second, ''],
    ];
    const files = { 't.csv': ['t,who,y', ...rows].join('\n') };
    const result = await run(
      files,
      't.csv',
      '--group',
      'who',
      '--rhs-column',
      'y',
      '--intercept',
      '--drop-missing',
      ...['--out', 'x.csv'],
    );
    const lines = readFileSync(join(result.cwd, 'x.csv'), 'utf8').trim().split('\n');
    expect(lines.map((line) => line.split(',')[0])).toEqual(['"who"', `"${first}"`, `"${second}"`]);
    expect(result).toMatchObject({
      code: 0,
      groups: [first, second],
      columnNames: ['intercept', 't'],
      x: near([1, 2, 5, -2]),
    });
  });
});

describeWithData('diffusion MRI', () => {
  test.each(ENGINES)('gives its known tensors on $backend in $precision', async (where) => {
    const source = new Source('mri', undefined, { missing: true });
    const members = listZip(source, dataFile('measured/small_64D.npz'));
    const array = async (name) => readNpy(source, await members.get(`${name}.npy`)()).values;
    const [signal, bvals, bvecs] = await Promise.all(['signal', 'bvals', 'bvecs'].map(array));
    const data = list(65, (i) => {
      const [u, v, w] = bvecs.slice(3 * i, 3 * i + 3).map((value) => value || 0);
      return [
        1,
        ...[u * u, v * v, w * w, 2 * u * v, 2 * u * w, 2 * v * w].map((term) => (-bvals[i] / 1000) * term),
      ];
    }).flat();
    const [b, weights] = [
      signal.map((value) => Math.log(Math.max(value, 1))),
      signal.map((value) => Math.max(value, 0) ** 2),
    ];
    const { x, untrusted } = await solveBatch({ rows: 65, cols: 7, data }, b, { ...where, weights });
    expect(untrusted).toBe(0);
    expect(norm(Array.from(x))).toBeCloseTo(195.85057, where.precision === 'f32' ? 3 : 5);
  });
});
