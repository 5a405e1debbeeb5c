// A second implementation of WebGPU: Deno's wgpu. It needs `deno` on the path.
import { beforeAll, expect, test } from 'vitest';
import { run, scratchFolder } from '../support/process.ts';

async function deno(line) {
  const env = { DENO_WEBGPU_BACKEND: 'vulkan', DENO_NO_UPDATE_CHECK: '1' };
  const words = ['run', '-A', '--unstable-webgpu', '--no-lock', ...line.split(' ')];
  const { code, stdout, stderr } = await run('deno', words, { env });
  expect(code, stderr).toBe(0);
  return stdout;
}

let found = null;
beforeAll(async () => {
  found = JSON.parse(await deno('test/deno/on-wgpu.ts'));
});

test.each(['software', 'hardware'])(
  'with the layouts for %s, wgpu runs each job as the reference does',
  (layouts) => {
    expect(Object.keys(found[layouts]).length).toBeGreaterThan(15);
    for (const [name, { backend, submissions, error }] of Object.entries(found[layouts])) {
      expect(backend, name).toBe('webgpu');
      expect(submissions, name).toBeGreaterThan(0);
      expect(error, name).toBeLessThan(2e-4);
    }
  },
);

test("the jobs use all the WGSL but the benchmark's own, and that for subgroups, which Deno lacks", () =>
  expect(found.unused).toEqual(['common/team-subgroup', 'kernels/multiply-add']));

test('the benchmark measures the limits of the device, and finds its answers right', async () => {
  const line = `dist/cli.js bench --suite trials,batch --cols 16 --trials 40 --duration 0 --repeat 1 --json --out ${scratchFolder()}/b.json`;
  const { runtime, wrong, limits } = JSON.parse(await deno(line));
  expect([runtime.slice(0, 4), wrong]).toEqual(['Deno', []]);
  expect(limits.flopsPerSecond).toBeGreaterThan(0);
});

test.each(['trials', 'solve'])(
  "the library's own device is wgpu's, and is replaced when it is lost in %s",
  (job) => expect(found.losses[job]).toEqual({ count: expect.any(Number), newDevices: 1, isSame: true }),
);

test("the loss of the caller's device is a DeviceLostError", () =>
  expect(found.callersLoss).toBe('DeviceLostError'));
