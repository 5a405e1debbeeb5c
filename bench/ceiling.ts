// What the host allows a GPU, measured without one by wrapping the driver's calls. These figures are ceilings.
import { setTimeout as sleep } from 'node:timers/promises';
import { problems, runTrials, type SolveOptions, solve, solveMany, type TrialOptions } from 'kaczmarz-gpu';
import { type Contender, race, speedTarget, target, timed } from './harness.ts';
import { uniform } from './systems.ts';
import { driver, type Wrap, withWraps } from './wraps.ts';

const LATENCY_MS = 100;
/** The default on hardware. */
export const PAIRS = 1024;

const freeDispatches = (): Wrap => [driver('GPUComputePassEncoder'), 'dispatchWorkgroups', () => undefined];
export const lateReadbacks = (): Wrap => [
  driver('GPUBuffer'),
  'mapAsync',
  (call) => (call() as Promise<void>).then(() => sleep(LATENCY_MS)),
];

function trials(name: string, iterations: number, options: TrialOptions, wraps: Wrap[] = []): Contender {
  const { A, b, solution } = uniform({ rows: 300, cols: 100, c: 0.9, seed: 1 });
  const job = { trials: 2048, iterations, recordEvery: iterations / 20, solution, seed: 1, ...options };
  return timed(
    name,
    () => withWraps(wraps, () => runTrials(A, b, job)),
    () => Number.NaN,
  );
}

export async function trialCeiling(): Promise<void> {
  const gpu = { backend: 'webgpu' } as const;
  const free = await race('Ceiling: 2048 trials of 60,000 steps', [
    { ...trials('one core', 60_000, { backend: 'cpu', threads: 1 }), slow: true },
    trials('free dispatches', 60_000, gpu, [freeDispatches()]),
  ]);
  speedTarget(free, 'free dispatches', 'one core', 150);
  const late = await race('Latency: 2048 trials of 10,000 steps', [
    trials('prompt readbacks', 10_000, gpu),
    trials('readbacks 100 ms late', 10_000, gpu, [lateReadbacks()]),
  ]);
  speedTarget(late, 'readbacks 100 ms late', 'prompt readbacks', 0.8);
}

/**
 * A solve needs real answers to go on. So one run records its readbacks, and the timed runs get those back while their
 * dispatches do nothing. Both see a clock that stands still, so they cut their work alike.
 */
async function hostAlone(
  run: (options: SolveOptions) => Promise<{ converged: boolean }>,
): Promise<{ withCopies: Contender; alone: Contender }> {
  const readbacks: ArrayBuffer[] = [];
  const now = performance.now();
  const timeless: Wrap[] = [
    [performance, 'now', () => now],
    [driver('GPUCommandEncoder'), 'resolveQuerySet', () => undefined],
  ];
  const onGpu = (...wraps: Wrap[]): Promise<{ converged: boolean }> =>
    withWraps([...timeless, ...wraps], () => run({ backend: 'webgpu', pairs: PAIRS }));
  const buffer = driver('GPUBuffer');
  // The first run also reads back the check of each new pipeline.
  await onGpu();
  await onGpu([
    buffer,
    'getMappedRange',
    (call) => readbacks[readbacks.push((call() as ArrayBuffer).slice(0)) - 1],
  ]);
  const replay = (name: string, wraps: Wrap[]): Contender => {
    const run = (next = 0): Promise<{ converged: boolean }> =>
      onGpu(freeDispatches(), [buffer, 'getMappedRange', () => readbacks[next++]], ...wraps);
    return timed(name, () => run(), requireConverged);
  };
  const freeCopies = ['writeBuffer', 'writeTexture'].map(
    (method): Wrap => [driver('GPUQueue'), method, () => undefined],
  );
  return {
    withCopies: replay("the host and the driver's copying", []),
    alone: replay('the host of webgpu', freeCopies),
  };
}

export function requireConverged({ converged }: { converged: boolean }): number {
  if (!converged) throw new Error('A solve did not converge.');
  return Number.NaN;
}

export async function solveCeiling(): Promise<void> {
  const tall = uniform({ rows: 20_000, cols: 500, c: 0.9, seed: 1 });
  const { A, b } = problems.tomography({ size: 128, angles: 181, noise: 0.3 });
  const B = {
    rows: A.rows,
    cols: 16,
    data: new Float64Array(16 * A.rows).map((_, k) => b[k >> 4] * (1 + (k % 16))),
  };
  const damped = { damping: 10, seed: 1, finish: 'none' } as const;
  const scan = (name: string, wraps: Wrap[]): Contender => {
    const options = { ...damped, backend: 'webgpu', pairs: PAIRS } as const;
    return {
      ...timed(name, () => withWraps(wraps, () => solve(A, b, options)), requireConverged),
      slow: true,
    };
  };
  await scan('a warm-up', []).run();
  await race('Latency: a damped scan, 23168×16384', [
    scan('prompt readbacks', []),
    scan('readbacks 100 ms late', [lateReadbacks()]),
  ]);
  const jobs: [string, (options: SolveOptions) => Promise<{ converged: boolean }>, number?][] = [
    ['a tall solve, 20000×500', (options) => solve(tall.A, tall.b, { ...options, seed: 1, finish: 'none' })],
    ['a damped scan, 23168×16384', (options) => solve(A, b, { ...options, ...damped }), 1 / 3],
    [
      'that scan with 16 right-hand sides, to 1e-4',
      (options) => solveMany(A, B, { ...options, ...damped, tolerance: 1e-4 }),
      1 / 3,
    ],
  ];
  for (const [title, run, most] of jobs) {
    await hostShare(
      title,
      timed('cpu', () => run({ backend: 'cpu' }), requireConverged),
      run,
      most,
    );
  }
}

export async function hostShare(
  title: string,
  cpu: Contender,
  run: Parameters<typeof hostAlone>[0],
  most?: number,
): Promise<void> {
  const { alone, withCopies } = await hostAlone(run);
  const [whole, host, copying] = Array.from(
    (await race(`Ceiling: ${title}`, [cpu, alone, withCopies])).values(),
    ({ median }) => median,
  );
  if (most) target("the host's time over the cpu's", host / whole, { atMost: Number(most.toFixed(3)) });
  else console.log(`  → the host's time over the cpu's: ${(host / whole).toFixed(2)}`);
  console.log(`  → the driver's own copying, likewise: ${((copying - host) / whole).toFixed(2)}`);
}
