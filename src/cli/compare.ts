import { Command } from 'commander';
import { type Comparison, compare, driftBetween, type Ratio } from '../bench/compare.ts';
import { counted, InputError } from '../core/errors.ts';
import { checkOptions, NON_NEGATIVE } from '../core/options.ts';
import { readBenchmark, type SavedBenchmark } from '../io/results/benchmark.ts';
import { stamped } from '../io/results/stamp.ts';
import { loadFile } from './files.ts';
import { examples, jsonFlag, numberFlag } from './flags.ts';
import { NOT_FINISHED, note, print, printJson, table } from './terminal.ts';

const MACHINE = ['version', 'processor', 'cores', 'runtime', 'adapter', 'driver'] as const;

type Differences = Record<string, unknown[]>;

function differencesOf(runs: SavedBenchmark[]): Differences {
  const pairs = MACHINE.map((name) => [name, runs.map((run) => run[name] ?? null)] as const);
  return Object.fromEntries(pairs.filter(([, [old, now]]) => old !== now));
}

function verdictOf({ interval }: Ratio): string {
  if (!interval) return 'no spread';
  if (interval[0] > 1) return 'slower';
  return interval[1] < 1 ? 'faster' : '';
}

function report({ ratios, onlyOld, onlyNew }: Comparison, differences: Differences): string {
  const rows = ratios.map((each) => [
    each.job,
    each.backend,
    each.ratio.toFixed(2),
    each.interval?.map((end) => end.toPrecision(3)).join(' to ') ?? '-',
    verdictOf(each),
  ]);
  const changes = Object.entries(differences).map(
    ([name, values]) => `${name}: ${values.map((value) => value ?? 'not recorded').join(' → ')}`,
  );
  const unmatched = Object.entries({ old: onlyOld, new: onlyNew }).filter(([, names]) => names.length > 0);
  return [
    table([['job', 'back end', 'new/old', 'interval', ''], ...rows]),
    'Ratios are of the time for a unit of work. The intervals hold together with 95% confidence.',
    ...unmatched.map(
      ([which, names]) =>
        `Only in the ${which} file: ${counted(names.length, 'measurement')}, such as ${names[0]}.`,
    ),
    ...(changes.length > 0
      ? ['', 'What differs:', ...changes]
      : ['The two runs record the same machine and version.']),
  ].join('\n');
}

export const compareCommand: Command = new Command('compare')
  .description('compare two results of bench')
  .argument('<old>', 'the JSON of the earlier run')
  .argument('<new>', 'that of the later one')
  .addOption(
    numberFlag('--fail-above <percent>', 'exit with 1 on a larger slowdown that the spread cannot explain'),
  )
  .addOption(jsonFlag())
  .addHelpText('after', examples('compare old.json new.json --fail-above 10'))
  .action(
    async (oldPath: string, newPath: string, { failAbove, json }: { failAbove?: number; json?: boolean }) => {
      checkOptions({ failAbove }, { failAbove: NON_NEGATIVE });
      const runs = [readBenchmark(await loadFile(oldPath)), readBenchmark(await loadFile(newPath))];
      const drift = driftBetween(runs[0], runs[1]);
      const [comparison, differences] = [
        compare(runs[0].measurements, runs[1].measurements, drift),
        differencesOf(runs),
      ];
      const { ratios } = comparison;
      if (ratios.length === 0)
        throw new InputError(
          `${oldPath} and ${newPath} share no measurement. Run bench with the same suites and sizes.`,
        );
      const most = 1 + (failAbove ?? Infinity) / 100;
      const slowdowns = ratios.filter(({ interval }) => interval && interval[0] > most);
      if (json) printJson(stamped('compare', { ...comparison, differences, slowdowns }));
      else print(report(comparison, differences));

      const slowing = Math.exp(drift.webgpu ?? 0);
      if (slowing > 1.1 || slowing < 0.9)
        note(
          `A fixed kernel took ${slowing.toFixed(2)} times as long in ${newPath}. The intervals allow for that.`,
        );
      for (const fault of runs[1].wrong ?? []) note(`warning: ${newPath} had a wrong answer in ${fault}`);
      for (const [i, path] of [oldPath, newPath].entries())
        if (runs[i].status === 'aborted') note(`warning: the run in ${path} was interrupted.`);
      if (failAbove !== undefined && ratios.some(({ interval }) => !interval))
        note(
          'warning: where both runs have one sample, no slowdown can be shown. Give bench a --repeat of 5 or more.',
        );
      for (const { job, backend, ratio } of slowdowns)
        note(`error: ${job} on ${backend} takes ${(100 * (ratio - 1)).toFixed(0)}% longer.`);
      if (slowdowns.length > 0) process.exitCode = NOT_FINISHED;
    },
  );
