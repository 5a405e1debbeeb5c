// The greedy and quantile methods, fresh problems and the robust solve, each against NumPy.
import { problems, runTrials, solve, type TrialResult } from 'kaczmarz-gpu';
import { type Contender, race, requireAccuracy, speedTarget, timed } from './harness.ts';
import { Peers } from './peers.ts';
import { relativeError } from './systems.ts';

const TRIALS = 1024;
/**
 * In the order of `RULES` in peers/rules.py. Each stops short of float32's floor, so that the errors can be compared.
 */
const STEPS = { 'greedy-2srk': 400, skm: 1000, 'quantile-2srk': 2000, 'quantile-rk': 400 } as const;

type Where = { backend: 'cpu' | 'webgpu'; trials: number; seed: number };

async function raceTrials(
  title: string,
  run: (where: Where) => Promise<TrialResult>,
  peer: Contender,
  steps: number,
): Promise<void> {
  const ours = (['cpu', 'webgpu'] as const).map((backend) =>
    timed(
      backend,
      () => run({ backend, trials: TRIALS, seed: 1 }),
      ({ mean }) => mean[mean.length - 1] / mean[0],
    ),
  );
  const standings = await race(
    `${title}, ${TRIALS} trials of ${steps} steps`,
    [...ours, peer],
    TRIALS * steps,
  );
  const { error = Number.NaN } = standings.get('cpu') ?? {};
  requireAccuracy(standings, 0.8 * error, 1.25 * error);
  speedTarget(standings, 'cpu', 'NumPy', 4);
}

export async function ruleSpeed(): Promise<void> {
  for (const [number, [name, iterations]] of Object.entries(STEPS).entries()) {
    const method = name as keyof typeof STEPS;
    const system = problems.uniform({
      rows: 1000,
      cols: 100,
      corrupt: method.startsWith('quantile') ? 0.1 : 0,
    });
    const [{ A, b, solution }, peers] = [system, new Peers(system)];
    const run = (where: Where): Promise<TrialResult> =>
      runTrials(A, b, { ...where, method, iterations, recordEvery: iterations, solution });
    const peer = peers.python('NumPy', 'rule', number, TRIALS, iterations);
    await raceTrials(`${method}, 1000×100, c = 0.9`, run, peer, iterations).finally(() => peers.close());
  }
}

export async function freshSpeed(): Promise<void> {
  for (const [problem, iterations] of [
    ['uniform', 2000],
    ['gaussian', 1000],
  ] as const) {
    const peers = new Peers(problems[problem]());
    const run = (where: Where): Promise<TrialResult> =>
      runTrials({ problem }, { ...where, iterations, recordEvery: iterations });
    const peer = peers.python('NumPy', 'fresh', Number(problem === 'gaussian'), TRIALS, iterations);
    await raceTrials(`A fresh ${problem} 300×100 in each trial`, run, peer, iterations).finally(() =>
      peers.close(),
    );
  }
}

export async function robustSpeed(): Promise<void> {
  const system = problems.gaussian({ rows: 20_000, cols: 100, noise: 0.01, corrupt: 0.2 });
  const [{ A, b, solution }, peers] = [system, new Peers(system)];
  const ours = (['cpu', 'webgpu'] as const).map((backend) =>
    timed(
      backend,
      () => solve(A, b, { backend, outliers: 0.25, seed: 1 }),
      ({ x }) => relativeError(x, solution),
    ),
  );
  const contenders = [...ours, peers.python('NumPy Huber', 'huber')];
  const standings = await race('A robust solve, 20000×100 with 20% corrupt', contenders).finally(() =>
    peers.close(),
  );
  requireAccuracy(standings, 0, 2e-4);
  speedTarget(standings, 'cpu', 'NumPy Huber', 1);
}
