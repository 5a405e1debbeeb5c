// One row of figures for each study, as the summary of `trials` prints, saves and draws them.
import { type Arrivals, type Estimate, meanOf, summarizeArrivals } from '../../trials/arrivals.ts';
import { formatReal } from '../numbers.ts';
import type { SavedTrials } from './shards.ts';
import { PARAMETERS, spelled } from './sweep.ts';

export function arrivalsOf({ stepsToTolerance, steps }: SavedTrials): Arrivals | undefined {
  return stepsToTolerance && summarizeArrivals(stepsToTolerance, steps);
}

export function inRows({ value, low, high }: Estimate, { rowsPerIteration }: SavedTrials): Estimate {
  return { value: value * rowsPerIteration, low: low * rowsPerIteration, high: high * rowsPerIteration };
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

function summaryRow(result: SavedTrials): Record<string, string | number | undefined> {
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
      ...withInterval('median_rows', inRows(arrivals.median, result)),
      ...withInterval('mean_rows', inRows(arrivals.mean, result)),
    }),
  };
}

/** Both pandas and R read `Inf` as a number, and an empty cell as a missing one. */
function cell(value: string | number = ''): string {
  if (typeof value === 'string') return value;
  return Number.isFinite(value) ? formatReal(value) : value > 0 ? 'Inf' : '';
}

export function summaryCsv(results: readonly SavedTrials[]): string {
  const rows = results.map(summaryRow);
  const names = [...new Set(rows.flatMap(Object.keys))];
  return [names, ...rows.map((row) => names.map((name) => cell(row[name])))]
    .map((cells) => `${cells}\n`)
    .join('');
}
