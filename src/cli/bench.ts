import { cpus } from 'node:os';
import { Command, Option } from 'commander';
import { KERNELS, type Kernel } from '../backends/engine.ts';
import { SUITES, type Suite } from '../bench/job.ts';
import { modelTable } from '../bench/model.ts';
import { describeAdapterIn, describeLimits, TABLE_LEGEND, tableOf } from '../bench/report.ts';
import { type Benchmark, DEFAULTS, runBenchmark, type Settings } from '../bench/run.ts';
import { stamped } from '../io/results/stamp.ts';
import { checkOutputs, saveOutput } from './files.ts';
import { examples, jsonFlag, listFlag, numberFlag, parseNames } from './flags.ts';
import { saveFigure } from './plots.ts';
import { NOT_FINISHED, note, print, printJson, table, untilInterrupted, withProgress } from './terminal.ts';

interface Flags extends Omit<Settings, 'suites' | 'kernels'> {
  suite?: Suite[];
  kernel?: Kernel[];
  out: string;
  plot?: string;
  json?: boolean;
}

/** With any of these and no `--suite`, only trials run. */
const GRID_FLAGS = ['rows', 'cols', 'trials', 'kernel'];

function report(result: Benchmark): string {
  const { measurements, limits, model } = result;
  const advice = "If these are far apart, 'auto' may choose the slower back end here: name one yourself.";
  return [
    table(tableOf(measurements)),
    TABLE_LEGEND,
    `WebGPU: ${describeAdapterIn(result)}`,
    ...(limits ? [describeLimits(limits)] : []),
    ...(model.cpuWork ? ['', table(modelTable(model)), advice] : []),
  ].join('\n');
}

async function bench(flags: Flags, command: Command): Promise<void> {
  const { out, plot = out.replace(/\.json$/i, '.svg') } = flags;
  await checkOutputs(
    [
      [out, ['json']],
      [plot, ['svg']],
    ],
    [],
  );
  const isForTrials = GRID_FLAGS.some((name) => command.getOptionValueSource(name) === 'cli');
  const suites = flags.suite ?? (isForTrials ? ['trials' as const] : SUITES);
  const { deno, node } = process.versions;
  const host = {
    processor: cpus()[0]?.model ?? process.arch,
    runtime: deno ? `Deno ${deno}` : `Node ${node}`,
  };
  const result = await untilInterrupted((signal) =>
    withProgress('bench', (onProgress) => {
      note(`Measuring ${suites.join(', ')}`);
      return runBenchmark(
        { ...flags, suites, kernels: flags.kernel },
        { ...host, signal, onNote: note, onProgress },
      );
    }),
  );
  const saved = stamped('bench', result);
  if (flags.json) printJson(saved);
  else print(report(result));
  for (const fault of result.wrong) note(`error: wrong answer in ${fault}`);
  if (result.status !== 'complete' || result.wrong.length > 0) process.exitCode = NOT_FINISHED;
  // An earlier result is worth more than an empty one.
  if (result.measurements.length + result.wrong.length === 0)
    return note('No sample was finished, so nothing is saved.');
  await saveOutput(out, undefined, saved);
  await saveFigure(plot, `kaczmarz-gpu ${result.version}`, describeAdapterIn(result), async (frame) =>
    (await import('../plot/benchmark.ts')).benchmarkPlot(frame, result),
  );
}

export const benchCommand: Command = new Command('bench')
  .description('measure trials, solves, a scan and batches on this machine, and check their answers')
  .addOption(
    new Option(
      '--suite <names...>',
      `some of ${SUITES.join(', ')} (default: all, or trials alone with --rows, --cols, --trials or --kernel)`,
    ).argParser((text, before: Suite[] = []) => [...before, ...parseNames(text, SUITES)]),
  )
  .addOption(numberFlag('--repeat <count>', 'samples of each measurement', DEFAULTS.repeat))
  .option('--require-gpu', 'fail unless the adapter is hardware')
  .addOption(numberFlag('--rows <m>', "rows of the trials' matrix", DEFAULTS.rows))
  .addOption(listFlag('--cols <list>', 'its numbers of columns', DEFAULTS.cols))
  .addOption(
    listFlag('--trials <list>', 'numbers of trials (default: 40, 1024, and 65536 or as many as fill 16 MiB)'),
  )
  .addOption(numberFlag('--iterations <count>', 'steps of each trial (default: enough to fill --duration)'))
  .addOption(numberFlag('--duration <ms>', 'the least time for a sample of trials', DEFAULTS.duration))
  .addOption(
    new Option(
      '--kernel <names...>',
      'WebGPU kernels for trials and solves (default: the best for each size)',
    ).choices(KERNELS),
  )
  .option('--out <file>', 'where the JSON goes', 'results/bench.json')
  .option('--plot <file>', 'where the chart goes (default: beside the JSON, as .svg)')
  .addOption(jsonFlag())
  .addHelpText(
    'after',
    examples(
      'bench',
      'bench --suite solve,scan --require-gpu',
      'bench --cols 100 --trials 1024 --kernel subgroup workgroup',
    ),
  )
  .action(bench);
