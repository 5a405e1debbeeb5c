import { Command } from 'commander';
import { OptionError } from '../../core/errors.ts';
import { PRECISIONS } from '../../core/precision.ts';
import { SAMPLINGS } from '../../core/sampling.ts';
import {
  type SolveManyOptions,
  type SolveManyResult,
  type SolveOptions,
  type SolveResult,
  solve,
  solveMany,
} from '../../index.ts';
import { stamped } from '../../io/results/stamp.ts';
import { warningsFor } from '../../io/results/status.ts';
import { ARRAY_FORMATS, solveHistoryTable, vectorTable } from '../../io/write.ts';
import { solveCurves } from '../../plot/curves.ts';
import { scanWarnings } from '../../scan/checks.ts';
import { FINISHES } from '../../solve/control/run.ts';
import { checkOutputs, saveOutput } from '../files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  jsonFlag,
  kernelFlag,
  numberFlag,
  numberOrFileFlag,
  threadsFlag,
  withFlags,
} from '../flags.ts';
import { addInputFlags, COLUMN_OPTIONS, describeInput, type InputFlags, NOISE_FLAGS } from '../input.ts';
import { savePlot } from '../plots.ts';
import { NOT_FINISHED, note, print, printJson, untilInterrupted, withProgress } from '../terminal.ts';
import { type ImageFlags, imageSaver } from './image.ts';
import { loadInput, loadVectors, type SolveInput, type VectorFlags } from './input.ts';
import { manySummary, manyWarnings, summary } from './summary.ts';

const OPTIONS = [
  'real',
  'precision',
  'tolerance',
  'noiseLevel',
  'outliers',
  'maxIterations',
  'maxPasses',
  'maxTime',
  'finish',
  'pairs',
  'sampling',
  'seed',
  'backend',
  'kernel',
  'threads',
] as const;
/** A saved result records the number or the file name that each of these was given. */
const VECTOR_OPTIONS = ['damping', 'weights', 'lower', 'upper'] as const;

interface Flags extends InputFlags, VectorFlags, ImageFlags, Pick<SolveOptions, (typeof OPTIONS)[number]> {
  out?: string;
  history?: string;
  plot?: string;
  json?: boolean;
}

function solveInput({ A, b }: SolveInput, given: SolveManyOptions): Promise<SolveResult | SolveManyResult> {
  return untilInterrupted((signal) =>
    withProgress<SolveResult | SolveManyResult>('solving', (show) => {
      const options: SolveManyOptions = { ...given, signal, onProgress: ({ fraction }) => show(fraction) };
      return 'rows' in b ? solveMany(A, b, options) : solve(A, b, options as SolveOptions);
    }),
  );
}

async function saveHistory(result: SolveResult, input: SolveInput, { history, plot }: Flags): Promise<void> {
  await saveOutput(history, () => solveHistoryTable(result));
  const axes = { xLabel: 'Rows used', yLabel: '‖Ax − b‖' };
  await savePlot(plot, describeInput(input), result.status, axes, solveCurves(result, input.A.rows));
}

async function runSolve(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: Flags,
): Promise<void> {
  const { out, history, plot, image } = flags;
  const vectorFlags = given(flags, VECTOR_OPTIONS);
  await checkOutputs(
    [
      [out, ARRAY_FORMATS],
      [history, ARRAY_FORMATS],
      [plot, ['svg']],
      [image, ['png']],
    ],
    [
      matrixPath,
      rhsPath,
      flags.sinogram,
      ...Object.values(vectorFlags).filter((value) => typeof value === 'string'),
    ],
  );
  if (flags.freeIntercept && (flags.problem || flags.finish === 'none'))
    throw new OptionError(
      `--free-intercept has no use with ${flags.problem ? '--problem' : '--finish none'}.`,
    );
  flags.intercept ||= flags.freeIntercept;
  const input = await loadInput(matrixPath, rhsPath, flags);
  if ('rows' in input.b && (history ?? plot) !== undefined)
    throw new OptionError(
      `--${history ? 'history' : 'plot'} follows one right-hand side, but b has ${input.b.cols} columns.`,
    );
  const saveImage = imageSaver(flags, input.A.cols);
  const result = await solveInput(input, { ...given(flags, OPTIONS), ...(await loadVectors(flags, input)) });

  const isMany = 'columns' in result;
  const saved = stamped(isMany ? 'solve-many' : 'solve', {
    ...result,
    columnNames: input.columnNames,
    options: { ...given(flags, [...OPTIONS, ...COLUMN_OPTIONS, 'freeIntercept']), ...vectorFlags },
  });
  const hasTerms = Boolean(flags.damping || input.weights) || (flags.lower ?? flags.upper) !== undefined;
  if (flags.json) printJson(saved);
  else print(isMany ? manySummary(result, input) : summary(result, input, hasTerms));
  for (const warning of isMany ? manyWarnings(result) : warningsFor(result, input.A.cols, result.precision))
    note(`warning: ${withFlags(warning, solveCommand)}`);
  if (input.sinogram && !isMany) {
    const damping = typeof flags.damping === 'number' ? flags.damping : 0;
    const fit =
      result.converged && !flags.weights ? { ...(result as SolveResult<Float64Array>), damping } : undefined;
    for (const warning of scanWarnings(input.sinogram, fit)) note(`warning: ${warning}`);
  }
  if (!result.converged) process.exitCode = NOT_FINISHED;
  const x = isMany ? result.x : vectorTable(result.x);
  await saveOutput(out, () => x, saved);
  await saveImage(x);
  if (!isMany) await saveHistory(result, input, flags);
}

export const solveCommand: Command = addInputFlags(
  new Command('solve')
    .description('solve Ax = b, in the least-squares sense if it must')
    .argument(
      '[A]',
      'Matrix Market, .npy, .npz, .mat, TIFF, HDF5, JSON or a text table; - for standard input',
    )
    .argument('[b]', 'a row or a column, or a column for each right-hand side')
    .addOption(
      numberOrFileFlag(
        '--damping <d|file>',
        'add d²·‖x − x0‖² to what is minimised, or one d for each column',
      ),
    )
    .option('--free-intercept', 'like --intercept, but that column is not damped')
    .addOption(
      numberOrFileFlag('--lower <number|file>', 'a lower bound on all entries of x, or one for each'),
    )
    .addOption(numberOrFileFlag('--upper <number|file>', 'an upper bound, likewise'))
    .option('--weights <file>', "the factor on each row's squared residual")
    .option('--weights-column <column>', "the column of A's table that holds those factors")
    .option('--real', 'find a real x for a complex system')
    .addOption(
      numberFlag(
        '--tolerance <t>',
        'the relative residual to reach; with damping or bounds, the relative error (default: 1e-10, or 1e-5 in f32)',
      ),
    )
    .addOption(
      numberFlag('--noise-level <norm>', 'stop once the residual is down to this norm of the noise in b'),
    )
    .addOption(
      numberFlag(
        '--outliers <share>',
        'find and leave out corrupt rows, of which there are at most this share',
      ),
    )
    .addOption(numberFlag('--max-iterations <count>', 'the most steps of all stages'))
    .addOption(numberFlag('--max-passes <count>', 'stop after this many passes over A, with the current x'))
    .addOption(numberFlag('--max-time <ms>', 'the most time, in milliseconds'))
    .option('--x0 <file>', 'where to start, and where damping pulls')
    .addOption(choiceFlag('--finish <method>', 'what follows 2SRK (default: auto)', FINISHES))
    .addOption(numberFlag('--pairs <count>', 'row pairs in one step'))
    .addOption(
      choiceFlag(
        '--sampling <kind>',
        'how rows are drawn (default: uniform; with damping or bounds, without-replacement)',
        SAMPLINGS,
      ),
    )
    .addOption(numberFlag('--seed <seed>', 'makes the run repeatable'))
    .addOption(
      choiceFlag(
        '--precision <type>',
        'f32 rounds A and b, and keeps a solve on the GPU (default: f64)',
        PRECISIONS,
      ),
    )
    .addOption(backendFlag('auto'))
    .addOption(kernelFlag())
    .addOption(threadsFlag())
    .option('--out <file>', 'save x as .csv, .npy or .mtx, or the whole result as .json')
    .option('--history <file>', 'save the residual history, in the same formats')
    .option('--plot <file>', 'draw it as .svg')
    .option('--image <file>', 'draw x as a grey .png, row by row')
    .addOption(numberFlag('--image-width <pixels>', 'its width, if it is not square'))
    .addOption(jsonFlag()),
)
  .addOption(numberFlag('--noise <deviation>', NOISE_FLAGS.noise))
  .addOption(numberFlag('--corrupt <share>', NOISE_FLAGS.corrupt))
  .option(
    '--sinogram <file>',
    'tomography: a measured b, with a row for each angle and a column for each detector',
  )
  .addHelpText(
    'after',
    examples(
      'solve A.mtx b.mtx --out x.npy',
      'solve table.csv --rhs-column y --intercept --drop-missing',
      'solve --problem uniform --rows 5000 --plot solve.svg',
      'solve --problem tomography --sinogram scan.npy --size 128 --damping 10 --lower 0 --image scan.png',
    ),
  )
  .action(runSolve);
