// A random system for each trial. Any entry can be drawn by itself, so a kernel makes just the rows that it steps on.
// Entries are float32 numbers, from operations that WebAssembly repeats bit for bit and a GPU to rounding.

import { drawWord, type StreamKey, stepState } from './random.ts';
import { dot, norm } from './vector.ts';

export interface FreshProblem {
  readonly rows: number;
  /** An entry is `mean + spread·z`, where z is standard normal, or else uniform on (−1, 1). */
  readonly isNormal: boolean;
  readonly mean: number;
  readonly spread: number;
  /** The deviations of the solution's entries, and of the noise in b. */
  readonly solutionScale: number;
  readonly noise: number;
  /** The share of corrupt rows, times 2³². They are spread evenly. */
  readonly corruptShare: number;
}

/** A corrupt entry of b gets normal noise of this many times b's root mean square. */
export const CORRUPTION = 10;

/** The states of the generator for the solution and for row 0. Those under 2³¹ are for steps. */
const [SOLUTION, FIRST_ROW] = [2 ** 32 - 1, 2 ** 31 + 2 ** 30];
export const MAX_FRESH_ROWS = 2 ** 30 - 1;

const round = Math.fround;

/** Taylor's series in the square of t: of sin(πt/2)/t, and of ln((1 + t)/(1 − t))/t. The highest term is first. */
const SINE = [-3.5988432e-6, 1.6044118e-4, -4.6817541e-3, 7.9692626e-2, -0.6459641, 1.5707963];
const LOGARITHM = [2 / 9, 2 / 7, 2 / 5, 2 / 3, 2];

function oddSeries(terms: readonly number[], t: number): number {
  return round(t * terms.reduce((sum, term) => round(round(sum * round(t * t)) + round(term)), 0));
}

/** On (−1, 1), and never 0. */
function uniformOf(word: number): number {
  return ((word >> 8) | 1) / 2 ** 23;
}

/** Number `index` of a state, by Box and Muller's method. */
function normalAt(key: StreamKey, state: number, index: number): number {
  const u = Math.abs(uniformOf(drawWord(key, state, 2 * index)));
  const exponent = Math.floor(Math.log2(u / 0.75));
  const fraction = u / 2 ** exponent;
  const log = round(
    round(exponent * round(Math.LN2)) + oddSeries(LOGARITHM, round((fraction - 1) / round(fraction + 1))),
  );
  return round(round(Math.sqrt(-2 * log)) * oddSeries(SINE, uniformOf(drawWord(key, state, 2 * index + 1))));
}

export function freshSolution({ solutionScale }: FreshProblem, key: StreamKey, cols: number): Float64Array {
  return new Float64Array(cols).map((_, j) => solutionScale * normalAt(key, stepState(key, SOLUTION), j));
}

/** What b's root mean square is expected to be, given the solution. */
function typicalRhs({ isNormal, mean, spread, noise }: FreshProblem, solution: Float64Array): number {
  const sum = solution.reduce((total, value) => total + value);
  return Math.hypot(mean * sum, (spread * norm(solution)) / Math.sqrt(isNormal ? 1 : 3), noise);
}

/** Writes a row to `out`, and gives its entry of b. The first of a row's numbers is for its noise. */
export function freshRow(
  problem: FreshProblem,
  key: StreamKey,
  row: number,
  solution: Float64Array,
  out: Float64Array,
): number {
  const { isNormal, mean, spread, noise, corruptShare } = problem;
  const state = stepState(key, FIRST_ROW + row);
  for (let j = 0; j < out.length; j++) {
    const z = isNormal ? normalAt(key, state, j + 1) : uniformOf(drawWord(key, state, 2 * (j + 1)));
    out[j] = round(round(mean) + round(round(spread) * z));
  }
  const isCorrupt = Math.imul(row, corruptShare) >>> 0 < corruptShare;
  const deviation = isCorrupt ? Math.hypot(noise, CORRUPTION * typicalRhs(problem, solution)) : noise;
  return dot(out, solution) + deviation * normalAt(key, state, 0);
}
