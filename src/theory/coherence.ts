import { rowValues } from '../core/matrix.ts';
import { readMatrix } from '../core/read-matrix.ts';
import type { DenseMatrix } from '../core/types.ts';
import { unitRows } from '../core/unit-rows.ts';
import { dot } from '../core/vector.ts';

/** The paper's δ and Δ: the least and greatest |⟨a_r, a_s⟩| over distinct unit rows. */
export function coherence(A: DenseMatrix<Float64Array>): { delta: number; Delta: number } {
  const { matrix, ids, norms } = unitRows(readMatrix(A));
  let [delta, Delta] = [1, 0];
  for (let r = 0; r < ids.length; r++) {
    for (let s = 0; s < r; s++) {
      const mu = Math.abs(dot(rowValues(matrix, ids[r]), rowValues(matrix, ids[s]))) / (norms[r] * norms[s]);
      [delta, Delta] = [Math.min(delta, mu), Math.max(Delta, mu)];
    }
  }
  return { delta, Delta };
}
