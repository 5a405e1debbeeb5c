import { runTrials, type TrialOptions } from 'kaczmarz-gpu';
import { type Contender, race, requireAccuracy, speedTarget, target, timed } from './harness.ts';
import { Peers } from './peers.ts';
import { type System, uniform } from './systems.ts';

const JOB = { trials: 1024, iterations: 2000, recordEvery: 50, seed: 1 };
const paperSystem = (rows: number): System => uniform({ rows, cols: 100, c: 0.9, seed: 1 });

function ours(name: string, { A, b, solution }: System, options: TrialOptions): Contender {
  return timed(
    name,
    () => runTrials(A, b, { ...JOB, solution, ...options }),
    ({ mean }) => mean[mean.length - 1] / mean[0],
  );
}

export async function trialSpeed(): Promise<void> {
  const system = paperSystem(300);
  const peers = new Peers(system);
  const job = [JOB.trials, JOB.iterations, JOB.recordEvery];
  const contenders = [
    ours('cpu', system, { backend: 'cpu' }),
    ours('cpu, one thread', system, { backend: 'cpu', threads: 1 }),
    ours('cpu, f64', system, { backend: 'cpu', precision: 'f64' }),
    ours('webgpu', system, { backend: 'webgpu' }),
    ours('webgpu, rows drawn on the host', system, { backend: 'webgpu', rowGenerator: 'host' }),
    ...(['subgroup', 'workgroup', 'thread'] as const).map((kernel) =>
      ours(`webgpu, ${kernel} kernel`, system, { kernel }),
    ),
    peers.javascript('JavaScript loop', ...job),
    peers.python('NumPy', 'trials', ...job),
    peers.c('C', ...job),
  ];
  const title = '300×100, c = 0.9, 1024 trials of 2000 steps';
  const standings = await race(title, contenders, JOB.trials * JOB.iterations).finally(() => peers.close());
  // The mean of 1024 trials varies by about 1% from one generator to another.
  const { error = Number.NaN } = standings.get('cpu, f64') ?? {};
  requireAccuracy(standings, 0.95 * error, 1.05 * error);
  speedTarget(standings, 'cpu', 'NumPy', 5);
  speedTarget(standings, 'webgpu', 'NumPy', 1.8);
  speedTarget(standings, 'webgpu', 'JavaScript loop', 1.5);
}

export async function trialScaling(): Promise<void> {
  const [system, taller] = [paperSystem(300), paperSystem(3000)];
  for (const backend of ['cpu', 'webgpu'] as const) {
    const standings = await race(`Ten times the work on ${backend}`, [
      ours('base', system, { backend }),
      ours('trials', system, { backend, trials: 10 * JOB.trials }),
      ours('steps', system, { backend, iterations: 10 * JOB.iterations }),
      ours('rows', taller, { backend }),
    ]);
    const [base, ...others] = standings;
    for (const [name, { median }] of others)
      target(`time for 10× the ${name}`, median / base[1].median, { atMost: 12 });
  }
}
