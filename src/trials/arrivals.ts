// When trials reach a tolerance, and what their sample says of all such trials.

/** The 97.5% point of the normal distribution, and of Student's with one and two degrees of freedom. */
const NORMAL_POINT = 1.959963984540054;
const FIRST_STUDENT_POINTS = [12.706204736174694, 4.302652729749462];

/**
 * A value with its 95% interval. Infinity stands for "past the end of the run", and `low` is then all that is known.
 */
export interface Estimate {
  readonly value: number;
  readonly low: number;
  readonly high: number;
}

export interface Arrivals {
  /** The number of trials that reached the tolerance. */
  readonly reached: number;
  /** Of the steps that all trials need, with those that did not get there. */
  readonly median: Estimate;
  readonly mean: Estimate;
}

/** `errors` is trial-major, with one entry for each of `steps`. */
export function stepsToTolerance(
  errors: Float64Array,
  steps: readonly number[],
  tolerance: number,
): Float64Array {
  return new Float64Array(errors.length / steps.length || 0).map((_, t) => {
    const history = errors.subarray(t * steps.length, (t + 1) * steps.length);
    return steps[history.findIndex((error) => error <= tolerance * history[0])] ?? Infinity;
  });
}

/** Student's 97.5% point, by Cornish and Fisher's series: within 0.2% from three degrees of freedom on. */
function studentPoint(freedom: number): number {
  const z2 = NORMAL_POINT ** 2;
  const terms = [
    (z2 + 1) / 4,
    ((5 * z2 + 16) * z2 + 3) / 96,
    (((3 * z2 + 19) * z2 + 17) * z2 - 15) / 384,
    ((((79 * z2 + 776) * z2 + 1482) * z2 - 1920) * z2 - 945) / 92160,
  ];
  const excess = terms.reduceRight((sum, term) => (sum + term) / freedom, 0);
  return FIRST_STUDENT_POINTS[freedom - 1] ?? NORMAL_POINT * (1 + excess);
}

/** One trial shows no spread, and so bounds nothing. */
export function meanOf(values: Float64Array): Estimate {
  const { length } = values;
  const value = values.reduce((sum, each) => sum + each, 0) / length;
  if (length < 2) return { value, low: 0, high: Infinity };
  const squares = values.reduce((sum, each) => sum + (each - value) ** 2, 0);
  const margin = studentPoint(length - 1) * Math.sqrt(squares / (length - 1) / length);
  return { value, low: Math.max(0, value - margin), high: value + margin };
}

/** The largest k for which fewer than k of `count` trials fall under the true median with a chance of 2.5% at most. */
function medianRank(count: number): number {
  let [k, logChance, total] = [0, -count * Math.LN2, 0];
  for (; total + Math.exp(logChance) <= 0.025; k++) {
    total += Math.exp(logChance);
    logChance += Math.log((count - k) / (k + 1));
  }
  return k;
}

/**
 * A trial arrived after one record and by the next, or else after the last. So the low end of each interval takes
 * every trial at its earliest, and the high end at its latest.
 */
export function summarizeArrivals(arrivals: Float64Array, steps: readonly number[]): Arrivals {
  const before = new Map(steps.map((step, i) => [step, steps[Math.max(0, i - 1)]]));
  const latest = arrivals.toSorted();
  const earliest = latest.map((step) => before.get(step) ?? steps[steps.length - 1]);
  const [count, rank] = [latest.length, medianRank(latest.length)];
  const reached = latest.filter(Number.isFinite).length;
  const never = Infinity;
  return {
    reached,
    median: {
      value: (latest[(count - 1) >> 1] + latest[count >> 1]) / 2,
      low: earliest[rank - 1] ?? 0,
      high: latest[count - rank] ?? never,
    },
    mean: {
      ...(reached === count ? meanOf(latest) : { value: never, high: never }),
      low: meanOf(earliest).low,
    },
  };
}
