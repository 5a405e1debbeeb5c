// The expected error of 2SRK, step by step. Π projects onto the span of a random pair of rows, and E[Π] is its mean.
// Let m be the mean squared error along an eigenvector of E[Π] with eigenvalue λ, and w = λ(1 − λ). A step keeps
// (1 − λ)²·m in place, and spills w·m into other directions. The forecast shares out all that is spilt in proportion
// to w. That is its one approximation: the total after one step is exact.

import type { Pause } from '../core/pacing.ts';
import { dot, scale } from '../core/vector.ts';
import type { Modes } from '../linalg/tridiagonal.ts';

/**
 * The forecast takes many steps at once, in strides. A stride changes the mean squared error, and the step count, by
 * about this fraction at most.
 */
const STRIDE = 0.04;
/** The curve gets a point whenever this fraction of all its steps, or of its whole fall on a log scale, has passed. */
const SPACING = 0.01;

export interface Forecast {
  steps: number[];
  /** The root mean square error at each of `steps`, as a fraction of the starting error. */
  errors: number[];
}

class Recursion {
  /** The m of each direction that steps can shrink, over their sum. */
  private readonly squares: Float64Array;
  private readonly values: Float64Array;
  private readonly logRates: Float64Array;
  /** Σ (1 − λ)²ᵏ over the steps k of a stride, for each direction. */
  private readonly spans: Float64Array;
  private readonly spills: Float64Array;
  /** The share of all that is spilt that each direction gets. */
  private readonly intakes: Float64Array;
  /** The logarithm of the sum that `squares` has been divided by. */
  logTotal = 0;

  constructor(all: Modes, start: Modes) {
    // An iteration finds other eigenvalues from each start, whose directions then follow those of `all`.
    const first = start.values === all.values ? 0 : all.values.length;
    const padded = (values: Float64Array, at: number): Float64Array => {
      const out = new Float64Array(first + start.values.length);
      out.set(values, at);
      return out;
    };
    this.values = padded(all.values, 0).map((value, i) =>
      Math.min(1, i < first ? value : start.values[i - first]),
    );
    this.squares = padded(start.shares, first).map((share, i) => (this.values[i] > 0 ? share : 0));
    this.logRates = this.values.map((value) => 2 * Math.log1p(-value));
    this.spans = new Float64Array(this.values.length);
    this.spills = this.values.map((value) => value * (1 - value));
    this.intakes = padded(all.shares, 0).map((share, i) => share * this.spills[i]);
    scale(this.intakes, 1 / (sum(this.intakes) || 1));
    this.rescale();
  }

  /** The share of the total that the next step takes away. */
  get fall(): number {
    return dot(this.values, this.squares);
  }

  /** Takes the spill to be the same in each of the steps, which is exact for one. */
  advance(steps: number): void {
    const { squares, values, spills, intakes, logRates, spans } = this;
    let fromStart = 0;
    let net = 0;
    for (let i = 0; i < values.length; i++) {
      if (values[i] === 0) continue;
      spans[i] = -Math.expm1(steps * logRates[i]) / (values[i] * (2 - values[i]));
      fromStart += spills[i] * spans[i] * squares[i];
      // What comes in is partly spilt again within the stride.
      net += intakes[i] * (steps - ((1 - values[i]) / (2 - values[i])) * (steps - spans[i]));
    }
    const spilt = net && fromStart / net;
    for (let i = 0; i < values.length; i++)
      squares[i] =
        Math.max(0, squares[i] * (1 - spans[i] * values[i] * (2 - values[i]))) +
        intakes[i] * spans[i] * spilt;
    this.rescale();
  }

  private rescale(): void {
    const total = sum(this.squares);
    this.logTotal += Math.log(total);
    scale(this.squares, 1 / (total || 1));
  }
}

function sum(values: Float64Array): number {
  return values.reduce((total, value) => total + value, 0);
}

/**
 * `all` has the eigenvalues of E[Π] with their multiplicities, and `start` the first error. If too much of that lies
 * where no step reaches, `expected` is Infinity and the curve goes on until the rest has fallen by the tolerance.
 */
export async function forecastOf(
  all: Modes,
  start: Modes,
  tolerance: number,
  pause: Pause,
): Promise<{ expected: number; forecast: Forecast }> {
  const recursion = new Recursion(all, start);
  const total = sum(start.shares);
  const stuck = Math.sqrt(sum(start.shares.filter((_, i) => start.values[i] === 0)));
  const arrives = stuck < tolerance * Math.sqrt(total);
  const goal =
    2 * Math.log(tolerance) + (arrives ? Math.log(total - (stuck / tolerance) ** 2) : recursion.logTotal);
  const path = [{ step: 0, level: recursion.logTotal }];
  for (let { step, level } = path[0]; level > goal; path.push({ step, level })) {
    const steps = Math.max(1, Math.floor(STRIDE * Math.min(step, 1 / recursion.fall)));
    recursion.advance(steps);
    const needed =
      recursion.logTotal < goal
        ? Math.max(1, Math.ceil((steps * (level - goal)) / (level - recursion.logTotal)))
        : steps;
    [step, level] = [step + needed, level + (needed / steps) * (recursion.logTotal - level)];
    if (needed < steps) level = Math.min(level, goal);
    await pause();
  }

  const [first, last] = [path[0], path[path.length - 1]];
  let kept = first;
  const points = path.filter((point) => {
    const isFar =
      point.step - kept.step >= SPACING * last.step ||
      kept.level - point.level >= SPACING * (first.level - goal);
    if (isFar) kept = point;
    return isFar || point === first || point === last;
  });
  const errorAt = ({ level }: typeof first): number => Math.hypot(Math.exp(level / 2), stuck);
  return {
    expected: arrives ? last.step : Infinity,
    forecast: {
      steps: points.map(({ step }) => step),
      errors: points.map((point) => errorAt(point) / errorAt(first)),
    },
  };
}
