// The eigenvalues of a symmetric tridiagonal matrix, by QR steps with Wilkinson's shift.

import { indices } from '../core/maps.ts';
import type { Pause } from '../core/pacing.ts';
import { divided, maxAbs } from '../core/vector.ts';

/** Eigenvalues in rising order, and the share of some unit vector's square that lies along each one's eigenvector. */
export interface Modes {
  readonly values: Float64Array;
  readonly shares: Float64Array;
}

/** One step on entries `start` to `end`. Its rotations are applied to `first` too. */
function shiftedStep(
  d: Float64Array,
  e: Float64Array,
  first: Float64Array,
  start: number,
  end: number,
): void {
  const half = (d[end - 1] - d[end]) / 2;
  const shift = d[end] - e[end - 1] ** 2 / (half + (half < 0 ? -1 : 1) * Math.hypot(half, e[end - 1]));
  for (let k = start, x = d[start] - shift, bulge = e[start]; k < end; k++) {
    const length = Math.sqrt(x * x + bulge * bulge);
    const cosine = length ? x / length : 1;
    const sine = length && bulge / length;
    if (k > start) e[k - 1] = length;
    const turn = sine * (d[k + 1] - d[k]) + 2 * cosine * e[k];
    d[k] += sine * turn;
    d[k + 1] -= sine * turn;
    e[k] = cosine * turn - e[k];
    const upper = first[k];
    first[k] = cosine * upper + sine * first[k + 1];
    first[k + 1] = cosine * first[k + 1] - sine * upper;
    if (k + 1 === end) return;
    x = e[k];
    bulge = sine * e[k + 1];
    e[k + 1] *= cosine;
  }
}

/** The shares are those of the vector (1, 0, …, 0). Each eigenvalue is accurate to about ε times the largest. */
export async function tridiagonalModes(
  diagonal: Float64Array,
  beside: Float64Array,
  pause: Pause,
): Promise<Modes> {
  const unit = Math.max(maxAbs(diagonal), maxAbs(beside)) || 1;
  const [d, e] = [divided(diagonal, unit), divided(beside, unit)];
  const first = new Float64Array(d.length).fill(1, 0, 1);
  const isCoupled = (k: number): boolean => k > 0 && Math.abs(e[k - 1]) > Number.EPSILON / 2;
  for (let end = d.length - 1; end > 0; end--) {
    while (isCoupled(end)) {
      let start = end;
      while (isCoupled(start)) start--;
      shiftedStep(d, e, first, start, end);
    }
    if (end % 16 === 0) await pause();
  }
  const order = indices(0, d.length).sort((a, b) => d[a] - d[b]);
  return {
    values: Float64Array.from(order, (k) => d[k] * unit),
    shares: Float64Array.from(order, (k) => first[k] ** 2),
  };
}
