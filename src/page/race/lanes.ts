// A race in curves, in words and as a table. All three come from the same lanes.
import type { Method } from '../../index.ts';
import { type Curve, trialCurve } from '../../plot/curves.ts';
import { count, duration } from '../dom.ts';
import type { Lane, Race } from './job.ts';

/** A method keeps the colour of its place here. */
const NAMES: Record<Method, string> = {
  '2srk': '2SRK',
  rk: 'RK',
  block: 'blocks of 4',
  hybrid: 'hybrid',
  cyclic: 'cyclic',
  'greedy-2srk': 'greedy 2SRK',
  skm: 'SKM',
  'quantile-2srk': 'quantile 2SRK',
  'quantile-rk': 'QuantileRK',
};
const LIST = new Intl.ListFormat('en');

const lastOf = ({ mean }: Lane): number => mean[mean.length - 1];

export function curveOf(lane: Lane): Curve {
  return { ...trialCurve(NAMES[lane.method], lane), color: Object.keys(NAMES).indexOf(lane.method) };
}

/** Several methods may end at the level of rounding or noise, so the winner is the first to come near the best end. */
function verdictOn(lanes: Lane[]): string {
  const goal = Math.max(1e-12, 2 * Math.min(...lanes.map(lastOf)));
  if (!(goal < 1)) return 'No method won: none came to half of where it began.';
  const [first, second] = lanes
    .map(({ method, mean, steps, rowsPerIteration }) => ({
      name: NAMES[method],
      rows: rowsPerIteration * (steps[mean.findIndex((error) => error <= goal)] ?? Infinity),
    }))
    .sort((p, q) => p.rows - q.rows);
  const feat = `reached ${goal.toExponential(1)} within ${count(first.rows)} rows`;
  if (first.rows === second.rows) return `${first.name} and ${second.name} tied: both ${feat}.`;
  const rest =
    second.rows < Infinity ? `${second.name} took ${count(second.rows)}` : 'no other method got there';
  return `The winner is ${first.name}: it ${feat}, and ${rest}.`;
}

export function summaryOf(lanes: Lane[], { iterations, trials }: Race, metric: string): string {
  const forEach = (say: (lane: Lane) => string): string =>
    LIST.format(lanes.map((lane) => `${say(lane)} for ${NAMES[lane.method]}`));
  return [
    ...(lanes.length > 1 ? [verdictOn(lanes)] : []),
    `After ${count(2 * iterations)} rows, the mean relative ${metric} of ${count(trials)} trials is ${forEach((lane) => lastOf(lane).toExponential(1))}.`,
    'The bands span all trials.',
    `That took ${forEach(({ milliseconds = 0 }) => duration(milliseconds))}.`,
  ].join(' ');
}

/** The lines of a CSV file with the numbers that are plotted. */
export function tableOf(lanes: Lane[], metric: string): string[] {
  const heading = [
    'method',
    'rows_used',
    ...['mean', 'least', 'greatest'].map((name) => `${name}_relative_${metric}`),
  ];
  const rows = lanes.flatMap(({ method, steps, rowsPerIteration, mean, min, max }) =>
    steps.map((step, i) => [method, step * rowsPerIteration, mean[i], min[i], max[i]]),
  );
  return [heading, ...rows].map((cells) => `${cells.join()}\n`);
}
