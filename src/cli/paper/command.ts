import { join } from 'node:path';
import { Command } from 'commander';
import { sharedDevice } from '../../backends/webgpu/device.ts';
import { messageOf } from '../../core/errors.ts';
import { stamped } from '../../io/results/stamp.ts';
import { checkWritable, saveFile } from '../files.ts';
import { backendFlag, examples, jsonFlag, numberFlag } from '../flags.ts';
import {
  describeBackend,
  jsonText,
  NOT_FINISHED,
  note,
  print,
  printJson,
  table,
  untilInterrupted,
  withProgress,
} from '../terminal.ts';
import {
  type Experiment,
  finalError,
  LOWER_ENDS,
  type NoiseExperiment,
  runExperiment,
  runNoiseExperiment,
  type Settings,
  summaryTable,
} from './experiments.ts';

/** Unlike `'auto'`, this takes a software adapter too: the point is to run the shaders. */
async function preferWebGpu(): Promise<Settings['backend']> {
  try {
    await sharedDevice();
    return 'webgpu';
  } catch (error) {
    note(`${messageOf(error)}\nUsing the cpu back end.`);
    return 'cpu';
  }
}

/** An interruption keeps the experiments that had finished. */
async function runAll(
  settings: Settings,
  signal: AbortSignal,
): Promise<{ experiments: Experiment[]; noise?: NoiseExperiment }> {
  const experiments: Experiment[] = [];
  try {
    for (const c of LOWER_ENDS) {
      experiments.push(
        await withProgress(`c = ${c}`, (show) => runExperiment(settings, c, { signal, show })),
      );
      note(`Finished c = ${c} (${experiments.length} of ${LOWER_ENDS.length})`);
    }
    return {
      experiments,
      noise: await withProgress('noise', (show) => runNoiseExperiment(settings, { signal, show })),
    };
  } catch (error) {
    if (error !== signal.reason) throw error;
    return { experiments };
  }
}

async function runPaper({ out, json, ...flags }: Settings & { out: string; json?: boolean }): Promise<void> {
  await checkWritable(join(out, 'paper.json'));
  const settings = { ...flags, backend: flags.backend ?? (await preferWebGpu()) };
  const { experiments, noise } = await untilInterrupted((signal) => runAll(settings, signal));
  if (!noise) process.exitCode = NOT_FINISHED;
  if (experiments.length === 0) return note('No experiment had finished.');

  const numbers = stamped('paper', { settings, experiments, noise });
  const remarks = [
    noise
      ? `Relative errors with noise at c = ${noise.c}: 2SRK ${finalError(noise.twoSubspace)}, RK ${finalError(noise.rk)}, hybrid ${finalError(noise.hybrid)}`
      : 'The run was interrupted, so the later experiments are missing.',
    `Back end: ${describeBackend(experiments[0].rk.backend)}`,
  ];
  if (json) printJson(numbers);
  else print([table(summaryTable(experiments)), ...remarks].join('\n'));

  const [{ drawSections }, { svgFile }, { htmlReport }] = await Promise.all([
    import('./figures.ts'),
    import('../../plot/figure.ts'),
    import('../../plot/report.ts'),
  ]);
  const sections = drawSections(settings, experiments, noise);
  await saveFile(join(out, 'paper.json'), jsonText(numbers));
  for (const { name, svg } of sections.flatMap(({ figures }) => figures))
    await saveFile(join(out, `${name}.svg`), svgFile(svg));
  const title = 'Two-subspace randomized Kaczmarz: the experiments of Needell and Ward';
  await saveFile(join(out, 'report.html'), htmlReport(title, summaryTable(experiments), remarks, sections));
  note(`Wrote ${join(out, 'report.html')}, with the figures and numbers beside it`);
}

export const paperCommand: Command = new Command('paper')
  .description("run the paper's experiments and draw its figures")
  .addOption(numberFlag('--rows <m>', 'rows of each matrix', 300))
  .addOption(numberFlag('--cols <n>', 'columns of each matrix', 100))
  .addOption(numberFlag('--trials <count>', 'trials of each method', 40))
  .addOption(numberFlag('--iterations <count>', '2SRK steps; RK takes twice as many', 5000))
  .addOption(numberFlag('--seed <seed>', 'seed of the matrices and the trials', 1))
  .addOption(backendFlag('webgpu if there is an adapter, else cpu'))
  .option('--out <folder>', 'where the report, figures and numbers go', 'results')
  .addOption(jsonFlag())
  .addHelpText('after', examples('paper', 'paper --rows 500 --cols 50 --out small'))
  .action(runPaper);
