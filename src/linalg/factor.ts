import { indices, type LinearMap, scatter } from '../core/maps.ts';

/**
 * What a factorisation tells of A. A complex A is taken as the real matrix of twice its size, which acts on
 * interleaved vectors and has each singular value twice.
 */
export interface Factor {
  /** N, with a column for each unit of rank. Its columns span A's row space, and those of AN are near orthonormal. */
  readonly inverse: LinearMap;
  /** Has the singular values of A, and undoes `inverse`. */
  readonly forward: LinearMap;
  /** Orthonormal columns that span the null space. */
  readonly nullSpace: LinearMap;
  /** The share of a column that was given up to lower the rank. */
  readonly dropped: number;
}

export function nonzeroPlaces(values: Float64Array): Uint32Array {
  return indices(0, values.length).filter((j) => values[j] !== 0);
}

/** The null space of a matrix whose columns are independent, but for those of norm zero. */
export function zeroColumnSpace(columnNorms: Float64Array): LinearMap {
  const zeros = indices(0, columnNorms.length).filter((j) => columnNorms[j] === 0);
  return scatter(columnNorms.length, zeros);
}
