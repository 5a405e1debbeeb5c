import { expect, test, vi } from 'vitest';
import { describeAdapter, sharedDevice } from '../../src/backends/webgpu/device.ts';
import { platform } from '../../src/core/platform.ts';
import { runTrials, solve } from '../../src/node.ts';
import { poseAsHardware } from '../support/gpu.ts';
import { realSystem } from '../support/systems.ts';

const { A, b, solution } = realSystem({ m: 30, n: 100 });
// The choice follows from the size asked for, so the run itself can be skipped.
const large = { solution, trials: 1024, iterations: 1e5, signal: AbortSignal.abort() };
const chosen = async (options) => (await runTrials(A, b, options)).backend;

test('a small job goes to the cpu without waking WebGPU', async () => {
  const gpu = vi.spyOn(platform, 'gpu');
  const expected = { name: 'cpu', reason: 'the job would not repay a GPU' };
  expect(await chosen({ solution })).toMatchObject(expected);
  expect((await solve(A, b)).backend).toMatchObject(expected);
  expect(gpu).not.toHaveBeenCalled();
});

test('a large job goes to a GPU only if that is hardware, and float32 will do', async () => {
  const device = await sharedDevice();
  const expected = describeAdapter(device).software ? /software driver/ : /large enough/;
  expect((await chosen(large)).reason).toMatch(expected);
  poseAsHardware(device);
  expect(await chosen(large)).toMatchObject({
    name: 'webgpu',
    reason: 'the job is large enough to repay the GPU',
  });
  expect(await chosen({ ...large, precision: 'f64' })).toMatchObject({
    name: 'cpu',
    reason: 'WebGPU has no float64',
  });
  expect(await chosen({ ...large, backend: 'cpu' })).toMatchObject({
    name: 'cpu',
    reason: 'asked for by name',
  });
});

test('a back end asked for by name is refused rather than replaced', () =>
  expect(chosen({ backend: 'webgpu', precision: 'f64' })).rejects.toThrow(/WebGPU has no float64/));
