import { Command, Option } from 'commander';
import { OptionError } from '../../core/errors.ts';
import { PRECISIONS } from '../../core/precision.ts';
import { freshSeed } from '../../core/random.ts';
import { SAMPLINGS } from '../../core/sampling.ts';
import type { TrialOptions } from '../../index.ts';
import { type SavedTrials, type Shard, shardRange } from '../../io/results/shards.ts';
import { type Lists, type Parameter, sweptIn } from '../../io/results/sweep.ts';
import { METHODS, type Method, rowsPerStep } from '../../trials/methods.ts';
import { ROW_GENERATORS } from '../../trials/options.ts';
import { runStudy } from '../../trials/run-trials.ts';
import { formatOf } from '../files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  kernelFlag,
  listFlag,
  numberFlag,
  parseNames,
  parseShard,
  threadsFlag,
} from '../flags.ts';
import { addInputFlags, NOISE_FLAGS } from '../input.ts';
import { NOT_FINISHED, untilInterrupted, withProgress } from '../terminal.ts';
import { addOutputFlags, checkTrialOutputs, type OutputFlags, reportTrials } from './output.ts';
import { type PlannedStudy, planStudies } from './plan.ts';
import { type StudiedSystem, type SystemFlags, systemLoader } from './systems.ts';

/** The options that a result depends on, and those that only say how to run. */
const STUDY_OPTIONS = [
  'trials',
  'firstTrial',
  'iterations',
  'recordEvery',
  'seed',
  'sampling',
  'blockSize',
  'switchAt',
  'relaxation',
  'averageFrom',
  'quantiles',
  'precision',
  'randomStart',
  'trialNoise',
  'tolerance',
  'sampleSize',
  'outliers',
] as const;
const RUN_OPTIONS = ['backend', 'kernel', 'threads', 'rowGenerator', 'batchSize'] as const;

/** A step costs about as much as this many more entries in each of its rows. */
const ROW_OVERHEAD = 32;

interface Flags
  extends SystemFlags,
    OutputFlags,
    Lists,
    Pick<TrialOptions, Exclude<(typeof STUDY_OPTIONS | typeof RUN_OPTIONS)[number], Parameter>> {
  method?: Method[];
  shard?: Shard;
}

function checkShard({ shard, seed, out, json }: Flags, trials: number): void {
  if (!shard) return;
  if (seed === undefined)
    throw new OptionError('--shard needs --seed, so that all shards belong to one study.');
  if (shard.count > trials) throw new OptionError(`${trials} trials cannot fill ${shard.count} shards.`);
  if (!json && formatOf(out ?? '') !== 'json')
    throw new OptionError('--shard needs --out with a .json file, for merge to read.');
}

/** Roughly, for the progress bar. */
function workOf({ settings }: PlannedStudy, { rowLength }: StudiedSystem): number {
  return 1 + settings.iterations * rowsPerStep(settings) * (rowLength + ROW_OVERHEAD);
}

async function runOne(
  { settings, parameters, sweep }: PlannedStudy,
  { subject, cols, x0, solution, fingerprint }: StudiedSystem,
  shard: Shard | undefined,
  control: Pick<TrialOptions, 'signal' | 'onProgress'>,
): Promise<SavedTrials> {
  const { trials, firstTrial } = settings;
  const options = { ...settings, ...(shard && shardRange(settings, shard)), x0, solution, ...control };
  let startedAt = 0;
  const onStart = (): void => {
    startedAt = performance.now();
  };
  const result = await runStudy(subject, options, { wholeStudy: trials, onStart });
  const saved = { cols, ...given(settings, STUDY_OPTIONS), trials, firstTrial };
  return {
    ...result,
    milliseconds: performance.now() - startedAt,
    fingerprint,
    options: saved,
    parameters,
    sweep,
    shard,
  };
}

async function runTrialsCommand(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: Flags,
): Promise<void> {
  const { method: methods = ['2srk'], shard, seed = freshSeed() } = flags;
  const studies = planStudies(flags, methods, { ...given(flags, [...STUDY_OPTIONS, ...RUN_OPTIONS]), seed });
  checkShard(flags, studies[0].settings.trials);
  await checkTrialOutputs(flags, studies, [matrixPath, rhsPath, flags.x0, flags.solution]);
  // Every system is made once before any run, so that a bad value late in a list costs no time.
  const systemAt = systemLoader([matrixPath, rhsPath], flags);
  const works: number[] = [];
  for (const study of studies) works.push(workOf(study, await systemAt(study.parameters)));
  const input = await systemAt(studies[0].parameters);
  const hasOneShape = !sweptIn(studies[0]).some((name) => name === 'rows' || name === 'cols');

  const results: SavedTrials[] = [];
  const runAll = async (signal: AbortSignal, show: (fraction: number) => void): Promise<void> => {
    const total = works.reduce((sum, work) => sum + work);
    for (let i = 0, done = 0; i < studies.length && !(signal.aborted && i > 0); done += works[i++]) {
      const onProgress: TrialOptions['onProgress'] = ({ fraction }) =>
        show((done + fraction * works[i]) / total);
      results.push(
        await runOne(studies[i], await systemAt(studies[i].parameters), shard, { signal, onProgress }),
      );
    }
    if (signal.aborted) process.exitCode = NOT_FINISHED;
  };
  try {
    await untilInterrupted((signal) => withProgress('trials', (show) => runAll(signal, show), true));
  } finally {
    // The studies before one that fails are kept.
    if (results.length > 0)
      await reportTrials(hasOneShape ? input.title : input.label, results, studies, flags);
  }
}

export const trialsCommand: Command = addInputFlags(
  addOutputFlags(
    new Command('trials')
      .description('run many independent trials and record their errors')
      .argument(
        '[A]',
        'Matrix Market, .npy, .npz, .mat, TIFF, HDF5, JSON or a text table; - for standard input',
      )
      .argument('[b]', 'a row or a column')
      .addOption(
        new Option('--method <list>', `some of ${METHODS.join(', ')} (default: 2srk)`).argParser(
          (text, earlier: Method[] = []) => [...new Set([...earlier, ...parseNames(text, METHODS)])],
        ),
      )
      .addOption(numberFlag('--trials <count>', 'of each method (default: 40)'))
      .addOption(
        numberFlag(
          '--iterations <count>',
          'steps of the first method; others take as many rows (default: 5000)',
        ),
      )
      .addOption(
        numberFlag('--record-every <count>', 'steps between records (default: a hundredth of the run)'),
      )
      .addOption(numberFlag('--seed <seed>', 'makes the run repeatable'))
      .option('--x0 <file>', 'where every trial starts')
      .option('--random-start', 'each trial adds its own standard normal vector to the start')
      .addOption(
        listFlag('--trial-noise <list>', 'each trial adds its own normal noise to b, with this deviation'),
      )
      .addOption(numberFlag('--tolerance <t>', "count the steps to this share of each trial's first error"))
      .option('--solution <file>', 'record the distance to this instead of the residual')
      .addOption(
        choiceFlag('--sampling <list>', 'how rows are drawn (default: uniform)', SAMPLINGS).argParser(
          (text) => parseNames(text, SAMPLINGS),
        ),
      )
      .addOption(
        listFlag('--sample-size <list>', 'for greedy-2srk and skm (default: 8), and quantile-rk (32)'),
      )
      .addOption(
        listFlag(
          '--outliers <list>',
          'for the quantile methods: the share of corrupt rows to expect (default: 0.25)',
        ),
      )
      .addOption(listFlag('--block-size <list>', 'for block: 2 to 8 (default: 4)'))
      .addOption(numberFlag('--switch-at <step>', 'for hybrid (default: when 2SRK stalls)'))
      .addOption(listFlag('--relaxation <list>', 'multiplies every step (default: 1)'))
      .addOption(numberFlag('--average-from <step>', 'average the iterates after this step'))
      .addOption(listFlag('--quantiles <list>', 'probabilities (default: 0.05,0.25,0.5,0.75,0.95)'))
      .addOption(numberFlag('--first-trial <number>', 'the number of the first trial (default: 0)'))
      .addOption(new Option('--shard <i/n>', 'run part i of n, for merge to join').argParser(parseShard))
      .addOption(backendFlag('auto'))
      .addOption(kernelFlag())
      .addOption(choiceFlag('--precision <type>', 'for the cpu back end (default: f32)', PRECISIONS))
      .addOption(threadsFlag())
      .addOption(
        choiceFlag('--row-generator <place>', 'for the webgpu back end (default: auto)', ROW_GENERATORS),
      )
      .addOption(numberFlag('--batch-size <trials>', 'the most to run at once')),
  ),
  true,
)
  .addOption(listFlag('--noise <list>', NOISE_FLAGS.noise))
  .addOption(listFlag('--corrupt <list>', NOISE_FLAGS.corrupt))
  .option(
    '--fresh-problem',
    'uniform and gaussian: each trial has its own A, solution and noise, from --seed',
  )
  .addHelpText(
    'after',
    '\nA <list> of several numbers, such as 0,0.5,0.9, makes a sweep: every combination runs.',
  )
  .addHelpText(
    'after',
    examples(
      'trials --problem uniform --c 0.9 --method 2srk,rk --plot race.svg',
      'trials --problem uniform --c 0,0.5,0.9 --method 2srk,rk --tolerance 1e-4 --summary s.csv --plot s.svg',
      'trials A.mtx b.mtx --trials 1000 --seed 1 --shard 3/16 --out shard-3.json',
    ),
  )
  .action(runTrialsCommand);
