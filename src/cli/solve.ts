import { Command } from 'commander';
import { counted } from '../core/errors.ts';
import { SAMPLINGS } from '../core/sampling.ts';
import { componentsOf } from '../core/vector.ts';
import { type SolveOptions, type SolveResult, solve } from '../index.ts';
import { stamped } from '../io/json.ts';
import { STATUS_MEANINGS, warningsFor } from '../io/status.ts';
import { ARRAY_FORMATS, solveHistoryTable, vectorTable } from '../io/write.ts';
import { solveCurves } from '../plot/curves.ts';
import { FINISHES } from '../solve/options.ts';
import { checkOutputs, saveOutput } from './files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  jsonFlag,
  kernelFlag,
  numberFlag,
  threadsFlag,
} from './flags.ts';
import {
  addInputFlags,
  describeInput,
  type Input,
  type InputFlags,
  loadSystem,
  loadVector,
  noiseFlag,
} from './input.ts';
import { savePlot } from './plots.ts';
import {
  describeBackend,
  fields,
  NOT_FINISHED,
  note,
  print,
  printJson,
  untilInterrupted,
  withProgress,
} from './terminal.ts';

const OPTIONS = [
  'tolerance',
  'noiseLevel',
  'maxIterations',
  'maxTime',
  'finish',
  'pairs',
  'sampling',
  'seed',
  'backend',
  'kernel',
  'threads',
] as const;
const SHOWN_ENTRIES = 8;

interface Flags extends InputFlags, Pick<SolveOptions, (typeof OPTIONS)[number]> {
  x0?: string;
  out?: string;
  history?: string;
  plot?: string;
  json?: boolean;
}

function showX({ x }: SolveResult, { columnNames }: Input): string {
  const [re, im] = componentsOf(x, 'x');
  const short = (value: number): string => `${Number(value.toPrecision(8))}`;
  const entries = Array.from({ length: Math.min(re.length, SHOWN_ENTRIES) }, (_, j) => {
    const value = short(re[j]) + (im ? `+${short(im[j])}i`.replace('+-', '-') : '');
    return columnNames ? `${columnNames[j]} = ${value}` : value;
  });
  return entries.join(', ') + (re.length > SHOWN_ENTRIES ? ', … (--out saves all)' : '');
}

function summary(result: SolveResult, input: Input): string {
  const { errorEstimate, rank, condition } = result;
  const stages = result.stages.map(
    ({ method, preconditioner, iterations, milliseconds, backend }) =>
      `${method}${preconditioner ? ` (${preconditioner})` : ''} ${counted(iterations, 'step')} in ${milliseconds.toFixed(0)} ms on ${backend}`,
  );
  return fields({
    system: describeInput(input),
    status: `${result.status}: ${STATUS_MEANINGS[result.status]}`,
    residual: `${result.residualNorm.toExponential(6)} (${result.relativeResidual.toExponential(1)} of ‖b‖)`,
    x: showX(result, input),
    'error estimate': errorEstimate === null ? 'not known' : `${errorEstimate.toExponential(1)} of ‖x‖`,
    rank: rank === null ? 'not measured' : `${rank} of ${input.A.cols}`,
    condition: condition?.toExponential(1) ?? 'not measured',
    stages: stages.join(', then ') || 'none',
    'back end': `${describeBackend(result.backend)}: ${result.backend.reason}`,
    seed: `${result.seed}`,
  });
}

async function runSolve(
  matrixPath: string | undefined,
  rhsPath: string | undefined,
  flags: Flags,
): Promise<void> {
  const { out, history, plot } = flags;
  await checkOutputs(
    [
      [out, ARRAY_FORMATS],
      [history, ARRAY_FORMATS],
      [plot, ['svg']],
    ],
    [matrixPath, rhsPath],
  );
  const input = await loadSystem(matrixPath, rhsPath, flags);
  const options = { ...given(flags, OPTIONS), x0: await loadVector(flags.x0, input.A.cols) };
  const result = await untilInterrupted((signal) =>
    withProgress('solving', (show) =>
      solve(input.A, input.b, { ...options, signal, onProgress: ({ fraction }) => show(fraction) }),
    ),
  );

  const saved = stamped('solve', {
    ...result,
    columnNames: input.columnNames,
    options: given(flags, OPTIONS),
  });
  if (flags.json) printJson(saved);
  else print(summary(result, input));
  for (const warning of warningsFor(result, input.A.cols)) note(`warning: ${warning}`);
  if (!result.converged) process.exitCode = NOT_FINISHED;
  await saveOutput(out, () => vectorTable(result.x), saved);
  await saveOutput(history, () => solveHistoryTable(result));
  await savePlot(
    plot,
    describeInput(input),
    result.status,
    { xLabel: 'Rows used', yLabel: '‖Ax − b‖' },
    solveCurves(result, input.A.rows),
  );
}

export const solveCommand: Command = addInputFlags(
  new Command('solve')
    .description('solve Ax = b, in the least-squares sense if it must')
    .argument('[A]', 'Matrix Market, .npy, .npz or a text table')
    .argument('[b]', 'a row or a column')
    .addOption(numberFlag('--tolerance <t>', 'the relative residual to reach (default: 1e-10)'))
    .addOption(
      numberFlag('--noise-level <norm>', 'stop once the residual is down to this norm of the noise in b'),
    )
    .addOption(numberFlag('--max-iterations <count>', 'the most steps of all stages'))
    .addOption(numberFlag('--max-time <ms>', 'the most time, in milliseconds'))
    .option('--x0 <file>', 'where to start')
    .addOption(choiceFlag('--finish <method>', 'what follows 2SRK (default: auto)', FINISHES))
    .addOption(numberFlag('--pairs <count>', 'row pairs in one step'))
    .addOption(choiceFlag('--sampling <kind>', 'how rows are drawn (default: uniform)', SAMPLINGS))
    .addOption(numberFlag('--seed <seed>', 'makes the run repeatable'))
    .addOption(backendFlag('auto'))
    .addOption(kernelFlag())
    .addOption(threadsFlag())
    .option('--out <file>', 'save x as .csv, .npy or .mtx, or the whole result as .json')
    .option('--history <file>', 'save the residual history, in the same formats')
    .option('--plot <file>', 'draw it as .svg')
    .addOption(jsonFlag()),
)
  .addOption(noiseFlag())
  .addHelpText(
    'after',
    examples(
      'solve A.mtx b.mtx --out x.npy',
      'solve table.csv --rhs-column y',
      'solve --problem uniform --rows 5000 --plot solve.svg',
    ),
  )
  .action(runSolve);
