// Dense linear algebra on n×n matrices. A complex one is handled as the real matrix of twice the size,
// which has each singular value twice.
import type { Parts } from '../core/vector.ts';
import type { Pause } from '../linalg/qr.ts';

/** A complex row as the two real rows that give the real and imaginary parts of a·x. */
export function realRows(row: Float64Array, parts: Parts): Float64Array[] {
  if (parts === 1) return [row];
  const [forReal, forImaginary] = [row.slice(), row.slice()];
  for (let k = 0; k < row.length; k += 2) {
    forReal[k + 1] = -row[k + 1];
    forImaginary[k] = row[k + 1];
    forImaginary[k + 1] = row[k];
  }
  return [forReal, forImaginary];
}

export function squareMatrix(size: number): Float64Array[] {
  return Array.from({ length: size }, () => new Float64Array(size));
}

/** Rotates `row` into a triangular factor of the rows so far. AᴴA would square the condition number. */
export function absorbRow(triangle: Float64Array[], row: Float64Array): void {
  for (let j = 0; j < row.length; j++) {
    if (row[j] === 0) continue;
    const target = triangle[j];
    const length = Math.hypot(target[j], row[j]);
    const cosine = target[j] / length;
    const sine = row[j] / length;
    for (let k = j; k < row.length; k++) {
      const upper = target[k];
      target[k] = cosine * upper + sine * row[k];
      row[k] = cosine * row[k] - sine * upper;
    }
  }
}

/** Σ left_rᴴ · right_r, for rows whose sum is known to be Hermitian. */
export async function hermitianProduct(
  left: Float64Array[],
  right: Float64Array[],
  parts: Parts,
  pause: Pause,
): Promise<Float64Array[]> {
  const product = squareMatrix(left[0].length);
  for (const [r, row] of left.entries()) {
    const others = realRows(right[r], parts);
    realRows(row, parts).forEach((a, part) => {
      const b = others[part];
      for (let i = 0; i < a.length; i++) {
        const [factor, target] = [a[i], product[i]];
        if (factor !== 0) for (let j = 0; j <= i; j++) target[j] += factor * b[j];
      }
    });
    await pause();
  }
  for (let i = 0; i < product.length; i++) for (let j = 0; j < i; j++) product[j][i] = product[i][j];
  return product;
}
