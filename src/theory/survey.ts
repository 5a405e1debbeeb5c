// What `analyze` needs to learn of A. It does so by factoring (factored.ts) or, for a large A, by iterating
// (iterated.ts).
import type { HeldMatrix } from '../backends/backend.ts';
import { rowStart, type StoredMatrix } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { divided, norm } from '../core/vector.ts';
import type { Modes } from '../linalg/tridiagonal.ts';
import type { PairTally } from './pairs.ts';

export interface Subject {
  /** The unit rows. */
  readonly matrix: StoredMatrix;
  readonly held: HeldMatrix;
  readonly maxPairs: number;
  readonly seed: number;
  readonly pause: Pause;
}

/** The conditioning of A once each unit row is multiplied by its entry of `rowFactors(weights)`. */
export interface Condition {
  /** ‖·‖_F²/σ_min², whatever the rank. */
  readonly R: number;
  readonly rank: number;
  /** False if an iteration stopped early. The true R and step counts may then be larger, and the rank smaller. */
  readonly settled: boolean;
}

/** For pairs that are drawn in proportion to the product of their rows' weights. Π projects onto a pair's span. */
export interface Survey extends Condition {
  readonly tally: PairTally;
  readonly estimated: boolean;
  /** The least eigenvalue of E[Π]. */
  readonly least: number;
  /**
   * The eigenvalues of E[Π], and how a squared error splits among them: a random error in `modes`, and the caller's in
   * `errorModes`.
   */
  readonly modes: Modes;
  readonly errorModes?: Modes;
  /** Remark 2's Q, where the weights are equal and no correlation is negative. */
  readonly Q?: number;
}

export interface Surveyor {
  condition(subject: Subject, weights: Float64Array): Promise<Condition>;
  survey(subject: Subject, weights: Float64Array, error?: Float64Array): Promise<Survey>;
}

/** For each row, the weight of all the others. It is summed, since to subtract one from the total could cancel. */
export function weightsOfOthers(weights: Float64Array): Float64Array {
  const others = new Float64Array(weights.length);
  for (let j = 1; j < weights.length; j++) others[j] = others[j - 1] + weights[j - 1];
  for (let j = weights.length - 2, after = 0; j >= 0; j--) {
    after += weights[j + 1];
    others[j] += after;
  }
  return others;
}

/** The root of the chance that each row is the first of a pair, as in the paper's Remark 4. */
export function rowFactors(weights: Float64Array): Float64Array {
  const others = weightsOfOthers(weights);
  const factors = weights.map((weight, j) => Math.sqrt(weight * (others[j] || 1)));
  return divided(factors, norm(factors));
}

/** The rows `ids`, each over its divisor. The rows left out must be zero. */
export function dividedRows(matrix: StoredMatrix, ids: Uint32Array, divisors: Float64Array): StoredMatrix {
  const { cols, parts, sparse } = matrix;
  const indptr = new Uint32Array(ids.length + 1);
  for (let i = 0; i < ids.length; i++)
    indptr[i + 1] = indptr[i] + rowStart(matrix, ids[i] + 1) - rowStart(matrix, ids[i]);
  const values = new Float64Array(indptr[ids.length] * parts);
  const indices = new Uint32Array(sparse ? indptr[ids.length] : 0);
  for (let i = 0; i < ids.length; i++) {
    const [from, to] = [rowStart(matrix, ids[i]), rowStart(matrix, ids[i] + 1)];
    for (let k = from * parts, at = indptr[i] * parts; k < to * parts; k++)
      values[at++] = matrix.values[k] / divisors[i];
    if (sparse) indices.set(sparse.indices.subarray(from, to), indptr[i]);
  }
  return { rows: ids.length, cols, parts, values, sparse: sparse && { indptr, indices } };
}
