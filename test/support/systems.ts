import { randomStream } from '../../src/core/random.ts';

export const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);
export const norm = (a) => Math.sqrt(dot(a, a));
export const distance = (a, b) => norm(Array.from(a, (value, j) => value - b[j]));
export const relativeError = (x, truth) => distance(x, truth) / norm(Array.from(truth));
export const addTo = (a, factor, b) => a.map((value, j) => value + factor * b[j]);
export const multiply = (A, x) => A.map((row) => dot(row, x));
export const list = (length, make) => Array.from({ length }, (_, i) => make(i));

/** Rows with entries uniform on [c, 1], each times `rowScale(i)`, and a consistent b. */
export function realSystem({ m, n, c = -1, seed = 1, rowScale = (_) => 1 }) {
  const random = randomStream(seed);
  const A = list(m, (i) => list(n, () => rowScale(i) * (c + (1 - c) * random.uniform())));
  const solution = list(n, random.normal);
  return { A, b: multiply(A, solution), solution, x0: list(n, random.normal) };
}

/** The row of `result.errors` or `result.x` that belongs to one trial. */
export function ofTrial(values, trial, trials) {
  const length = values.length / trials;
  return values.slice(trial * length, (trial + 1) * length);
}
