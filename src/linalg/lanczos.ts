// Lanczos's method: the extreme eigenvalues of a symmetric matrix, and a summary of the others, from its products. It
// keeps no basis. Rounding then repeats values that have converged, and splits their shares, which does no harm here.

import type { LinearMap } from '../core/maps.ts';
import type { Pause } from '../core/pacing.ts';
import { randomStream } from '../core/random.ts';
import { addScaled, divided, dot, norm } from '../core/vector.ts';
import { type Modes, tridiagonalModes } from './tridiagonal.ts';

export interface Iteration {
  /** Gives a new vector. */
  times(v: Float64Array): Float64Array;
  readonly start: Float64Array;
  readonly maxSteps: number;
  /** Is asked whenever the steps have doubled. */
  hasSettled(now: Modes, before: Modes): boolean;
}

/** A random stream that the test problems do not use. Otherwise the start vector would equal their first row. */
const STREAM = 7;

export function randomVector(length: number, seed: number): Float64Array {
  return new Float64Array(length).map(randomStream(seed, STREAM).normal);
}

/** Estimates eigenvalues, and how the square of `start` splits among their eigenvectors. */
export async function lanczos(iteration: Iteration, pause: Pause): Promise<Modes & { settled: boolean }> {
  const { times, start, maxSteps, hasSettled } = iteration;
  const [diagonal, beside] = [new Float64Array(maxSteps), new Float64Array(maxSteps)];
  let [last, current]: Float64Array[] = [start, divided(start, norm(start))];
  let before: Modes | undefined;
  for (let steps = 1; ; steps++) {
    const next = times(current);
    const size = norm(next);
    addScaled(next, -(beside[steps - 2] ?? 0), last);
    diagonal[steps - 1] = dot(next, current);
    addScaled(next, -diagonal[steps - 1], current);
    beside[steps - 1] = norm(next);
    const isExhausted = !(beside[steps - 1] > 16 * Number.EPSILON * size);
    if (isExhausted || steps === maxSteps || (steps >= 8 && (steps & (steps - 1)) === 0)) {
      const now = await tridiagonalModes(diagonal.subarray(0, steps), beside.subarray(0, steps - 1), pause);
      const settled = isExhausted || (before !== undefined && hasSettled(now, before));
      if (settled || steps === maxSteps) return { ...now, settled };
      before = now;
    }
    [last, current] = [current, divided(next, beside[steps - 1])];
    await pause();
  }
}

export function largestOf({ values }: Modes): number {
  return values[values.length - 1];
}

/** The square of the largest singular value, to nearly all digits; Infinity if that overflows. */
export async function squaredNormOf(map: LinearMap, pause: Pause): Promise<number> {
  const modes = await lanczos(
    {
      times: (v) => map.transposeTimes(map.times(v)),
      start: randomVector(map.cols, 0),
      maxSteps: 1024,
      hasSettled: (now, before) => largestOf(now) <= largestOf(before) * (1 + 1e-12),
    },
    pause,
  );
  return largestOf(modes) || Infinity;
}
