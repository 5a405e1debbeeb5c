// The pacing of trials against a simulated device, on a clock that only the simulation moves.
import { afterEach, describe, expect, test, vi } from 'vitest';
import { partWork, stepWork } from '../../src/backends/costs.ts';
import { Pacer } from '../../src/core/pacing.ts';
import { readMatrix } from '../../src/core/read-matrix.ts';
import { analyze, problems, runTrials } from '../../src/node.ts';
import { driveToEnd } from '../../src/trials/drive.ts';
import { withDefaults } from '../../src/trials/options.ts';
import { Recorder } from '../../src/trials/recorder.ts';
import { storedStudy } from '../../src/trials/study.ts';
import { BACKENDS } from '../support/gpu.ts';
import { distance, list, multiply, realSystem, relativeError } from '../support/systems.ts';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const paper = problems.uniform();

/** A device that takes `lanes` trials in the time of one, and gives each result `latency` ms late. */
async function simulate(
  { A, b },
  options,
  { lanes = 4096, msPerWork = 4e-6, latency = 0, clock = (ms) => ms } = {},
) {
  vi.useFakeTimers({ toFake: ['performance', 'setTimeout'] });
  const study = storedStudy(readMatrix(A), b, withDefaults(options));
  const [durations, startedAt] = [[], performance.now()];
  let freeAt = startedAt;
  const engine = {
    info: { name: 'webgpu', software: false },
    capacity: 65_536,
    drawsRows: true,
    inFlight: 6,
    isRemote: true,
    read: async () => new Float64Array(),
    load() {},
    close() {},
    advance({ trials, from, to, parts }) {
      const work = (to - from) * stepWork(study.plan) + parts * partWork(study.plan);
      const duration = work * msPerWork * Math.ceil(trials / lanes);
      durations.push(duration);
      freeAt = Math.max(freeAt, performance.now()) + duration;
      const result = { errors: new Float32Array(trials * parts), milliseconds: clock(duration) };
      return new Promise((resolve) =>
        setTimeout(resolve, Math.ceil(freeAt + latency - performance.now()), result),
      );
    },
  };
  const recorder = new Recorder(study);
  const done = driveToEnd({ openTrials: async () => engine }, study, recorder, {
    ...options,
    report() {},
  }).then(() => performance.now());
  await vi.runAllTimersAsync();
  const busy = durations.reduce((sum, duration) => sum + duration);
  expect(recorder.finished).toBe(options.trials);
  return {
    longest: Math.max(...durations),
    busyShare: busy / ((await done) - startedAt),
    submissions: durations.length,
    busy,
  };
}

describe.each([
  ['with a clock', (ms) => ms, 60],
  ['with none', () => undefined, 120],
  ['with one that reads zero', () => 0, 250],
])('a device %s', (_, clock, longest) => {
  const { solution } = paper;

  test('gets no long submission from a small last batch', async () => {
    const options = { solution, trials: 8193, batchSize: 8192, iterations: 1e6 };
    expect((await simulate(paper, options, { clock })).longest).toBeLessThan(longest);
  });

  test('gets no long submission from the residual of a very tall A', async () => {
    const tall = problems.uniform({ rows: 100_000, cols: 4 });
    const options = { trials: 2, iterations: 2e6, recordEvery: 5e5 };
    expect((await simulate(tall, options, { clock, msPerWork: 1e-4 })).longest).toBeLessThan(longest + 60);
  });

  test('stays busy, in few submissions, when every result is 100 ms late', async () => {
    const outcome = await simulate(
      paper,
      { solution, trials: 2048, iterations: 4e6 },
      { clock, latency: 100 },
    );
    expect(outcome.busyShare).toBeGreaterThan(0.85);
    expect(outcome.busy / outcome.submissions).toBeGreaterThan(10);
    expect(outcome.longest).toBeLessThan(longest + 100);
  });
});

test.each([undefined, 1])(
  'latency does not shrink pieces that wait for one another (device time %s)',
  (deviceTime) => {
    vi.useFakeTimers({ toFake: ['performance'] });
    const pacer = new Pacer(100);
    for (let piece = 0; piece < 20; piece++) {
      const submittedAt = performance.now();
      vi.advanceTimersByTime(101);
      pacer.finished(100, submittedAt, deviceTime);
    }
    expect(pacer.work).toBeGreaterThanOrEqual(100);
  },
);

/** The most readings of a clock between two turns of the event loop, where each reading moves it on by `tick` ms. */
async function longestHold(tick, job) {
  let [now, last, longest] = [0, 0, 0];
  vi.spyOn(performance, 'now').mockImplementation(() => {
    now += tick;
    return now;
  });
  const note = () => {
    [longest, last] = [Math.max(longest, now - last), now];
  };
  const timer = setInterval(note);
  await job((milliseconds) => {
    now += milliseconds;
  }).finally(() => clearInterval(timer));
  note();
  return { longest, total: now };
}

test('trials on the calling thread let the event loop through', async () => {
  const { ReferenceTrials } = await import('../../src/backends/reference/trials.ts');
  const { longest, total } = await longestHold(0, (pass) => {
    vi.spyOn(ReferenceTrials.prototype, 'advance').mockImplementation(async ({ trials, from, to, parts }) => {
      pass(trials * (to - from) * 1e-3);
      return { errors: new Float64Array(trials * parts) };
    });
    return runTrials(paper.A, paper.b, {
      backend: 'reference',
      solution: paper.solution,
      trials: 100,
      iterations: 5e4,
    });
  });
  expect([total > 4000, longest < 250]).toEqual([true, true]);
});

test('the cpu back end queues chunks only for worker threads', async () => {
  const { cpuBackend } = await import('../../src/backends/cpu/index.ts');
  const { plan } = storedStudy(readMatrix(paper.A), paper.b, withDefaults({ trials: 1000, iterations: 1e5 }));
  for (const threads of [1, 2]) {
    const engine = await cpuBackend({ threads }).openTrials(plan);
    engine.close();
    expect(engine.inFlight).toBe(threads);
  }
});

test('analyze looks at the clock all through its factorisations', async () => {
  const { A } = problems.uniform({ rows: 70, cols: 60 });
  const { longest, total } = await longestHold(5, () => analyze(A));
  // Once for each row's pairs, and once for each column of its singular values.
  expect([total / 5 > 70 + 60, longest < 250]).toEqual([true, true]);
});

test.each(BACKENDS)('a residual that is summed in parts is whole on $backend', async (where) => {
  const system = realSystem({ m: 17_000, n: 5, c: 0.9 });
  const [A, b] = [system.A.with(9000, [0, 0, 0, 0, 0]), system.b];
  const run = (more) =>
    runTrials(A, b, { ...where, trials: 3, iterations: 4, recordEvery: 2, averageFrom: 1, seed: 1, ...more });
  const { errors, x } = await run({});
  const truth = list(3, (t) => distance(multiply(A, x.subarray(5 * t, 5 * t + 5)), b));
  expect(
    relativeError(
      list(3, (t) => errors[3 * t + 2]),
      truth,
    ),
  ).toBeLessThan(1e-4);
  expect((await run({ batchSize: 1 })).errors).toEqual(errors);
  const aborted = await run({ signal: AbortSignal.abort() });
  expect([aborted.steps, aborted.iterations, aborted.errors[0]]).toEqual([[0], 0, errors[0]]);
});
