import { join } from 'node:path';
import { Command } from 'commander';
import { sharedDevice } from '../backends/webgpu/device.ts';
import { messageOf } from '../core/errors.ts';
import { randomStream } from '../core/random.ts';
import { runTrials, type TrialOptions, type TrialResult } from '../index.ts';
import { uniform } from '../problems/index.ts';
import { coherence } from '../theory/coherence.ts';
import { saveFile } from './files.ts';
import { backendFlag, jsonFlag, numberFlag } from './flags.ts';
import { describeBackend, note, print, table, toJson, withProgress } from './terminal.ts';

const LOWER_ENDS = [0.9, 0.5, 0.2, -0.1, -0.5];

interface Flags extends Pick<TrialOptions, 'backend'> {
  rows: number;
  cols: number;
  trials: number;
  iterations: number;
  seed: number;
  out: string;
  json?: boolean;
}

interface Experiment {
  c: number;
  delta: number;
  Delta: number;
  twoSubspace: TrialResult;
  rk: TrialResult;
}

async function runExperiment(c: number, flags: Flags): Promise<Experiment> {
  const { rows, cols, trials, iterations, seed, backend } = flags;
  const { A, b, solution } = uniform({ rows, cols, c, seed });
  const x0 = new Float64Array(cols).map(randomStream(seed, 1).normal);
  const common = { trials, seed, x0, solution, backend };
  return withProgress(`c = ${c}`, async (show) => ({
    c,
    ...coherence(A),
    twoSubspace: await runTrials(A, b, { ...common, iterations, onProgress: (p) => show(p.fraction / 2) }),
    rk: await runTrials(A, b, {
      ...common,
      method: 'rk',
      iterations: 2 * iterations,
      onProgress: (p) => show((1 + p.fraction) / 2),
    }),
  }));
}

export const paperCommand: Command = new Command('paper')
  .description("run the paper's experiment and draw its figures")
  .addOption(numberFlag('--rows <m>', 'rows of each matrix', 300))
  .addOption(numberFlag('--cols <n>', 'columns of each matrix', 100))
  .addOption(numberFlag('--trials <count>', 'trials of each method', 40))
  .addOption(numberFlag('--iterations <count>', '2SRK steps; RK takes twice as many', 5000))
  .addOption(numberFlag('--seed <seed>', 'seed of the matrices and the trials', 1))
  .addOption(backendFlag('webgpu if there is an adapter'))
  .option('--out <folder>', 'where the figures and numbers go', 'results')
  .addOption(jsonFlag())
  .action(async (flags: Flags) => {
    const { convergencePlot, trialCurve } = await import('../plot/convergence.ts');
    const { svgFile } = await import('../plot/figure.ts');
    const { document } = (await import('linkedom')).parseHTML('<html></html>');
    flags.backend ??= await sharedDevice().then(
      () => 'webgpu' as const,
      (error) => {
        note(`${messageOf(error)}\nUsing the cpu back end.`);
        return 'cpu' as const;
      },
    );
    const experiments: Experiment[] = [];
    for (const c of LOWER_ENDS) {
      const experiment = await runExperiment(c, flags);
      const { delta, Delta, twoSubspace, rk } = experiment;
      const title = `${flags.rows}×${flags.cols}, entries uniform on [${c}, 1]`;
      const subtitle = `δ = ${delta.toFixed(3)}, Δ = ${Delta.toFixed(3)}; mean and range of ${flags.trials} trials`;
      const curves = [trialCurve('2SRK', twoSubspace, rk.mean[0]), trialCurve('RK', rk, rk.mean[0])];
      const svg = convergencePlot(
        { document, title, subtitle },
        { xLabel: 'Rows used', yLabel: 'Relative error' },
        curves,
      );
      await saveFile(join(flags.out, `convergence-c${c}.svg`), svgFile(svg));
      note(`c = ${c}: done (${experiments.push(experiment)} of ${LOWER_ENDS.length})`);
    }
    await saveFile(join(flags.out, 'paper.json'), toJson({ experiments }));
    note(`Wrote the figures and numbers to ${flags.out}`);
    if (flags.json) return print(toJson({ experiments }));
    const final = ({ mean }: TrialResult): string => (mean[mean.length - 1] / mean[0]).toExponential(1);
    print(
      table([
        ['c', 'δ', 'Δ', '2SRK error', 'RK error'],
        ...experiments.map((e) => [
          `${e.c}`,
          e.delta.toFixed(3),
          e.Delta.toFixed(3),
          final(e.twoSubspace),
          final(e.rk),
        ]),
      ]),
    );
    print(`Back end: ${describeBackend(experiments[0].rk.backend)}`);
  });
