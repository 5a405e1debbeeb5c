// Solves that stay on the device: what the host still costs them, and the speed of a pass.
import { prepare, type SolveOptions, type SolveResult, solve } from 'kaczmarz-gpu';
import { create } from 'webgpu';
import { hostShare, lateReadbacks, PAIRS, requireConverged } from './ceiling.ts';
import { type Contender, race, target, timed } from './harness.ts';
import { tooth } from './measured.ts';
import { uniform } from './systems.ts';
import { driver, type Wrap, withWraps } from './wraps.ts';

const [COPY_SRC, COPY_DST, STORAGE] = [4, 8, 128];
const NOISY = { rows: 60_000, cols: 500, c: 0.9, noise: 1e-3, seed: 1 };
/** The process crashes if this is collected while one of its devices lives. */
let gpu: GPU | undefined;

async function withDevice(
  use: (device: GPUDevice, bufferOf: (data: Float32Array) => GPUBuffer) => Promise<void>,
): Promise<void> {
  gpu ??= create([]);
  const adapter = (await gpu.requestAdapter()) as GPUAdapter;
  const requiredFeatures = (['subgroups', 'timestamp-query'] as const).filter((name) =>
    adapter.features.has(name),
  );
  const device = await adapter.requestDevice({ requiredFeatures });
  const bufferOf = (data: Float32Array): GPUBuffer => {
    const buffer = device.createBuffer({ size: data.byteLength, usage: STORAGE | COPY_SRC | COPY_DST });
    device.queue.writeBuffer(buffer, 0, data.buffer);
    return buffer;
  };
  await use(device, bufferOf).finally(() => device.destroy());
}

async function readbacks(title: string, matrixBytes: number, run: () => Promise<SolveResult>): Promise<void> {
  let bytes = 0;
  const counting: Wrap = [
    driver('GPUBuffer'),
    'getMappedRange',
    (call) => {
      const range = call() as ArrayBuffer;
      bytes += range.byteLength;
      return range;
    },
  ];
  await withWraps([counting], run);
  const contender = (name: string, wraps: Wrap[]): Contender =>
    timed(name, () => withWraps(wraps, run), requireConverged);
  const [prompt, late] = (
    await race(`Latency: ${title}`, [
      contender('prompt readbacks', []),
      contender('readbacks 100 ms late', [lateReadbacks()]),
    ])
  ).values();
  target('seconds added', (late.median - prompt.median) / 1000, { atMost: 0.5 });
  target("percent of A's bytes read back", (100 * bytes) / matrixBytes, { atMost: 1 });
}

export function residentCeiling(): Promise<void> {
  const { A, b } = uniform(NOISY);
  const [floats, rhs] = [Float32Array.from(A.data), Float32Array.from(b)];
  const cpu = timed('cpu', () => solve(A, b, { backend: 'cpu', seed: 1 }), requireConverged);
  return withDevice(async (device, bufferOf) => {
    const [data, bufferB, out] = [floats, rhs, new Float32Array(A.cols)].map(bufferOf);
    const inPlace = (options?: SolveOptions): Promise<SolveResult> =>
      solve({ ...A, data }, bufferB, { ...options, device, out, seed: 1 });
    await hostShare('noisy, 60000×500, from GPUBuffers', cpu, inPlace, 0.03);
    await hostShare(
      'the same from float32 arrays',
      cpu,
      (options) => solve({ ...A, data: floats }, rhs, { ...options, precision: 'f32', seed: 1 }),
      0.3,
    );
    await hostShare(
      'the same at the default precision',
      cpu,
      (options) => solve(A, b, { ...options, seed: 1 }),
      0.6,
    );
    await readbacks('noisy, from GPUBuffers', floats.byteLength, inPlace);
  });
}

export async function toothCeiling(): Promise<void> {
  if (!process.env.KACZMARZ_DATA) return console.log('\nThe damped tooth needs KACZMARZ_DATA.');
  const [{ A, b }, options] = [await tooth(), { damping: 10, seed: 1 }];
  const solver = await prepare(A, { damping: 10, backend: 'webgpu', precision: 'f32', pairs: PAIRS });
  const cpu = timed('cpu', () => solve(A, b, { ...options, backend: 'cpu' }), requireConverged);
  await hostShare('the damped tooth in float32, prepared', cpu, () => solver.solve(b, options), 0.1);
  await readbacks('the same', 8 * A.data.length, () => solver.solve(b, options));
  await solver.close();
}

/** A noise level that is out of reach makes it plain LSQR, and the graded columns keep it going. */
export function passSpeed(): Promise<void> {
  const { A, b } = uniform({ ...NOISY, c: -1, noise: 1 });
  for (let k = 0; k < A.data.length; k++) A.data[k] *= 30 ** -((k % A.cols) / A.cols);
  const floats = Float32Array.from(A.data);
  return withDevice(async (device, bufferOf) => {
    const [data, copy] = [floats, floats].map(bufferOf);
    const pass = async (
      name: string,
      matrix: Parameters<typeof prepare>[0],
      where: SolveOptions,
    ): Promise<[Contender, () => Promise<void>]> => {
      const solver = await prepare(matrix, where);
      const run: Contender['run'] = async () => {
        const [{ milliseconds, rows }] = (await solver.solve(b, { noiseLevel: 1e-9, maxPasses: 24 })).stages;
        return { milliseconds: milliseconds / (rows / A.rows), error: Number.NaN };
      };
      return [{ name, run }, solver.close];
    };
    const passes = [
      await pass('cpu, float64', A, { backend: 'cpu' }),
      await pass('webgpu, from a GPUBuffer', { ...A, data }, { device }),
      await pass('webgpu, from a Float32Array', { ...A, data: floats }, { device, precision: 'f32' }),
    ];
    const copied = (): Promise<undefined> => {
      const encoder = device.createCommandEncoder();
      encoder.copyBufferToBuffer(data, 0, copy, 0, data.size);
      device.queue.submit([encoder.finish()]);
      return device.queue.onSubmittedWorkDone();
    };
    const standings = await race('A pass of LSQR at 60000×500', [
      ...passes.map(([each]) => each),
      timed('a plain copy of A on the device', copied, () => Number.NaN),
    ]);
    const [cpu, ...others] = standings;
    for (const [name, { median }] of others)
      console.log(`  → ${name}: ${(data.size / median / 1e6).toFixed(1)} GB/s read`);
    for (const [name, { median }] of others.slice(0, 2))
      target(`${name}, over cpu`, median / cpu[1].median, { atMost: 3 });
    for (const [, close] of passes) await close();
  });
}
