/**
 * Solves a small square system by Gauss–Jordan elimination with partial pivoting, and overwrites it. `matrix` is stored
 * by rows. An unknown that has no pivot is 0.
 */
export function eliminate(matrix: Float64Array, b: Float64Array): Float64Array {
  const n = b.length;
  const pivots = new Int32Array(n).fill(-1);
  const isUsed = new Uint8Array(n);
  for (let j = 0; j < n; j++) {
    let pivot = -1;
    for (let i = 0; i < n; i++)
      if (!isUsed[i] && Math.abs(matrix[i * n + j]) > Math.abs(pivot < 0 ? 0 : matrix[pivot * n + j]))
        pivot = i;
    if (pivot < 0) continue;
    [pivots[j], isUsed[pivot]] = [pivot, 1];
    for (let i = 0; i < n; i++) {
      const factor = i === pivot ? 0 : matrix[i * n + j] / matrix[pivot * n + j];
      for (let k = j; k < n; k++) matrix[i * n + k] -= factor * matrix[pivot * n + k];
      b[i] -= factor * b[pivot];
    }
  }
  return b.map((_, j) => (pivots[j] < 0 ? 0 : b[pivots[j]] / matrix[pivots[j] * n + j]));
}
