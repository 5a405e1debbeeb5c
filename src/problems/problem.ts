import { NON_NEGATIVE, type Rule, SEED, wholeNumber } from '../core/options.ts';
import { randomStream } from '../core/random.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { readVector } from '../core/read-vector.ts';
import { matrixTimes } from '../core/rows.ts';
import type { DenseMatrix, Matrix, ResultVector } from '../core/types.ts';
import { addScaled, norm, toResultVector } from '../core/vector.ts';

export interface ProblemOptions {
  /** Default 1. */
  seed?: number;
  /** The standard deviation of the normal noise added to each entry of b. Default 0. */
  noise?: number;
}

export interface Problem<
  A extends Matrix = DenseMatrix<Float64Array>,
  V extends ResultVector = Float64Array,
> {
  A: A;
  b: V;
  solution: V;
  /** ‖b − A·solution‖₂, as the option of `solve` with this name wants it. */
  noiseLevel: number;
}

export const PROBLEM_RULES: Record<keyof ProblemOptions, Rule> = { seed: SEED, noise: NON_NEGATIVE };
export const SIZE: Rule = wholeNumber(1, 2 ** 31 - 1);

/** Works out b. The noise has a stream of its own, so A and the solution do not depend on it. */
export function completeProblem<A extends Matrix, V extends ResultVector>(
  A: A,
  solution: V,
  { seed = 1, noise = 0 }: ProblemOptions,
): Problem<A, V> {
  const matrix = readMatrix(A);
  const { parts } = matrix;
  const b = matrixTimes(matrix, readVector(solution, 'solution', matrix, 'cols'));
  const random = randomStream(seed, 2);
  const errors = b.map(() => (noise * random.normal()) / Math.sqrt(parts));
  addScaled(b, 1, errors);
  return { A, b: toResultVector(b, parts) as V, solution, noiseLevel: norm(errors) };
}
