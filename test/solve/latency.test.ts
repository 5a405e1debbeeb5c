// A solve on a device whose results come late.
import { afterEach, expect, test, vi } from 'vitest';
import { globals } from 'webgpu';
import { sharedDevice } from '../../src/backends/webgpu/device.ts';
import { Lookahead } from '../../src/core/pacing.ts';
import { problems, solve, solveMany } from '../../src/node.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

test.each([
  { latency: 0.3, deviceTime: 1, depth: 1 },
  { latency: 3, deviceTime: 40, depth: 1 },
  { latency: 100, deviceTime: 40, depth: 3 },
  { latency: 100, deviceTime: 10, depth: 11 },
  { latency: 100, deviceTime: 0, depth: 32 },
])('$depth pieces of $deviceTime ms cover a latency of $latency ms', ({ latency, deviceTime, depth }) => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const lookahead = new Lookahead();
  // The first waits for a compiler, and the later ones for one another.
  for (const wait of [900, 0, 50, 50]) {
    const submittedAt = performance.now();
    vi.advanceTimersByTime(wait + deviceTime + latency);
    lookahead.finished(submittedAt, deviceTime);
  }
  expect(lookahead.depth).toBe(depth);
});

/** The device seems to take no time, and every readback 150 ms. Gives the most that were under way at once. */
function delayReadbacks() {
  const { prototype } = globals.GPUBuffer;
  const [mapAsync, seen] = [prototype.mapAsync, { now: 0, pending: 0, most: 0 }];
  vi.spyOn(performance, 'now').mockImplementation(() => seen.now);
  vi.spyOn(globals.GPUCommandEncoder.prototype, 'resolveQuerySet').mockImplementation(() => {});
  vi.spyOn(prototype, 'mapAsync').mockImplementation(function (...args) {
    const due = seen.now + 150;
    seen.most = Math.max(seen.most, ++seen.pending);
    return mapAsync.apply(this, args).finally(() => {
      seen.pending--;
      seen.now = Math.max(seen.now, due);
    });
  });
  return seen;
}

const { A, b } = problems.uniform({ rows: 400, cols: 30, c: 0.5 });
const GPU = { backend: 'webgpu', pairs: 8, seed: 1, finish: 'none' };
const DAMPED = { ...GPU, damping: 3, lower: 0, tolerance: 1e-7 };
const B = Array.from(b, (value, i) => [value, i % 3, 0]);
const outcome = ({ x, history, iterations, status, columns }) => ({
  x,
  history,
  ends: (columns ?? [{ iterations, status }]).map((each) => [each.iterations, each.status]),
});

test.each([
  ['a plain solve', (more) => solve(A, b, { ...GPU, ...more })],
  ['a plain solve with a limit', (more) => solve(A, b, { ...GPU, maxIterations: 333, ...more })],
  ['a damped solve', (more) => solve(A, b, { ...DAMPED, ...more })],
  ['a damped solve with a limit', (more) => solve(A, b, { ...DAMPED, maxPasses: 9.5, ...more })],
  ['several right-hand sides', (more) => solveMany(A, B, { ...DAMPED, lower: undefined, ...more })],
])('%s sends steps ahead, and ends the same even if the device is lost', async (_, run) => {
  const prompt = outcome(await run());
  const seen = delayReadbacks();
  expect(outcome(await run())).toEqual(prompt);
  expect(seen.most).toBeGreaterThan(2);

  const device = await sharedDevice();
  let reports = 0;
  expect(outcome(await run({ onProgress: () => ++reports === 2 && device.destroy() }))).toEqual(prompt);
  expect(await sharedDevice()).not.toBe(device);
});
