import { setTimeout as sleep } from 'node:timers/promises';

export interface Sample {
  readonly milliseconds: number;
  /** The relative error that the run reached; NaN where there is none to find. */
  readonly error: number;
}

export interface Contender {
  readonly name: string;
  /** Runs once, and is not warmed up. */
  readonly slow?: boolean;
  run(): Promise<Sample>;
}

interface Standing {
  readonly median: number;
  readonly error: number;
}

/** A tool that is not on this machine. Any other failure ends the benchmark. */
export class Missing extends Error {}

const ROUNDS = 7;
/** BLAS threads spin for a while after a call, and would slow the next contender. */
const SETTLE_MS = 150;

export const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Times `work`, and then finds the error of what it gave. */
export function timed<Result>(
  name: string,
  work: () => Result | Promise<Result>,
  errorOf: (result: Result) => number,
): Contender {
  return {
    name,
    async run(): Promise<Sample> {
      const start = performance.now();
      const result = await work();
      return { milliseconds: performance.now() - start, error: errorOf(result) };
    },
  };
}

/** Runs the contenders in turn, round after round, each timed run right after an untimed one. */
export async function race(
  title: string,
  contenders: Contender[],
  steps?: number,
): Promise<Map<string, Standing>> {
  console.log(`\n${title}`);
  const samples = new Map(contenders.map((contender): [Contender, Sample[]] => [contender, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [contender, taken] of samples) {
      if (contender.slow && round > 0) continue;
      try {
        await sleep(SETTLE_MS);
        if (!contender.slow) await contender.run();
        taken.push(await contender.run());
      } catch (error) {
        if (!(error instanceof Missing)) throw error;
        console.log(`  ${contender.name.padEnd(36)} missing: ${error.message}`);
        samples.delete(contender);
      }
    }
  }
  const standings = new Map<string, Standing>();
  for (const [{ name }, taken] of samples) {
    const times = taken.map(({ milliseconds }) => milliseconds);
    const standing = { median: median(times), error: Math.max(...taken.map(({ error }) => error)) };
    standings.set(name, standing);
    const spread =
      times.length > 1 ? `${Math.min(...times).toFixed(1)} to ${Math.max(...times).toFixed(1)}` : 'one run';
    const error = Number.isNaN(standing.error) ? '' : `error ${standing.error.toExponential(1)}`;
    const rate = steps ? `  ${(steps / standing.median / 1e3).toFixed(1)} M steps/s` : '';
    console.log(
      `  ${name.padEnd(36)} ${standing.median.toFixed(1).padStart(8)} ms ${`(${spread})`.padEnd(20)} ${error}${rate}`,
    );
  }
  return standings;
}

/** A time means nothing if its run did less than the others. */
export function requireAccuracy(standings: Map<string, Standing>, low: number, high: number): void {
  for (const [name, { error }] of standings) {
    if (!(error >= low && error <= high))
      throw new Error(`${name} reached ${error}, outside ${low} to ${high}.`);
  }
}

export function target(
  description: string,
  value: number,
  goal: { atLeast: number } | { atMost: number },
): void {
  const [met, wanted] =
    'atLeast' in goal
      ? [value >= goal.atLeast, `≥ ${goal.atLeast}`]
      : [value <= goal.atMost, `≤ ${goal.atMost}`];
  const verdict = Number.isNaN(value)
    ? 'not measured'
    : `${Number(value.toPrecision(3))} (target ${wanted}: ${met ? 'met' : 'MISSED'})`;
  console.log(`  → ${description}: ${verdict}`);
}

export function speedTarget(
  standings: Map<string, Standing>,
  ours: string,
  peer: string,
  atLeast: number,
): void {
  const time = (name: string): number => standings.get(name)?.median ?? Number.NaN;
  target(`${ours} against ${peer}`, time(peer) / time(ours), { atLeast });
}
