import { Command } from 'commander';
import { type Analysis, type AnalyzeOptions, analyze } from '../index.ts';
import { stamped } from '../io/results/stamp.ts';
import { boundCurves, forecastCurve } from '../plot/curves.ts';
import { checkOutputs, saveOutput } from './files.ts';
import { choiceFlag, examples, given, jsonFlag, numberFlag } from './flags.ts';
import { addInputFlags, describeInput, type InputFlags, loadMatrix, loadVector } from './input.ts';
import { savePlot } from './plots.ts';
import { exitOnInterrupt, fields, print, printJson, table } from './terminal.ts';

const OPTIONS = ['sampling', 'tolerance', 'noise', 'maxPairs', 'seed'] as const;
const BOUNDS = {
  rk: 'RK, two steps',
  theorem: 'Theorem 1.1',
  remark2: 'Remark 2',
  remark4: 'Remark 4',
  sharp: 'sharp',
} as const;

interface Flags extends InputFlags, Pick<AnalyzeOptions, Exclude<(typeof OPTIONS)[number], 'noise'>> {
  error?: string;
  out?: string;
  plot?: string;
  json?: boolean;
}

function expectation({ iterations: { expected }, tolerance, iterated }: Analysis, hasError: boolean): string {
  const goal = `a relative error of ${tolerance.toExponential()}, from ${hasError ? 'the given error' : 'a random start'}`;
  if (!Number.isFinite(expected)) return `2SRK will not reach ${goal}`;
  const [steps, rows] = [expected, 2 * expected].map((count) => count.toLocaleString('en'));
  return `${iterated?.settled === false ? 'at least' : 'about'} ${steps} steps of 2SRK (${rows} rows) to ${goal}`;
}

function rankOf({ rank, cols, rankDeficient, iterated }: Analysis): string {
  const limit = iterated?.settled === false ? 'at most ' : '';
  if (rankDeficient) return `${limit}${rank} of ${cols}: rank-deficient, so no bound promises convergence`;
  return limit ? `${limit}${rank}` : `${rank}, full`;
}

function estimates({ iterated }: Analysis): string {
  if (!iterated) return 'δ, Δ and the values for 2SRK come from a sample of the pairs';
  const caveat = iterated.settled ? '' : '. It did not settle, so R, R̂ and all step counts are lower limits';
  return `A is too large to factor: all values come from an iteration and a sample of the pairs${caveat}`;
}

function summary(label: string, analysis: Analysis, hasError: boolean): string {
  const { delta, Delta, R, Rhat, D, zeroRows, rates, iterations, oneStep, noiseFloor, remark2 } = analysis;
  const show = (value: number): string => value.toPrecision(6);
  const facts = fields({
    forecast: expectation(analysis, hasError),
    system: label,
    rank: rankOf(analysis),
    ...(zeroRows > 0 && { 'zero rows': `${zeroRows}, left out` }),
    coherence: `δ = ${show(delta)}, Δ = ${show(Delta)}, D = ${show(D)}`,
    condition: `R = ${show(R)}, R̂ = ${show(Rhat)}`,
    ...(oneStep && { 'one step': `${show(oneStep.exact)} exactly, ${show(oneStep.lemma)} by the lemma` }),
    ...(noiseFloor && {
      'noise floor': `under ${show(noiseFloor.sharp)} for 2SRK, ${show(noiseFloor.rk)} for RK, absolute`,
    }),
    ...(analysis.estimated && { estimates: estimates(analysis) }),
    ...(remark2?.belowSharp && { caution: "Remark 2's rate is under the sharp one here, so it is no bound" }),
  });
  const rows = Object.entries(BOUNDS).flatMap(([key, name]) => {
    const [rate, steps] = [rates[key as keyof typeof BOUNDS], iterations[key as keyof typeof BOUNDS]];
    return rate === null || steps === null ? [] : [[name, rate.toFixed(10), steps.toLocaleString('en')]];
  });
  return `${facts}\n\n${table([['bound', 'rate', `steps to ${analysis.tolerance.toExponential()}`], ...rows])}`;
}

export const analyzeCommand: Command = addInputFlags(
  new Command('analyze')
    .description("forecast what a run will cost, and give the paper's bounds and the sharp one")
    .argument(
      '[A]',
      'Matrix Market, .npy, .npz, .mat, TIFF, HDF5, JSON or a text table; - for standard input',
    )
    .addOption(numberFlag('--tolerance <t>', 'the fall of the error to count steps for (default: 1e-6)'))
    .addOption(choiceFlag('--sampling <kind>', 'how pairs are drawn (default: uniform)', ['uniform', 'norm']))
    .addOption(numberFlag('--noise <bound>', 'the largest noise in an entry of b, for the noise floors'))
    .option('--error <file>', 'the first error x0 − x*, for the forecast and the one-step lemma')
    .addOption(numberFlag('--max-pairs <count>', 'sample the pairs if there are more (default: 2500000)'))
    .addOption(numberFlag('--seed <seed>', 'for that sample (default: 1)'))
    .option('--out <file>', 'save the result as .json')
    .option('--plot <file>', 'draw the forecast and the bounds as .svg')
    .addOption(jsonFlag()),
)
  .addHelpText('after', examples('analyze A.mtx', 'analyze --problem uniform --c 0.5 --plot bounds.svg'))
  .action(async (path: string | undefined, flags: Flags) => {
    await checkOutputs(
      [
        [flags.out, ['json']],
        [flags.plot, ['svg']],
      ],
      [path, flags.error],
    );
    const input = await loadMatrix(path, { ...flags, noise: undefined });
    const error = await loadVector(flags.error, input.A.cols);
    const analysis = await exitOnInterrupt(() => analyze(input.A, { ...given(flags, OPTIONS), error }));
    const saved = stamped('analysis', analysis);
    if (flags.json) printJson(saved);
    else print(summary(describeInput(input), analysis, error !== undefined));
    await saveOutput(flags.out, undefined, saved);
    const last = Number.isFinite(analysis.iterations.sharp)
      ? analysis.iterations.sharp
      : analysis.forecast.steps.at(-1) || 1000;
    const axes = { xLabel: 'Rows used', yLabel: 'Relative error' };
    await savePlot(flags.plot, describeInput(input), 'The root mean square error of 2SRK', axes, [
      forecastCurve(analysis),
      ...boundCurves(analysis, [0, last]),
    ]);
  });
