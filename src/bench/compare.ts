// Two benchmarks side by side. The logarithms of a job's samples are taken as normal, with one variance in both runs.
import { type Measurement, middle } from './measure.ts';
import { describeJob, describePlace } from './report.ts';
import type { Benchmark } from './run.ts';
import { studentQuantile } from './student.ts';

export type Timing = Omit<Measurement, 'bytes' | 'flops' | 'stepsPerSecond'>;

type Machine = Partial<Pick<Benchmark, 'adapter' | 'processor' | 'software' | 'peaks'>>;
/** For each back end. */
type Drift = Record<string, number | undefined>;

export interface Ratio {
  job: string;
  backend: string;
  /** The new time for a unit of work over the old. */
  ratio: number;
  /** Null where each run has one sample, and so no spread. */
  interval: [low: number, high: number] | null;
}

export interface Comparison {
  ratios: Ratio[];
  /** The measurements that have no match in the other run. */
  onlyOld: string[];
  onlyNew: string[];
}

/** The chance that any interval of a comparison misses its true ratio. */
const RISK = 0.05;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function logTimes({ samples, trials, iterations }: Timing): { mean: number; squares: number; count: number } {
  const logs = samples.map((time) => Math.log(time / trials / iterations));
  const mean = sum(logs) / logs.length;
  return { mean, squares: sum(logs.map((log) => (log - mean) ** 2)), count: logs.length };
}

/** The share of a sample that is set-up, at least and at most. It was timed only once, and by the first releases never. */
function setUpShares({ milliseconds: { setUp }, samples }: Timing): number[] {
  if (setUp === undefined) return [0, 1 / 3];
  return [1 / 2, 2].map((factor) => Math.min(0.9, (factor * setUp) / middle(samples, Number)));
}

/** A run of fewer steps spreads its set-up over less work, and so may seem slower by this much, in logarithms. */
function setUpEffect(pair: Timing[]): number {
  if (pair[0].iterations === pair[1].iterations) return 0;
  const [old, now] = pair.map((timing) => setUpShares(timing).map((share) => Math.log1p(-share)));
  return Math.max(...old.flatMap((one) => now.map((other) => Math.abs(one - other))));
}

/** By how much the machine itself was slower in the new run, in logarithms. It is 0 between different machines. */
export function driftBetween(old: Machine, now: Machine): Drift {
  const isSame = old.adapter === now.adapter && old.processor === now.processor;
  const [before, after] = [old, now].map(({ peaks }) =>
    Array.isArray(peaks) ? sum(peaks.map(Math.log)) / peaks.length : Number.NaN,
  );
  const webgpu = (isSame && before - after) || 0;
  // Only a software driver's speed is that of the processor.
  return { webgpu, cpu: now.software ? webgpu : 0 };
}

function ratioOf(pair: Timing[], risk: number, drift = 0): Ratio {
  const [old, now] = pair.map(logTimes);
  const [shift, freedom] = [now.mean - old.mean, old.count + now.count - 2];
  const error = Math.sqrt(((old.squares + now.squares) / freedom) * (1 / old.count + 1 / now.count));
  const reach = freedom > 0 ? studentQuantile(1 - risk, freedom) * error + setUpEffect(pair) : undefined;
  return {
    job: describeJob(pair[1]),
    backend: [...new Set(pair.map(describePlace))].join(' → '),
    ratio: Math.exp(shift),
    interval:
      reach === undefined
        ? null
        : [Math.exp(shift - reach - Math.max(drift, 0)), Math.exp(shift + reach - Math.min(drift, 0))],
  };
}

const jobKey = (timing: Timing): string =>
  [describeJob(timing), timing.problem, timing.backend.name, timing.rowGenerator].join();

/** Jobs that ran the same kernel are matched first. The rest may still match: machines differ in their default. */
export function compare(old: readonly Timing[], now: readonly Timing[], drift: Drift = {}): Comparison {
  const [left, matches] = [new Set(old), new Map<Timing, Timing>()];
  for (const keyOf of [(timing: Timing): string => `${jobKey(timing)} ${timing.backend.kernel}`, jobKey]) {
    for (const timing of now.filter((each) => !matches.has(each))) {
      const match = [...left].find((other) => keyOf(other) === keyOf(timing));
      if (match && left.delete(match)) matches.set(timing, match);
    }
  }
  const name = (timing: Timing): string => `${describeJob(timing)} on ${describePlace(timing)}`;
  return {
    ratios: now.flatMap((timing) => {
      const match = matches.get(timing);
      return match ? ratioOf([match, timing], RISK / matches.size, drift[timing.backend.name]) : [];
    }),
    onlyOld: [...left].map(name),
    onlyNew: now.filter((timing) => !matches.has(timing)).map(name),
  };
}
