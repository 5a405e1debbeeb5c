// Singular values by Householder bidiagonalisation and bisection. Unlike a library's routine, it can pause.
import { addScaled, dot, maxAbs, norm, scale } from '../core/vector.ts';
import type { Pause } from './qr.ts';

/** Turns x into the unit vector v whose reflection I − 2vvᵀ takes x onto the first axis. Gives ‖x‖. */
function toReflector(x: Float64Array): number {
  const size = norm(x);
  if (size === 0) return 0;
  x[0] += x[0] < 0 ? -size : size;
  const length = norm(x);
  for (let i = 0; i < x.length; i++) x[i] /= length;
  return size;
}

/** Overwrites a square matrix. Gives the magnitudes of the bidiagonal's entries, row by row. */
async function bidiagonalize(rows: Float64Array[], pause: Pause): Promise<Float64Array> {
  const entries = new Float64Array(2 * rows.length - 1);
  for (let k = 0; k < rows.length; k++) {
    const rest = rows.slice(k).map((row) => row.subarray(k + 1));
    const left = Float64Array.from(rows.slice(k), (row) => row[k]);
    entries[2 * k] = toReflector(left);
    if (k === rows.length - 1) break;
    const along = new Float64Array(rest[0].length);
    for (const [i, row] of rest.entries()) addScaled(along, 2 * left[i], row);
    const [right] = rest;
    addScaled(right, -left[0], along);
    entries[2 * k + 1] = toReflector(right);
    for (let i = 1; i < rest.length; i++) {
      addScaled(rest[i], -left[i], along);
      addScaled(rest[i], -2 * dot(rest[i], right), right);
    }
    await pause();
  }
  return entries;
}

/** The singular values under `limit`, by Sturm's count on the symmetric matrix with these squares beside a zero diagonal. */
function countUnder(squares: Float64Array, limit: number): number {
  let negative = 1;
  for (let i = 0, pivot = -limit; i < squares.length; i++) {
    pivot = -limit - squares[i] / pivot || -Number.MIN_VALUE;
    if (pivot < 0) negative++;
  }
  return negative - (squares.length + 1) / 2;
}

/** Of a square matrix, in falling order. Those under 1e-40 of the largest are given as 0. */
export async function singularValues(matrix: readonly Float64Array[], pause: Pause): Promise<number[]> {
  const entries = await bidiagonalize(
    matrix.map((row) => row.slice()),
    pause,
  );
  const unit = maxAbs(entries) || 1;
  scale(entries, 1 / unit);
  const squares = entries.map((entry) => entry * entry);
  const values: number[] = [];
  for (let under = matrix.length - 1, high = 2; under >= 0; under--) {
    let low = 1e-40;
    if (countUnder(squares, low) > under) high = 0;
    // The geometric mean finds a small value to as many digits as a large one.
    for (let middle = Math.sqrt(low * high); middle > low && middle < high; middle = Math.sqrt(low * high)) {
      if (countUnder(squares, middle) > under) high = middle;
      else low = middle;
    }
    values.push(high * unit);
    await pause();
  }
  return values;
}
