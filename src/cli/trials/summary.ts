// The text that `trials` and `merge` print.
import type { SavedTrials } from '../../io/results/shards.ts';
import { arrivalsOf, inUnits, relativeError } from '../../io/results/summary.ts';
import { nameOf } from '../../io/results/sweep.ts';
import type { Estimate } from '../../trials/arrivals.ts';
import { describeBackend, fields, table } from '../terminal.ts';

/** Float32 errors level off at about this share of the solution, or above. */
const FLOAT32_REACH = 1e-6;
/** A count that is known to one part in this many, or less, is too coarse to compare. */
const FEW_RECORDS = 5;

export function measureOf({ metric }: SavedTrials): string {
  return metric === 'error' ? '‖x − solution‖' : '‖Ax − b‖';
}

function labelOf(result: SavedTrials): string {
  return nameOf(result) + (result.status === 'aborted' ? ' (cut off)' : '');
}

function errorTable(results: SavedTrials[]): string {
  const rows = results.map((result) => {
    const { trials, steps, rowsPerIteration, mean, min, max } = result;
    const last = steps.length - 1;
    const errors = [mean[0], mean[last], min[last], max[last], relativeError(result).value];
    const counts = [trials, steps[last], steps[last] * rowsPerIteration];
    return [labelOf(result), ...counts.map(String), ...errors.map((value) => value.toExponential(2))];
  });
  const heading = [
    'method',
    'trials',
    'steps',
    'rows',
    'at the start',
    'mean at the end',
    'least',
    'greatest',
    'relative',
  ];
  return table([heading, ...rows]);
}

function interval({ value, low, high }: Estimate): string {
  if (!Number.isFinite(value)) return `over ${Math.floor(low)}`;
  return `${Math.round(value)} (${Math.floor(low)} ${Number.isFinite(high) ? `to ${Math.ceil(high)}` : 'or more'})`;
}

function arrivalTable(results: SavedTrials[]): string[] {
  const rows = results.flatMap((result) => {
    const arrivals = arrivalsOf(result);
    if (!arrivals) return [];
    const { reached, median, mean } = arrivals;
    const share = `${reached} of ${result.trials} (${Math.floor((100 * reached) / result.trials)}%)`;
    return [[labelOf(result), share, ...[median, mean, inUnits(median, result)].map(interval)]];
  });
  if (rows.length === 0) return [];
  const tolerances = new Set(results.flatMap(({ options }) => options.tolerance ?? []));
  const title = `To a relative error of ${[...tolerances].join(' or ')}, with 95% intervals. Trials that did not get there count as needing more.`;
  return [
    `${title}\n${table([['method', 'got there', 'median steps', 'mean steps', 'median rows'], ...rows])}`,
  ];
}

export function summaryOf(label: string, results: SavedTrials[]): string {
  const [first] = results;
  const backends = new Map(
    results.map(({ backend }) => [backend.name + backend.kernel, backend] as const).reverse(),
  );
  const facts = fields({
    system: label,
    measure: `${measureOf(first)}, absolute; "relative" is over each trial's first`,
    'back end': Array.from(
      backends.values(),
      (backend) => `${describeBackend(backend)}: ${backend.reason}`,
    ).join('; '),
    seed: `${first.seed}`,
  });
  return [facts, errorTable(results), ...arrivalTable(results)].join('\n\n');
}

/** Whether some trial may have missed its tolerance only for want of digits. */
function isShortOfDigits({ backend, options, stepsToTolerance }: SavedTrials): boolean {
  const isSingle = backend.name !== 'reference' && options.precision !== 'f64';
  return isSingle && Number(options.tolerance) <= FLOAT32_REACH && !stepsToTolerance?.every(Number.isFinite);
}

function isCoarse(result: SavedTrials): boolean {
  const [median = 0, spacing] = [arrivalsOf(result)?.median.value, result.steps[1]];
  return median > 0 && spacing > 1 && median <= FEW_RECORDS * spacing;
}

export function warningsOf(results: SavedTrials[]): string[] {
  const warnings = {
    'float32 errors level off at 1e-7 to 1e-5 of the solution. For this tolerance, try --precision f64.':
      isShortOfDigits,
    'some trials got there within a few records, so their counts are rounded far up. Lower --record-every.':
      isCoarse,
  };
  return Object.entries(warnings).flatMap(([warning, applies]) => (results.some(applies) ? warning : []));
}
