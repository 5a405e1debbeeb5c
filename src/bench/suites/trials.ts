import { problems, runTrials } from '../../index.ts';
import { faultIn, type Job, type Label, type Outcome, type Place } from '../job.ts';

export interface TrialGrid {
  rows: number;
  cols: number[];
  /** By default three sizes of batch. */
  trials?: number[];
}

/** The largest default batch holds this many floats of iterates. */
const MAX_FLOATS = 2 ** 22;
/** Rounding moves a float32 iterate by far less, and one wrong row by more. */
const ALLOWED = 1e-3;

/** 2SRK on nearly parallel rows. A step takes three inner products, and adds two rows to x. */
export function trialJobs({ rows, cols: widths, trials: counts }: TrialGrid, places: Place[]): Job[] {
  return widths.flatMap((cols) => {
    const { A, b, solution } = problems.uniform({ rows, cols, c: 0.9, seed: 1 });
    const truths = new Map<string, Float64Array>();

    async function truthOf(firstTrial: number, iterations: number): Promise<Float64Array> {
      const key = `${[firstTrial, iterations]}`;
      const options = { firstTrial, iterations, recordEvery: iterations, trials: 1, solution, seed: 1 };
      const x = truths.get(key) ?? (await runTrials(A, b, { ...options, backend: 'reference' })).x;
      truths.set(key, x);
      return x;
    }

    const jobOf = (trials: number, place: Place, rowGenerator?: Label['rowGenerator']): Job => ({
      label: { suite: 'trials', problem: 'coherent', rows, cols, trials, rowGenerator },
      async run(iterations): Promise<Outcome> {
        const options = {
          ...place,
          rowGenerator,
          trials,
          iterations,
          recordEvery: iterations,
          solution,
          seed: 1,
        };
        const { backend, x, max } = await runTrials(A, b, options);
        return {
          backend,
          bytes: 4 * cols * (rows + 2 * trials),
          flops: 10 * cols * trials * iterations,
          // The reference repeats only the last trial. But every step is a projection, so all must come nearer.
          fault: async () =>
            max[1] < max[0]
              ? faultIn(x.subarray(-cols), await truthOf(trials - 1, iterations), ALLOWED)
              : 'a trial came no nearer to the solution',
        };
      },
    });
    const batches = new Set(counts ?? [40, 1024, Math.min(65_536, Math.ceil(MAX_FLOATS / cols))]);
    return [...batches].flatMap((trials) =>
      places.flatMap((place) =>
        place.backend === 'cpu'
          ? jobOf(trials, place)
          : (['host', 'device'] as const).map((rowGenerator) => jobOf(trials, place, rowGenerator)),
      ),
    );
  });
}
