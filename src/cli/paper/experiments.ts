import { randomStream } from '../../core/random.ts';
import { plusScaled } from '../../core/vector.ts';
import {
  type Analysis,
  analyze,
  problems,
  runTrials,
  type TrialOptions,
  type TrialResult,
} from '../../index.ts';

export const LOWER_ENDS: readonly number[] = [0.9, 0.5, 0.2, -0.1, -0.5];
const NOISY = { c: 0.2, noise: 0.01, lengthFactor: 4 } as const;

export interface Settings extends Pick<TrialOptions, 'backend'> {
  rows: number;
  cols: number;
  trials: number;
  iterations: number;
  seed: number;
}

export interface Experiment {
  c: number;
  analysis: Analysis;
  twoSubspace: TrialResult;
  rk: TrialResult;
}

export interface NoiseExperiment extends Omit<Experiment, 'analysis'> {
  noise: number;
  hybrid: TrialResult;
}

interface Watch {
  readonly signal: AbortSignal;
  show(fraction: number): void;
}

function startOf({ cols, seed }: Settings): Float64Array {
  return new Float64Array(cols).map(randomStream(seed, 1).normal);
}

/** Runs each method on one matrix from one random x0, for the same number of rows. An abort throws. */
async function compare(
  settings: Settings,
  c: number,
  noise: number,
  methods: TrialOptions['method'][],
  { signal, show }: Watch,
): Promise<TrialResult[]> {
  const { rows, cols, trials, seed, backend } = settings;
  const { A, b, solution } = problems.uniform({ rows, cols, c, seed, noise });
  const x0 = startOf(settings);
  const results: TrialResult[] = [];
  for (const method of methods) {
    const iterations = settings.iterations * (method === 'rk' ? 2 : 1);
    const onProgress: TrialOptions['onProgress'] = ({ fraction }) =>
      show((results.length + fraction) / methods.length);
    results.push(
      await runTrials(A, b, { method, trials, iterations, seed, x0, solution, backend, signal, onProgress }),
    );
    signal.throwIfAborted();
  }
  return results;
}

export async function runExperiment(settings: Settings, c: number, watch: Watch): Promise<Experiment> {
  const { rows, cols, seed } = settings;
  const [twoSubspace, rk] = await compare(settings, c, 0, ['2srk', 'rk'], watch);
  const { A, solution } = problems.uniform({ rows, cols, c, seed });
  return {
    c,
    analysis: await analyze(A, { error: plusScaled(startOf(settings), -1, solution), signal: watch.signal }),
    twoSubspace,
    rk,
  };
}

/** It runs longer than the others, since RK is slow to reach its floor. */
export async function runNoiseExperiment(settings: Settings, watch: Watch): Promise<NoiseExperiment> {
  const { c, noise, lengthFactor } = NOISY;
  const longer = { ...settings, iterations: lengthFactor * settings.iterations };
  const [twoSubspace, rk, hybrid] = await compare(longer, c, noise, ['2srk', 'rk', 'hybrid'], watch);
  return { c, noise, twoSubspace, rk, hybrid };
}

export function finalError({ mean }: TrialResult): string {
  return (mean[mean.length - 1] / mean[0]).toExponential(1);
}

export function summaryTable(experiments: Experiment[]): string[][] {
  return [
    ['c', 'δ', 'Δ', 'relative error: 2SRK', 'RK', 'steps to 1e-6: forecast', 'sharp', 'theorem'],
    ...experiments.map(({ c, analysis: { delta, Delta, iterations }, twoSubspace, rk }) => [
      `${c}`,
      delta.toFixed(4),
      Delta.toFixed(4),
      finalError(twoSubspace),
      finalError(rk),
      ...[iterations.expected, iterations.sharp, iterations.theorem].map((steps) =>
        steps.toLocaleString('en'),
      ),
    ]),
  ];
}
