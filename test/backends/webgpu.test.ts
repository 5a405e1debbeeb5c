import { describe, expect, test, vi } from 'vitest';
import { describeAdapter, sharedDevice } from '../../src/backends/webgpu/device.ts';
import { pipelineFor } from '../../src/backends/webgpu/pipelines.ts';
import { startProfile } from '../../src/backends/webgpu/resources.ts';
import { runTrials, solve } from '../../src/node.ts';
import { KERNELS, poseAsHardware, withDevice } from '../support/gpu.ts';
import { kaczmarz, NO_ADAPTER, runModule, withWebGpuPackage } from '../support/process.ts';
import { realSystem, relativeError } from '../support/systems.ts';

const { A, b, solution } = realSystem({ m: 200, n: 37 });
const options = { solution, trials: 70, iterations: 40, recordEvery: 8, seed: 2 };

describe("on the caller's device", () => {
  test.each(KERNELS)('the %s kernel frees its buffers and leaves the device alive', (kernel) =>
    withDevice(async (device) => {
      const first = await runTrials(A, b, { ...options, device, kernel });
      expect(first.backend).toMatchObject({ name: 'webgpu', kernel });
      expect(await runTrials(A, b, { ...options, device, kernel })).toEqual(first);
    }),
  );

  test('a portable kernel runs where there are no subgroups', () =>
    withDevice(
      async (device) => {
        const result = await runTrials(A, b, { ...options, device });
        const truth = await runTrials(A, b, { ...options, backend: 'reference' });
        expect(result.backend.kernel).not.toBe('subgroup');
        expect(relativeError(result.x, truth.x)).toBeLessThan(1e-5);
        await expect(runTrials(A, b, { device, kernel: 'subgroup' })).rejects.toThrow(
          /lacks the 'subgroups'/,
        );
      },
      { features: [] },
    ));

  test('a pipeline is compiled once', () =>
    withDevice(async (device) => {
      const compile = vi.fn(device.createComputePipelineAsync.bind(device));
      Object.defineProperty(device, 'createComputePipelineAsync', { value: compile });
      await runTrials(A, b, { ...options, device });
      await runTrials(A.slice(9), b.slice(9), { ...options, device, trials: 3, iterations: 7 });
      expect(compile).toHaveBeenCalledTimes(1);
    }));

  test('a matrix past one binding and trials past one dispatch are split, to the same bits', async () => {
    const whole = await runTrials(A, b, { ...options, backend: 'webgpu' });
    const limits = { maxStorageBufferBindingSize: 16_384, maxComputeWorkgroupsPerDimension: 2 };
    await withDevice(
      async (device) =>
        expect(await runTrials(A, b, { ...options, device, backend: 'webgpu' })).toEqual(whole),
      {
        limits,
      },
    );
  });

  test('device memory does not grow with the number of iterations', () =>
    withDevice(async (device, created) => {
      const allocated = async (iterations) => {
        created.length = 0;
        await runTrials([[1]], [1], { device, trials: 64, iterations, recordEvery: iterations });
        return created.filter(({ usage }) => usage & 128).reduce((sum, { size }) => sum + size, 0);
      };
      expect(await allocated(60_000)).toBe(await allocated(20_000));
    }));

  test('a shader error gives the line and its source', () =>
    withDevice(async (device) => {
      const program = { pieces: ['', 'fn broken() { return missing; }'], constants: { BANKS: 1 } };
      await expect(pipelineFor(device, program)).rejects.toThrow(/line 2: .*missing.*\nfn broken/);
    }));
});

test("with no adapter, 'webgpu' says how to get one and 'auto' names what ran instead", async () => {
  const { code, stdout } = await runModule(
    `import { runTrials } from 'kaczmarz-gpu';
     await runTrials([[1]], [1], { backend: 'webgpu' }).catch((e) => console.log(e.name, e.message));
     console.log((await runTrials([[1]], [1])).backend.name);`,
    { env: NO_ADAPTER },
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(/^BackendError .*no adapter.*mesa-vulkan-drivers.*\ncpu\n$/);
});

test.each([
  [
    'is missing',
    "{ code: 'ERR_MODULE_NOT_FOUND', message: \"Cannot find package 'webgpu'\" }",
    /npm install webgpu/,
  ],
  [
    'needs a newer system',
    "{ code: 'ERR_DLOPEN_FAILED', message: 'version GLIBC_2.34 not found' }",
    /GLIBC_2.34 not found.*It is installed.*glibc 2.34 or later.*macOS 15/,
  ],
])("where the 'webgpu' package %s, the advice says so", async (_, fields, advice) => {
  const env = withWebGpuPackage(`throw Object.assign(new Error(), ${fields});`);
  const { stdout } = await kaczmarz(['devices'], { env });
  expect(stdout).toMatch(advice);
  expect(/npm install/.test(stdout)).toBe(/MODULE_NOT_FOUND/.test(fields));
});

test('two GPUs under one driver have different names', () => {
  const nameOf = (device, description) =>
    describeAdapter({ adapterInfo: { vendor: 'acme', device, description } }).adapter;
  expect([nameOf('gx-1', 'Driver 5'), nameOf('gx-2', 'Driver 5')]).toEqual([
    'gx-1, Driver 5',
    'gx-2, Driver 5',
  ]);
  expect([nameOf('gx-1', ''), nameOf('', 'Driver 5')]).toEqual(['acme gx-1', 'Driver 5']);
});

test.each([
  { method: '2srk' },
  { method: 'rk' },
  { method: 'cyclic' },
  { method: 'block' },
  { method: '2srk', sampling: 'without-replacement' },
  { method: 'block', blockSize: 3, sampling: 'without-replacement' },
])("rows drawn on the device give the same bits as the host's: %o", async (method) => {
  for (const rows of [1, 2, 64, 65, 200]) {
    const where = { ...options, ...method, backend: 'webgpu', firstTrial: 2 ** 31 - 9, seed: 2 ** 53 - 1 };
    const run = async (rowGenerator) => {
      const profile = startProfile(await sharedDevice());
      const result = await runTrials(A.slice(0, rows), b.slice(0, rows), { ...where, rowGenerator });
      return [result, 'draw' in profile];
    };
    const [onHost, hostDrew] = await run('host');
    expect([hostDrew, await run('device'), await run(undefined)]).toEqual([
      true,
      [onHost, false],
      [onHost, false],
    ]);
  }
});

test('by default, the host draws what the device cannot', async () => {
  const run = (more) => runTrials(A, b, { ...options, backend: 'webgpu', sampling: 'norm', ...more });
  expect(await run({})).toEqual(await run({ rowGenerator: 'host' }));
});

test.each([2, 4, 8, 256])('the subgroup kernel is right in work groups of at most %i invocations', (size) =>
  withDevice(
    async (device) => {
      const narrow = realSystem({ m: 20, n: 8 * Math.min(size, 16) });
      const run = (where) => runTrials(narrow.A, narrow.b, { trials: 70, iterations: 20, seed: 1, ...where });
      const result = await run({ device: poseAsHardware(device), kernel: 'subgroup' });
      expect(relativeError(result.x, (await run({ backend: 'reference' })).x)).toBeLessThan(1e-5);
    },
    { limits: { maxComputeWorkgroupSizeX: size } },
  ),
);

test('a pipeline whose subgroups are too small for its teams falls back to work groups', () =>
  withDevice(async (device) => {
    const wide = realSystem({ m: 1500, n: 520 });
    const study = { solution: wide.solution, trials: 3, iterations: 10, seed: 1 };
    const honest = await runTrials(wide.A, wide.b, { ...study, device, kernel: 'subgroup' });
    expect(honest.backend.kernel).toBe('subgroup');
    // Teams of 64 then span several of the driver's subgroups.
    const value = { description: 'posing as hardware', subgroupMinSize: 64, subgroupMaxSize: 64 };
    const isSmaller = device.adapterInfo.subgroupMaxSize < 64;
    Object.defineProperty(device, 'adapterInfo', { value });
    const trials = await runTrials(wide.A, wide.b, { ...study, device });
    const solved = await solve(wide.A, wide.b, { device, precision: 'f32' });
    expect([trials, solved].map(({ backend }) => backend.kernel === 'workgroup')).toEqual([
      isSmaller,
      isSmaller,
    ]);
    expect(relativeError(trials.x, honest.x)).toBeLessThan(1e-5);
    expect(relativeError(solved.x, wide.solution)).toBeLessThan(1e-3);
  }));
