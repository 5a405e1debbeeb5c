// The summary of a study as a LaTeX table, which needs no package.
import type { Estimate } from '../../trials/arrivals.ts';
import type { SavedTrials } from './shards.ts';
import { arrivalsOf, inUnits, perStep, relativeError, type XAxis } from './summary.ts';
import { spelled, sweptIn } from './sweep.ts';

const UNITS: Record<XAxis, string> = { steps: 'steps', rows: 'rows', time: 'ms' };

/** Counts are whole, and other numbers have three digits. */
function texNumber(value: number, isCount = false): string {
  if (!Number.isFinite(value)) return '\\infty';
  if (isCount || value === 0) return `${Math.round(value)}`;
  const [digits, exponent] = value.toExponential(2).split('e').map(Number);
  return Math.abs(exponent) < 3 ? value.toPrecision(3) : `${digits.toFixed(2)} \\times 10^{${exponent}}`;
}

function texEstimate({ value, low, high }: Estimate, isCount: boolean): string {
  const [middle, from, to] = [value, low, high].map((each) => texNumber(each, isCount));
  return Number.isFinite(value) ? `$${middle}$ $(${from}, ${to})$` : `$>${from}$`;
}

function texRow(result: SavedTrials, axis: XAxis): Record<string, string> {
  const { method, parameters, trials, metric } = result;
  const arrivals = arrivalsOf(result);
  const values = sweptIn(result).map((name) => [spelled(name, ' '), parameters?.[name]]);
  return {
    method,
    ...Object.fromEntries(
      values.map(([name, value]) => [name, typeof value === 'number' ? `$${value}$` : value]),
    ),
    trials: `${trials}`,
    [`${UNITS[axis]} run`]: `$${texNumber(result.iterations * perStep(result, axis), axis !== 'time')}$`,
    [`relative ${metric}`]: `$${texNumber(relativeError(result).value)}$`,
    ...(arrivals && {
      'got there': `${arrivals.reached}`,
      [`median ${UNITS[axis]} (95\\% interval)`]: texEstimate(
        inUnits(arrivals.median, result, axis),
        axis !== 'time',
      ),
    }),
  };
}

export function summaryTex(results: readonly SavedTrials[], axis: XAxis): string {
  const rows = results.map((result) => texRow(result, axis));
  const names = [...new Set(rows.flatMap(Object.keys))];
  const line = (cells: string[]): string => `${cells.join(' & ')} \\\\`;
  const body = rows.map((row) => line(names.map((name) => row[name] ?? '')));
  const columns = `l${'r'.repeat(names.length - 1)}`;
  return [
    `\\begin{tabular}{${columns}}`,
    '\\hline',
    line(names),
    '\\hline',
    ...body,
    '\\hline',
    '\\end{tabular}',
    '',
  ].join('\n');
}
