// Pivoting usually leaves a small pivot for each small singular value, but not on matrices like Kahan's. There the
// column that weighs most in the least singular vector is put last, and the QR is taken again (Chan, 1987).
import type { Algebra, Block } from '../backends/algebra.ts';
import { indices } from '../core/maps.ts';
import type { Pause } from '../core/pacing.ts';
import { concatenated, divided, maxAbs, norm } from '../core/vector.ts';
import { factorSelection, type Selection } from './gather.ts';
import { randomVector } from './lanczos.ts';
import type { Qr } from './qr.ts';
import { inverseTriangle } from './triangle.ts';

/** With less than this left beside the others, a unit column magnifies rounding enough to spoil the fit. */
export const BARELY_INDEPENDENT = 4e-12;
/** A singular value is hidden if the pivots are over this many times larger. */
const HIDDEN = 1e3;

/** The place of a column that the others in the leading triangle of R nearly span, although no pivot shows it. */
function hiddenDependence(algebra: Algebra, block: Block, rank: number): number | undefined {
  let size = 0;
  while (size < rank && Math.abs(block.get(size, size)) > HIDDEN * BARELY_INDEPENDENT) size++;
  // With so few columns, pivoting cannot be that far off.
  if (2 ** size < HIDDEN) return undefined;
  const free = algebra.mark();
  const inverse = inverseTriangle(algebra, block.part(0, 0, size, size));
  const left = inverse.transposeTimes(randomVector(size, 0));
  const vector = inverse.times(divided(left, norm(left))).map(Math.abs);
  free();
  // If the vector overflows, the back substitution grew from the last column towards the first.
  return norm(vector) * BARELY_INDEPENDENT < 1 ? undefined : Math.max(0, vector.indexOf(maxAbs(vector)));
}

/** Like `factorSelection`, for unit columns. Each singular value that is barely over zero shows in a pivot. */
export async function revealingQr(
  algebra: Algebra,
  selection: Selection,
  block: Block,
  cutoff: number,
  pause: Pause,
): Promise<Qr> {
  let places = indices(0, selection.columns.length);
  for (let deferred = 0; ; deferred++) {
    const columns = places.map((k) => selection.columns[k]);
    const qr = await factorSelection(algebra, { ...selection, columns }, block, cutoff, pause, deferred);
    const order = qr.order.map((k) => places[k]);
    const hidden = hiddenDependence(algebra, block, Math.min(qr.rank, places.length - deferred));
    if (hidden === undefined) return { ...qr, order };
    places = concatenated(Uint32Array, [
      places.filter((k) => k !== order[hidden]),
      order.subarray(hidden, hidden + 1),
    ]);
  }
}
