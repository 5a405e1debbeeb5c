import { breather } from '../core/pacing.ts';

/** Summaries over the trials, with one entry for each recorded step. */
export interface TrialStatistics {
  /** The recorded iterations. */
  steps: number[];
  mean: Float64Array;
  min: Float64Array;
  max: Float64Array;
  /** Interpolated linearly between order statistics, as NumPy and R do by default. */
  quantiles: { probability: number; values: Float64Array }[];
}

function quantile(sorted: Float64Array, probability: number): number {
  const position = probability * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

type Histories = [errors: Float64Array, steps: number[], probabilities: readonly number[]];

/** Yields after each record. */
function* summarizing(...[errors, steps, probabilities]: Histories): Generator<void, TrialStatistics> {
  const records = steps.length;
  const trials = errors.length / records;
  const series = (): Float64Array => new Float64Array(records);
  const [mean, min, max] = [series(), series(), series()];
  const quantiles = probabilities.map((probability) => ({ probability, values: series() }));
  const column = new Float64Array(trials);
  for (let i = 0; i < records; i++) {
    let sum = 0;
    for (let t = 0; t < trials; t++) {
      column[t] = errors[t * records + i];
      sum += column[t];
    }
    column.sort();
    min[i] = column[0];
    max[i] = column[trials - 1];
    // Rounding can put the mean of equal values an ulp outside them.
    mean[i] = Math.min(Math.max(sum / trials, min[i]), max[i]);
    for (const { probability, values } of quantiles) values[i] = quantile(column, probability);
    yield;
  }
  return { steps, mean, min, max, quantiles };
}

/** `errors` is trial-major, with one entry for each of `steps`. */
export function summarize(...histories: Histories): TrialStatistics {
  for (const work = summarizing(...histories); ; ) {
    const { done, value } = work.next();
    if (done) return value;
  }
}

/** The same, without holding the event loop. */
export async function summarizeInTurns(...histories: Histories): Promise<TrialStatistics> {
  const breathe = breather();
  for (const work = summarizing(...histories); ; await breathe()) {
    const { done, value } = work.next();
    if (done) return value;
  }
}
