import { createHash } from 'node:crypto';
import { Command, InvalidArgumentError, Option } from 'commander';
import { PRECISIONS } from '../backends/backend.ts';
import { OptionError } from '../core/errors.ts';
import { freshSeed } from '../core/random.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { SAMPLINGS } from '../core/sampling.ts';
import { componentsOf } from '../core/vector.ts';
import type { Matrix, TrialOptions, Vector } from '../index.ts';
import { type SavedTrials, type Shard, shardRange } from '../io/shards.ts';
import {
  checkTrialOptions,
  METHOD_OPTIONS,
  METHODS,
  type Method,
  ROW_GENERATORS,
  rowsPerStep,
  withDefaults,
} from '../trials/options.ts';
import { runStudy } from '../trials/run-trials.ts';
import { formatOf } from './files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  kernelFlag,
  listFlag,
  numberFlag,
  threadsFlag,
} from './flags.ts';
import { addInputFlags, describeInput, type InputFlags, loadSystem, loadVector, noiseFlag } from './input.ts';
import { NOT_FINISHED, untilInterrupted, withProgress } from './terminal.ts';
import { addOutputFlags, checkTrialOutputs, type OutputFlags, reportTrials } from './trial-output.ts';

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
] as const;
const RUN_OPTIONS = ['backend', 'kernel', 'threads', 'rowGenerator', 'batchSize'] as const;

interface Flags
  extends InputFlags,
    OutputFlags,
    Pick<TrialOptions, (typeof STUDY_OPTIONS | typeof RUN_OPTIONS)[number]> {
  method?: Method[];
  x0?: string;
  solution?: string;
  shard?: Shard;
}

function parseShard(text: string): Shard {
  const [, index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).map(Number);
  if (!(index >= 1 && index <= count)) throw new InvalidArgumentError('Expected i/n, with i from 1 to n.');
  return { index, count };
}

function parseMethods(text: string, earlier: Method[] = []): Method[] {
  const names = text
    .toLowerCase()
    .split(',')
    .map((name) => name.trim()) as Method[];
  if (!names.every((name) => METHODS.includes(name)))
    throw new InvalidArgumentError(`Expected some of ${METHODS.join(', ')}.`);
  return [...new Set([...earlier, ...names])];
}

function fingerprintOf(A: Matrix, vectors: (Vector | undefined)[]): string {
  const { rows, cols, values, sparse } = readMatrix(A);
  const parts = vectors.map((vector) =>
    vector ? componentsOf(vector, 'vector').map((part) => Float64Array.from(part)) : [],
  );
  const hash = createHash('sha256').update(
    `${[rows, cols, values.length, ...parts.map(({ length }) => length)]}`,
  );
  for (const array of [values, ...Object.values(sparse ?? {}), ...parts.flat()]) {
    for (let at = 0; at < array.length; at += 2 ** 26) hash.update(array.subarray(at, at + 2 ** 26));
  }
  return hash.digest('hex');
}

/** Counts of steps are for the first method. The others take as many rows. */
function optionsFor(method: Method, methods: Method[], common: TrialOptions): TrialOptions {
  const options = { ...common, method };
  for (const [name, owner] of Object.entries(METHOD_OPTIONS)) {
    if (method !== owner && methods.includes(owner)) delete options[name as keyof typeof METHOD_OPTIONS];
  }
  if (method === 'cyclic' && methods.length > 1) delete options.sampling;
  checkTrialOptions(options);
  const ratio = rowsPerStep({ ...common, method: methods[0] }) / rowsPerStep(options);
  options.iterations = withDefaults(common).iterations;
  for (const name of ['iterations', 'recordEvery', 'averageFrom'] as const) {
    const steps = options[name];
    if (steps !== undefined) options[name] = Math.ceil(steps * ratio);
  }
  return options;
}

function checkShard({ shard, seed, out, json }: Flags, trials: number): void {
  if (!shard) return;
  if (seed === undefined)
    throw new OptionError('--shard needs --seed, so that all shards belong to one study.');
  if (shard.count > trials) throw new OptionError(`${trials} trials cannot fill ${shard.count} shards.`);
  if (!json && formatOf(out ?? '') !== 'json')
    throw new OptionError('--shard needs --out with a .json file, for merge to read.');
}

async function runTrialsCommand(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: Flags,
): Promise<void> {
  const { method: methods = ['2srk'], shard, seed = freshSeed() } = flags;
  const common = { ...given(flags, [...STUDY_OPTIONS, ...RUN_OPTIONS]), seed };
  const studies = methods.map((method) => withDefaults(optionsFor(method, methods, common)));
  checkShard(flags, studies[0].trials);
  await checkTrialOutputs(flags, methods, [matrixPath, rhsPath, flags.x0, flags.solution]);
  const input = await loadSystem(matrixPath, rhsPath, flags);
  const { A, b } = input;
  const [x0, solution] = [
    await loadVector(flags.x0, A.cols),
    (await loadVector(flags.solution, A.cols)) ?? input.solution,
  ];
  const fingerprint = fingerprintOf(A, [b, x0, solution]);

  const results: SavedTrials[] = [];
  await untilInterrupted(async (signal) => {
    for (const study of studies) {
      if (signal.aborted) break;
      const result = await withProgress(study.method, (show) => {
        const onProgress: TrialOptions['onProgress'] = ({ fraction }) => show(fraction);
        const options = {
          ...study,
          ...(shard && shardRange(study, shard)),
          x0,
          solution,
          signal,
          onProgress,
        };
        return runStudy(A, b, options, { wholeStudy: study.trials });
      });
      const { trials, firstTrial } = study;
      results.push({
        ...result,
        fingerprint,
        options: { cols: A.cols, ...given(study, STUDY_OPTIONS), trials, firstTrial },
        shard,
      });
    }
    if (signal.aborted) process.exitCode = NOT_FINISHED;
  });
  await reportTrials(describeInput(input), results, methods, flags);
}

export const trialsCommand: Command = addInputFlags(
  addOutputFlags(
    new Command('trials')
      .description('run many independent trials and record their errors')
      .argument('[A]', 'Matrix Market, .npy, .npz or a text table')
      .argument('[b]', 'a row or a column')
      .addOption(
        new Option('--method <list>', `some of ${METHODS.join(', ')} (default: 2srk)`).argParser(
          parseMethods,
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
      .option('--solution <file>', 'record the distance to this instead of the residual')
      .addOption(choiceFlag('--sampling <kind>', 'how rows are drawn (default: uniform)', SAMPLINGS))
      .addOption(numberFlag('--block-size <rows>', 'for block: 2 to 8 (default: 4)'))
      .addOption(numberFlag('--switch-at <step>', 'for hybrid (default: when 2SRK stalls)'))
      .addOption(numberFlag('--relaxation <factor>', 'multiplies every step (default: 1)'))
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
)
  .addOption(noiseFlag())
  .addHelpText(
    'after',
    examples(
      'trials --problem uniform --c 0.9 --method 2srk,rk --plot race.svg',
      'trials A.mtx b.mtx --trials 1000 --seed 1 --shard 3/16 --out shard-3.json',
    ),
  )
  .action(runTrialsCommand);
