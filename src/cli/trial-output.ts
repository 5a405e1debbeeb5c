// What `trials` and `merge` print and save.
import { extname } from 'node:path';
import type { Command } from 'commander';
import { stamped } from '../io/json.ts';
import type { SavedTrials } from '../io/shards.ts';
import { ARRAY_FORMATS, trialHistoryTable, vectorTable } from '../io/write.ts';
import { trialCurve } from '../plot/curves.ts';
import { checkOutputs, saveOutput } from './files.ts';
import { jsonFlag } from './flags.ts';
import { savePlot } from './plots.ts';
import { describeBackend, fields, print, printJson, table } from './terminal.ts';

export interface OutputFlags {
  out?: string;
  iterates?: string;
  plot?: string;
  json?: boolean;
}

export function addOutputFlags(command: Command): Command {
  return command
    .option('--out <file>', 'save the histories as .csv, .npy or .mtx, or the whole result as .json')
    .option('--iterates <file>', "save each trial's last x, in the same formats")
    .option('--plot <file>', 'draw the histories as .svg')
    .addOption(jsonFlag());
}

/** With several methods, each has its own file: study.json becomes study-rk.json. */
function pathFor(path: string | undefined, method: string, methods: readonly string[]): string | undefined {
  if (path === undefined || methods.length === 1) return path;
  return `${path.slice(0, path.length - extname(path).length)}-${method}${extname(path)}`;
}

export function checkTrialOutputs(
  flags: OutputFlags,
  methods: readonly string[],
  inputs: (string | undefined)[],
): Promise<void> {
  const paths = methods.flatMap((method) =>
    [flags.out, flags.iterates].map((path) => pathFor(path, method, methods)),
  );
  return checkOutputs(
    [...paths.map((path): [typeof path, readonly string[]] => [path, ARRAY_FORMATS]), [flags.plot, ['svg']]],
    inputs,
  );
}

function summary(label: string, results: SavedTrials[], quantity: string): string {
  const rows = results.map(({ method, status, trials, steps, rowsPerIteration, mean, min, max }) => {
    const last = steps.length - 1;
    const counts = [trials, steps[last], steps[last] * rowsPerIteration].map(String);
    const name = status === 'aborted' ? `${method} (cut off)` : method;
    return [
      name,
      ...counts,
      ...[mean[0], mean[last], min[last], max[last]].map((value) => value.toExponential(2)),
    ];
  });
  const [{ backend, seed }] = results;
  const heading = [
    'method',
    'trials',
    'steps',
    'rows',
    'at the start',
    'mean at the end',
    'least',
    'greatest',
  ];
  return `${fields({ system: label, measure: quantity, 'back end': `${describeBackend(backend)}: ${backend.reason}`, seed: `${seed}` })}\n\n${table([heading, ...rows])}`;
}

/** `methods` are those asked for; an interrupted run may have fewer results. */
export async function reportTrials(
  label: string,
  results: SavedTrials[],
  methods: readonly string[],
  flags: OutputFlags,
): Promise<void> {
  const saved = results.map((result) => stamped('trials', result));
  const quantity = results[0].metric === 'error' ? '‖x − solution‖' : '‖Ax − b‖';
  if (flags.json) printJson(methods.length === 1 ? saved[0] : saved);
  else print(summary(label, results, quantity));
  for (const result of saved) {
    await saveOutput(pathFor(flags.out, result.method, methods), () => trialHistoryTable(result), result);
    await saveOutput(pathFor(flags.iterates, result.method, methods), () =>
      vectorTable(result.x, result.trials),
    );
  }
  const curves = results.map((result) => trialCurve(result.method, result));
  await savePlot(
    flags.plot,
    label,
    `Mean and range of ${results[0].trials} trials`,
    { xLabel: 'Rows used', yLabel: quantity },
    curves,
  );
}
