// One row of figures for each study, as the summary of `trials` prints, saves and draws them.
import { type Arrivals, type Estimate, meanOf, summarizeArrivals } from '../../trials/arrivals.ts';
import { formatReal } from '../numbers.ts';
import type { SavedTrials } from './shards.ts';
import { PARAMETERS, spelled } from './sweep.ts';

export function arrivalsOf({ stepsToTolerance, steps }: SavedTrials): Arrivals | undefined {
  return stepsToTolerance && summarizeArrivals(stepsToTolerance, steps);
}

export const X_AXES = ['rows', 'steps', 'time'] as const;
export type XAxis = (typeof X_AXES)[number];

/** What one step of one trial counts for. Its time is its share of the study's, in milliseconds. */
export function perStep(
  { rowsPerIteration, milliseconds, trials, iterations }: SavedTrials,
  axis: XAxis,
): number {
  return { steps: 1, rows: rowsPerIteration, time: Number(milliseconds) / trials / (iterations || 1) }[axis];
}

export function inUnits({ value, low, high }: Estimate, result: SavedTrials, axis: XAxis = 'rows'): Estimate {
  const unit = perStep(result, axis);
  return { value: value * unit, low: low * unit, high: high * unit };
}

/** The mean of each trial's last error over its first. A trial that has no error at either counts as 0. */
export function relativeError({ errors, steps, trials }: SavedTrials): Estimate {
  const { length } = steps;
  return meanOf(
    new Float64Array(trials).map((_, t) => errors[(t + 1) * length - 1] / errors[t * length] || 0),
  );
}

function withInterval(name: string, { value, low, high }: Estimate): Record<string, number> {
  return { [name]: value, [`${name}_low`]: low, [`${name}_high`]: high };
}

/** Only the axis of time adds times, which differ from run to run. */
function summaryRow(result: SavedTrials, axis: XAxis): Record<string, string | number | undefined> {
  const {
    method,
    parameters = {},
    status,
    backend,
    seed,
    trials,
    iterations,
    metric,
    mean,
    options,
  } = result;
  const arrivals = arrivalsOf(result);
  const given = PARAMETERS.filter((name) => name in parameters);
  return {
    method,
    ...Object.fromEntries(given.map((name) => [spelled(name, '_'), parameters[name]])),
    status,
    backend: backend.name,
    seed,
    trials,
    steps: iterations,
    rows_per_step: result.rowsPerIteration,
    metric,
    absolute_start: mean[0],
    absolute_end: mean[mean.length - 1],
    ...withInterval('relative_end', relativeError(result)),
    ...(arrivals && {
      tolerance: Number(options.tolerance),
      reached: arrivals.reached,
      share_reached: arrivals.reached / trials,
      ...withInterval('median_steps', arrivals.median),
      ...withInterval('mean_steps', arrivals.mean),
      ...withInterval('median_rows', inUnits(arrivals.median, result)),
      ...withInterval('mean_rows', inUnits(arrivals.mean, result)),
    }),
    ...(axis === 'time' && { milliseconds: result.milliseconds }),
    ...(axis === 'time' &&
      arrivals &&
      withInterval('median_milliseconds', inUnits(arrivals.median, result, axis))),
  };
}

/** Both pandas and R read `Inf` as a number, and an empty cell as a missing one. */
function cell(value: string | number = ''): string {
  if (typeof value === 'string') return value;
  return Number.isFinite(value) ? formatReal(value) : value > 0 ? 'Inf' : '';
}

export function summaryCsv(results: readonly SavedTrials[], axis: XAxis = 'rows'): string {
  const rows = results.map((result) => summaryRow(result, axis));
  const names = [...new Set(rows.flatMap(Object.keys))];
  return [names, ...rows.map((row) => names.map((name) => cell(row[name])))]
    .map((cells) => `${cells}\n`)
    .join('');
}
