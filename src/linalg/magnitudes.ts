// Products that measure rounding error: with |A|, the magnitudes of A's entries, and one in twice the precision.

import { floatColumn, forEachFloat } from '../core/columns.ts';
import type { LinearMap } from '../core/maps.ts';
import { rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { plusScaled } from '../core/vector.ts';

/** |A|, for vectors with no negative entry. Both floats of a complex entry get the sum of their two results. */
export function magnitudes(matrix: StoredMatrix): LinearMap {
  const { rows, parts, values } = matrix;
  const joined = (v: Float64Array): Float64Array => (parts === 1 ? v : v.map((value, k) => value + v[k ^ 1]));
  const apply = (vector: Float64Array, transposed: boolean): Float64Array => {
    const [input, out] = [joined(vector), new Float64Array(transposed ? widthOf(matrix) : rows * parts)];
    for (let row = 0; row < rows; row++) {
      const [start, end] = [rowStart(matrix, row) * parts, rowStart(matrix, row + 1) * parts];
      for (let k = start, i = row * parts; k < end; k++) {
        const j = floatColumn(matrix, start, k);
        if (transposed) out[j] += Math.abs(values[k]) * input[i];
        else out[i] += Math.abs(values[k]) * input[j];
      }
    }
    return joined(out);
  };
  return {
    rows: rows * parts,
    cols: widthOf(matrix),
    times: (v) => apply(v, false),
    transposeTimes: (u) => apply(u, true),
  };
}

/** The first 26 bits of a number. The product of two such halves is exact. */
function upperHalf(value: number): number {
  const spread = value * (2 ** 27 + 1);
  return spread - (spread - value);
}

/** Aᴴy, with the rounding error of each product and sum carried along. It can tell zero from rounding noise. */
export function preciseAdjoint(matrix: StoredMatrix, y: Float64Array): Float64Array {
  const [sums, errors] = [0, 1].map(() => new Float64Array(widthOf(matrix)));
  const add = (j: number, a: number, b: number): void => {
    const [product, aUpper, bUpper] = [a * b, upperHalf(a), upperHalf(b)];
    const [aLower, bLower] = [a - aUpper, b - bUpper];
    const sum = sums[j] + product;
    const taken = sum - sums[j];
    errors[j] += sums[j] - (sum - taken) + (product - taken);
    errors[j] += aUpper * bUpper - product + aUpper * bLower + aLower * bUpper + aLower * bLower;
    sums[j] = sum;
  };
  forEachFloat(matrix, (value, row, j) => {
    if (matrix.parts === 1) return add(j, value, y[row]);
    add(j & ~1, value, y[2 * row + (j & 1)]);
    add(j | 1, j & 1 ? -value : value, y[2 * row + 1 - (j & 1)]);
  });
  return plusScaled(sums, 1, errors);
}
