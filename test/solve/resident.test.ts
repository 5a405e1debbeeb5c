// Solves in float32 that stay on the device.
import { describe, expect, test } from 'vitest';
import { prepare, problems, solve, solveMany } from '../../src/node.ts';
import { columnOf, flat, generalSystem, KINDS, withColumns } from '../support/general.ts';
import { KERNELS, poseAsHardware, withDevice } from '../support/gpu.ts';
import { someOf } from '../support/sweep.ts';
import { list, relativeError } from '../support/systems.ts';

const [MAP_READ, COPY_SRC, COPY_DST, STORAGE] = [1, 4, 8, 128];
const F32 = { backend: 'webgpu', precision: 'f32', seed: 1 };
const methodsOf = ({ stages }) => stages.map(({ method, backend }) => `${method} on ${backend}`);

function expectNear(result, truth, most = 1e-3) {
  expect(result).toMatchObject({ converged: true, precision: 'f32' });
  expect(relativeError(flat(result.x), flat(truth.x))).toBeLessThan(result.errorEstimate + 3e-7);
  expect(result.errorEstimate).toBeLessThan(most);
}

/** Gives `use` a device, and a way to make buffers on it and to read them. */
function withBuffers(use, options = {}) {
  return withDevice(async (device, created) => {
    const made = [];
    const create = (descriptor) => made[made.push(device.createBuffer(descriptor)) - 1];
    const bufferOf = (values, usage = STORAGE | COPY_SRC | COPY_DST) => {
      const buffer = create({ size: 4 * values.length, usage, mappedAtCreation: true });
      new Float32Array(buffer.getMappedRange()).set(values);
      buffer.unmap();
      return buffer;
    };
    const read = async (buffer) => {
      const [staging, encoder] = [
        create({ size: buffer.size, usage: MAP_READ | COPY_DST }),
        device.createCommandEncoder(),
      ];
      encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
      device.queue.submit([encoder.finish()]);
      await staging.mapAsync(MAP_READ);
      return new Float32Array(staging.getMappedRange().slice(0));
    };
    await use({ device, bufferOf, read, created });
    for (const buffer of made) buffer.destroy();
  }, options);
}

function inFloat32(shape) {
  const { A, b } = problems.gaussian({ noise: 0.1, ...shape });
  return { A: { ...A, data: Float32Array.from(A.data) }, b: Float32Array.from(b) };
}

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const { A, b, x0 } = generalSystem({ m: 150, n: 13, noise: 0.1, ...kind });
  const weights = list(150, (i) => i % 4);
  const TERMS = [{}, { damping: list(13, (j) => j / 4), weights, x0 }, { real: true, lower: 0, weights }];

  test.each(TERMS.map((terms) => [Object.keys(terms), terms]))('LSQR takes %j', async (_, terms) => {
    const [result, truth] = [await solve(A, b, { ...terms, ...F32 }), await solve(A, b, terms)];
    expectNear(result, truth);
    expect(methodsOf(result)).toEqual(['lsqr on webgpu']);
    expect(result.residualNorm / truth.residualNorm).toBeCloseTo(1, 4);
  });

  test('the dual form of 2SRK converges alone', async () => {
    const terms = { damping: 3, weights, x0 };
    const result = await solve(A, b, { ...terms, ...F32, finish: 'none' });
    expectNear(result, await solve(A, b, terms), 1e-4);
    expect(methodsOf(result)).toEqual(['2srk on webgpu']);
  });

  test('the primal form converges alone, and its probe gives an estimate', async () => {
    const { A, b, solution } = generalSystem({ m: 150, n: 13, ...kind });
    const result = await solve(A, b, { ...F32, finish: 'none' });
    expectNear(result, { x: solution }, 0.01);
    expect(result).toMatchObject({ status: 'solved', rank: 13, leastNorm: true });
  });

  test('at the default precision, the device takes the passes of LSQR', async () => {
    const terms = { damping: kind.complex ? 0.5 : 0, weights };
    const [result, truth] = [
      await solve(A, b, { ...terms, backend: 'webgpu', finish: 'lsqr' }),
      await solve(A, b, terms),
    ];
    expect(methodsOf(result)).toEqual(['2srk on webgpu', 'lsqr on webgpu']);
    expect(result).toMatchObject({ status: 'least-squares', precision: 'f64', leastNorm: true });
    expect(relativeError(flat(result.x), flat(truth.x))).toBeLessThan(Math.min(1e-10, result.errorEstimate));
  });
});

test.each(
  someOf(
    KERNELS.flatMap((kernel) => [
      [kernel, 40],
      [kernel, 37],
    ]),
    3,
  ),
)(
  'the %s kernel of hardware solves from buffers of %i columns, past a low limit on work groups',
  (kernel, cols) =>
    withBuffers(
      async ({ device, bufferOf, read }) => {
        const { A, b } = inFloat32({ rows: 5000, cols });
        const [data, out] = [bufferOf(A.data), bufferOf(new Float32Array(cols))];
        const result = await solve({ ...A, data }, bufferOf(b, STORAGE), {
          device: poseAsHardware(device),
          out,
          kernel,
          pairs: 16,
        });
        expectNear(result, await solve(A, b), 1e-4);
        expect(methodsOf(result)).toEqual(['2srk on webgpu', 'lsqr on webgpu']);
        expect(await read(out)).toEqual(Float32Array.from(result.x));
        expect(await read(data)).toEqual(A.data);
      },
      { limits: { maxComputeWorkgroupsPerDimension: 3 } },
    ),
);

test('rows too long for registers, in several banks', () =>
  withDevice(
    async (device) => {
      const { A, b } = inFloat32({ rows: 40, cols: 1101 });
      expectNear(
        await solve(A, b, { device, precision: 'f32', damping: 5 }),
        await solve(A, b, { damping: 5 }),
      );
    },
    { limits: { maxStorageBufferBindingSize: 2 ** 17 * 3 } },
  ));

test('a prepared solver sees new data in its buffers, and allocates nothing', () =>
  withBuffers(async ({ device, bufferOf, read, created }) => {
    const frames = [1, 2, 3].map((seed) => inFloat32({ rows: 6000, cols: 8, seed }));
    const [data, rhs, out] = [frames[0].A.data, frames[0].b, new Float32Array(8)].map((values) =>
      bufferOf(values),
    );
    const solver = await prepare({ rows: 6000, cols: 8, data }, { device });
    for (const { A, b } of frames) {
      device.queue.writeBuffer(data, 0, A.data);
      device.queue.writeBuffer(rhs, 0, b);
      const before = created.length;
      const result = await solver.solve(rhs, { out });
      expect(created.length).toBe(before);
      expectNear({ ...result, x: await read(out) }, await solve(A, b));
    }
    await solver.close();
  }));

test('solveMany reads and writes matrices in buffers', () =>
  withBuffers(async ({ device, bufferOf, read }) => {
    const { A, b } = inFloat32({ rows: 200, cols: 8 });
    const B = withColumns(
      [b, b.map((value, i) => value + (i % 3)), b.map(() => 0)].map((column) => Array.from(column)),
    );
    const out = bufferOf(new Float32Array(24));
    const result = await solveMany(A, { rows: 200, cols: 3, data: bufferOf(B.flat()) }, { device, out });
    const truth = await solveMany(A, B);
    for (const j of [0, 1])
      expectNear({ ...result, ...result.columns[j], x: columnOf(result.x, j) }, { x: columnOf(truth.x, j) });
    expect(result.columns[2]).toMatchObject({ status: 'solved', errorEstimate: 0 });
    expect(await read(out)).toEqual(Float32Array.from(result.x.data));
  }));

test('a buffer that cannot be used is refused with the reason', () =>
  withBuffers(
    async ({ device, bufferOf }) => {
      const { A, b } = inFloat32({ rows: 200, cols: 8 });
      const [data, rhs] = [bufferOf(A.data), bufferOf(b)];
      const refusal = (matrix, vector, options = {}) =>
        expect(solve({ ...A, ...matrix }, vector, { device, ...options })).rejects;
      await refusal({ data: rhs }, b).toThrow(
        'of A is too small: it has 800 bytes, and 1600 floats take 6400',
      );
      await refusal({ data }, bufferOf(b, COPY_DST)).toThrow('of b lacks the usage STORAGE');
      await refusal({ data }, rhs, { out: bufferOf([0]) }).toThrow("of 'out' is too small");
      await refusal({ data }, rhs, { out: data }).toThrow('is the buffer of A');
      await refusal(
        { rows: 2 ** 15, data: bufferOf(new Float32Array(2 ** 18)) },
        new Float32Array(2 ** 15),
      ).toThrow(/binding of the GPUBuffer of A would need 1 MiB; the limit is 0.5 MiB/);
      await withBuffers((other) =>
        refusal({ data }, other.bufferOf(b)).toThrow('of b belongs to another device'),
      );
      await refusal({ data }, b, { device: undefined }).toThrow("give the option 'device'");
      await refusal({}, rhs, { precision: 'f64' }).toThrow('b is in a GPUBuffer, which holds float32');
      await refusal({ data, order: 'column-major' }, b).toThrow('must be real, dense and by rows');
      await refusal({ data }, rhs, { outliers: 0.1 }).toThrow(/'outliers'.*cannot stay on the device/);
    },
    { limits: { maxStorageBufferBindingSize: 2 ** 19 } },
  ));

describe.each(['webgpu', 'cpu'])('on %s', (backend) => {
  const [{ A, b }, options] = [inFloat32({ rows: 200, cols: 8 }), { ...F32, backend }];

  test.each([Number.NaN, -Infinity])(
    '%d is refused with its place, unless its row has weight 0',
    async (value) => {
      const spoilt = { ...A, data: A.data.with(8 * 150 + 5, value).with(8 * 170, value) };
      await expect(solve(spoilt, b, options)).rejects.toThrow(/A\[150\]\[5\].* is (NaN|-Infinity)/);
      const weights = list(200, (i) => Number(i !== 150 && i !== 170));
      const [result, truth] = [
        await solve(spoilt, b, { ...options, weights }),
        await solve(spoilt, b, { weights }),
      ];
      expectNear(result, truth);
      expect(result.residualNorm / truth.residualNorm).toBeCloseTo(1, 5);
    },
  );

  test.each([1e-24, 1e24])('entries of %d are scaled before they are squared', async (size) => {
    const [data, rhs] = [A.data, b].map((values) => values.map((value) => value * size));
    expectNear(await solve({ ...A, data }, rhs, options), await solve({ ...A, data }, rhs));
  });

  test('what float32 cannot hold is refused', async () => {
    await expect(solve([[1e50], [1]], [1, 1], options)).rejects.toThrow(
      'An entry of A, 1e+50, is too large for float32',
    );
    await expect(solve([[1], [1]], [1e-50, 0], options)).rejects.toThrow('b is too small for float32');
  });

  test('the data is rounded first', async () => {
    const { x, precision } = await solve([[1 + 1e-9]], [1], options);
    expect([x[0], precision]).toEqual([1, 'f32']);
  });
});

test('a NaN in a buffer b is found on the device', () =>
  withBuffers(async ({ device, bufferOf }) => {
    const { A, b } = inFloat32({ rows: 200, cols: 8 });
    await expect(solve(A, bufferOf(b.with(77, Number.NaN)), { device })).rejects.toThrow(/^b\[77\] is NaN/);
  }));

test('a system that float32 cannot resolve is not called converged', async () => {
  const { A, b } = generalSystem({ m: 150, n: 13, rank: 9, noise: 0.1 });
  expect(await solve(A, b, F32)).toMatchObject({ status: 'stalled', errorEstimate: null, leastNorm: false });
});

test('limits, progress and noiseLevel work as in float64, and a seed repeats a run', async () => {
  const { A, b } = inFloat32({ rows: 6000, cols: 8 });
  const run = (options) => solve(A, b, { ...F32, ...options });
  expect(await run({ maxIterations: 5 })).toMatchObject({ status: 'max-iterations', iterations: 5 });
  expect(await run({ signal: AbortSignal.abort() })).toMatchObject({ status: 'aborted', iterations: 0 });
  const seen = [];
  const [watched, plain] = [await run({ onProgress: ({ x }) => seen.push(x()) }), await run({})];
  expect(watched.x).toEqual(plain.x);
  expect(watched.history).toEqual(plain.history);
  expect(relativeError(seen.at(-1), plain.x)).toBeLessThan(1e-6);
  const early = await run({ noiseLevel: 2 * plain.residualNorm });
  expect(early.status).toBe('solved');
  expect(early.iterations).toBeLessThan(4);
});

test('one column that meets the tolerance is solved, whatever the seed', async () => {
  const data = new Float32Array(5000).map((_, i) => (i + 1) / 5000);
  const b = data.map((value, i) => value + 1e-6 * Math.sin(i));
  for (let seed = 1; seed <= 20; seed++)
    expect((await solve({ rows: 5000, cols: 1, data }, b, { ...F32, seed })).status).toBe('solved');
});

test.each([1e3, 1e6, 1e9])('damping of %d, far above A, keeps a tight estimate', async (damping) => {
  const { A, b } = inFloat32({ rows: 200, cols: 8 });
  for (const terms of [{ damping }, { damping, lower: 0 }])
    expectNear(await solve(A, b, { ...terms, ...F32 }), await solve(A, b, terms));
});

test('a destroyed buffer is named, and a lost device leaves a result for every column', () =>
  withBuffers(async ({ device, bufferOf }) => {
    const { A, b } = inFloat32({ rows: 200, cols: 8 });
    const rhs = bufferOf(b);
    rhs.destroy();
    await expect(solve(A, rhs, { device })).rejects.toThrow("GPUBuffer of A, b or 'out' has been destroyed");
    const B = Array.from(b, (value) => [value, 2 * value, 1]);
    const onProgress = ({ column }) => column === 1 && device.destroy();
    const { partial } = await solveMany(A, B, { device, precision: 'f32', onProgress }).catch(
      (error) => error,
    );
    expect(partial.columns.map(({ status }) => status)).toEqual(['least-squares', 'aborted', 'aborted']);
  }));

test('the estimate covers the roundings of repeated values, which do not cancel', async () => {
  const A = { rows: 100_000, cols: 1, data: new Float32Array(100_000).fill(1) };
  for (const mean of [0.1, 0.7, 1.7, 2.9]) {
    const b = A.data.map((_, i) => mean + (i < 50_000 ? 30 : -30));
    const { x, errorEstimate } = await solve(A, b, F32);
    expect(Math.abs((2 * x[0]) / (b[0] + b.at(-1)) - 1)).toBeLessThan(errorEstimate);
  }
});
