import { CORRUPTION } from '../core/fresh.ts';
import { NON_NEGATIVE, type Rule, SEED, SHARE, wholeNumber } from '../core/options.ts';
import { randomStream } from '../core/random.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { readVector } from '../core/read-vector.ts';
import { matrixTimes } from '../core/rows.ts';
import type { DenseMatrix, Matrix, ResultVector } from '../core/types.ts';
import { addScaled, norm, type Parts, toResultVector } from '../core/vector.ts';

export interface ProblemOptions {
  /** Default 1. */
  seed?: number;
  /** The standard deviation of the normal noise added to each entry of b. Default 0. */
  noise?: number;
  /** The share of b's entries that get normal noise of ten times its root mean square. Under 0.5; default 0. */
  corrupt?: number;
}

export interface Problem<
  A extends Matrix = DenseMatrix<Float64Array>,
  V extends ResultVector = Float64Array,
> {
  A: A;
  b: V;
  solution: V;
  /** The norm of the noise, without the corruption, as the option of `solve` with this name wants it. */
  noiseLevel: number;
  /** The rows that are corrupt, counted from 0, in rising order. */
  corruptRows: number[];
}

export const PROBLEM_RULES: Record<keyof ProblemOptions, Rule> = {
  seed: SEED,
  noise: NON_NEGATIVE,
  corrupt: SHARE,
};
export const SIZE: Rule = wholeNumber(1, 2 ** 31 - 1);

function corruptSome(b: Float64Array, parts: Parts, share: number, seed: number): number[] {
  const [random, rows] = [randomStream(seed, 3), b.length / parts];
  const deviation = (CORRUPTION * norm(b)) / Math.sqrt(b.length);
  const chosen: number[] = [];
  // Each row is taken with the chance that it is among those still wanted.
  for (let row = 0, wanted = Math.round(share * rows); chosen.length < wanted; row++) {
    if (random.uniform() * (rows - row) >= wanted - chosen.length) continue;
    for (let part = 0; part < parts; part++) b[row * parts + part] += deviation * random.normal();
    chosen.push(row);
  }
  return chosen;
}

/** Works out b. The noise and the corruption have streams of their own, so A and the solution do not depend on them. */
export function completeProblem<A extends Matrix, V extends ResultVector>(
  A: A,
  solution: V,
  { seed = 1, noise = 0, corrupt = 0 }: ProblemOptions,
): Problem<A, V> {
  const matrix = readMatrix(A);
  const { parts } = matrix;
  const b = matrixTimes(matrix, readVector(solution, 'solution', matrix, 'cols'));
  const random = randomStream(seed, 2);
  const errors = b.map(() => (noise * random.normal()) / Math.sqrt(parts));
  addScaled(b, 1, errors);
  const corruptRows = corruptSome(b, parts, corrupt, seed);
  return { A, b: toResultVector(b, parts) as V, solution, noiseLevel: norm(errors), corruptRows };
}
