// What `trials` and `merge` print and save.

import { extname } from 'node:path';
import type { Command } from 'commander';
import { OptionError } from '../../core/errors.ts';
import type { SavedTrials } from '../../io/results/shards.ts';
import { stamped } from '../../io/results/stamp.ts';
import {
  arrivalsOf,
  inUnits,
  perStep,
  relativeError,
  summaryCsv,
  X_AXES,
  type XAxis,
} from '../../io/results/summary.ts';
import { nameOf, type Parameter, type Place, spelled, sweptIn } from '../../io/results/sweep.ts';
import { summaryTex } from '../../io/results/tex.ts';
import { ARRAY_FORMATS, trialHistoryTable, vectorTable } from '../../io/write.ts';
import { trialCurve } from '../../plot/curves.ts';
import type { Series } from '../../plot/sweep.ts';
import { reads } from '../../trials/methods.ts';
import { checkOutputs, formatOf, saveFile, saveOutput } from '../files.ts';
import { choiceFlag, jsonFlag } from '../flags.ts';
import { saveFigure, savePlot } from '../plots.ts';
import { note, print, printJson } from '../terminal.ts';
import { measureOf, summaryOf, warningsOf } from './summary.ts';

export interface OutputFlags {
  out?: string;
  iterates?: string;
  summary?: string;
  plot?: string;
  xAxis?: XAxis;
  json?: boolean;
}

const X_LABELS: Record<XAxis, string> = { rows: 'Rows', steps: 'Steps', time: 'Milliseconds a trial' };

export function addOutputFlags(command: Command): Command {
  return command
    .option('--out <file>', 'save the histories as .csv, .npy or .mtx, or the whole result as .json')
    .option('--iterates <file>', "save each trial's last x, in the same formats")
    .option('--summary <file>', 'save a row of figures for each method and combination, as .csv or .tex')
    .option('--plot <file>', 'draw the histories, or a sweep, as .svg')
    .addOption(
      choiceFlag('--x-axis <unit>', 'what the plot and a .tex summary count (default: rows)', X_AXES),
    )
    .addOption(jsonFlag());
}

/** Each of several studies has its own file: study.csv becomes study-rk.csv, or in a sweep study-rk-c0.9.csv. */
function pathFor(path: string | undefined, place: Place, places: readonly Place[]): string | undefined {
  if (path === undefined || places.length === 1) return path;
  const names = [
    place.method,
    ...sweptIn(place).map((name) => `${spelled(name, '-')}${place.parameters?.[name]}`),
  ];
  return `${path.slice(0, path.length - extname(path).length)}-${names.join('-')}${extname(path)}`;
}

/** A sweep's whole result is one file, so that a shard of it is there or not. */
function isOneFile({ out }: OutputFlags, [first]: readonly Place[]): boolean {
  return first.sweep !== undefined && formatOf(out ?? '') === 'json';
}

export function checkTrialOutputs(
  flags: OutputFlags,
  places: readonly Place[],
  inputs: (string | undefined)[],
): Promise<void> {
  const each = (path?: string): (string | undefined)[] => places.map((place) => pathFor(path, place, places));
  const paths = [...(isOneFile(flags, places) ? [flags.out] : each(flags.out)), ...each(flags.iterates)];
  return checkOutputs(
    [
      ...paths.map((path): [typeof path, readonly string[]] => [path, ARRAY_FORMATS]),
      [flags.summary, ['csv', 'tex']],
      [flags.plot, ['svg']],
    ],
    inputs,
  );
}

const isNominal = (name: Parameter): boolean => name === 'problemSeed' || name === 'sampling';

/** Against the first swept parameter, with a line for each method and each combination of the others. */
function saveSweepPlot(
  path: string | undefined,
  title: string,
  results: SavedTrials[],
  axis: XAxis,
): Promise<void> {
  const [first] = results;
  const [along, ...others] = sweptIn(first).sort((a, b) => Number(isNominal(a)) - Number(isNominal(b)));
  const lines = new Map<string, Series['points']>();
  for (const result of results) {
    // One line serves a method for all values of an option that it does not read.
    const label = nameOf(
      result,
      others.filter((name) => reads(result.method, name)),
    );
    const [points = [], arrivals, x] = [
      lines.get(label),
      arrivalsOf(result),
      result.parameters?.[along] ?? 0,
    ];
    const estimate = arrivals ? inUnits(arrivals.median, result, axis) : relativeError(result);
    if (!points.some((point) => point.x === x)) lines.set(label, [...points, { ...estimate, x }]);
  }
  const { tolerance } = first.options;
  const subtitle = `${tolerance ? 'Median' : 'Mean'} of ${first.trials} trials, with its 95% interval${tolerance ? '. An arrow is a lower bound: the run ended first' : ''}`;
  const yLabel = tolerance
    ? `${X_LABELS[axis]} needed for a relative error of ${tolerance}`
    : `Relative ${measureOf(first)} at the end`;
  const axes = { xLabel: spelled(along, ' '), yLabel, isNominal: isNominal(along) };
  return saveFigure(path, title, subtitle, async (frame) =>
    (await import('../../plot/sweep.ts')).sweepPlot(
      frame,
      axes,
      Array.from(lines, ([label, points]) => ({ label, points })),
    ),
  );
}

/** `places` are the studies that were asked for; an interrupted run may have fewer results. */
export async function reportTrials(
  label: string,
  results: SavedTrials[],
  places: readonly Place[],
  flags: OutputFlags,
): Promise<void> {
  const saved = results.map((result) => stamped('trials', result));
  const [[first], { xAxis = 'rows' }] = [results, flags];
  if (xAxis === 'time' && results.some(({ milliseconds }) => !milliseconds))
    throw new OptionError(
      '--x-axis is time, but some of these results are from a release that saved no times.',
    );
  if (flags.json) printJson(places.length === 1 ? saved[0] : saved);
  else print(summaryOf(label, results));
  for (const warning of warningsOf(results)) note(`warning: ${warning}`);

  if (isOneFile(flags, places)) await saveOutput(flags.out, undefined, saved);
  for (const result of saved) {
    if (!isOneFile(flags, places))
      await saveOutput(pathFor(flags.out, result, places), () => trialHistoryTable(result), result);
    await saveOutput(pathFor(flags.iterates, result, places), () => vectorTable(result.x, result.trials));
  }
  if (flags.summary) {
    await saveFile(
      flags.summary,
      (formatOf(flags.summary) === 'tex' ? summaryTex : summaryCsv)(results, xAxis),
    );
    note(`Wrote ${flags.summary}`);
  }
  if (first.sweep) return saveSweepPlot(flags.plot, label, results, xAxis);
  const axes = {
    xLabel: xAxis === 'rows' ? 'Rows used' : X_LABELS[xAxis],
    yLabel: `Absolute ${measureOf(first)}`,
  };
  const curves = results.map((result) =>
    trialCurve(result.method, { ...result, rowsPerIteration: perStep(result, xAxis) }),
  );
  await savePlot(flags.plot, label, `Mean and range of ${first.trials} trials`, axes, curves);
}
