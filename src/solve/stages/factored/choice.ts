// Which factors of A fit in memory, and what each would cost.

import { choleskyWork, NEGLIGIBLE, qrWork } from '../../../backends/costs.ts';
import { widthOf } from '../../../core/matrix.ts';
import { SECTIONS } from '../../../core/sketch.ts';
import type { Entries, Operator } from '../../../operators/operator.ts';
import type { FactorKind, Measurements } from '../../accuracy/conditioning.ts';

/**
 * The fewest rows in a section of a sketch. With fewer, two rows of A that each alone determine a direction could
 * collide in every section, and the sketch would lose rank.
 */
const MIN_SECTION = 512;
/** A factor may take this much memory, or three times A. */
const MAX_FACTOR_BYTES = 2 ** 30;

export interface FactorChoice {
  readonly kind: FactorKind;
  /** To build it and solve with it. It counts as 0 once it is built. */
  readonly work: number;
}

/** A larger sketch takes longer to factor, and fewer passes after that. */
export function bestSketch(A: Operator): { size: number; work: number } {
  const choices = [1, 2, 4].map((multiple) => {
    const size = Math.max(MIN_SECTION, multiple * A.cols);
    const passes = 6 + 46 / Math.log((SECTIONS * size) / A.cols);
    const work = qrWork(SECTIONS * size * A.parts, widthOf(A)) + passes * (A.passWork + widthOf(A) ** 2);
    return { size, work };
  });
  return choices.reduce((best, choice) => (choice.work < best.work ? choice : best));
}

/** The bytes are those at worst. Some columns of a matrix take their Gram matrix and their sketch from those of all. */
function costOf(kind: FactorKind, A: Operator, entries: Entries): { work: number; bytes: number } {
  const [height, width, whole] = [A.rows * A.parts, widthOf(A), widthOf(entries.source)];
  const qrBytes = (rows: number): number =>
    8 * (rows + 48) * (width + 48) + 8 * (width + 16) * Math.min(rows, width);
  if (kind === 'qr') return { work: qrWork(height, width), bytes: qrBytes(height) };
  if (kind === 'cholesky')
    return { work: entries.gramWork() + choleskyWork(width) + 5 * A.passWork, bytes: 12 * (whole + 16) ** 2 };
  const { size, work } = bestSketch(A);
  return { work, bytes: qrBytes(SECTIONS * size * A.parts) + 8 * SECTIONS * size * (width + whole) };
}

/**
 * From the cheapest to the surest, with the work for each of the right-hand sides that share one. A factor that may
 * fail must be clearly cheaper than the next.
 */
export function factorsToTry(A: Operator, { factors }: Measurements, rhsCount: number): FactorChoice[] {
  const { entries } = A;
  if (!entries) return [];
  const allowed = Math.max(MAX_FACTOR_BYTES, 3 * entries.source.values.byteLength);
  const room = Math.min(entries.algebra.room(), allowed);
  const chosen: FactorChoice[] = [];
  let next = Infinity;
  for (const kind of ['qr', 'sketch', 'cholesky'] as const) {
    const mayPay = kind === 'qr' || (A.rows >= A.cols && next > NEGLIGIBLE / 4);
    if (factors[kind] === null || (!factors[kind] && !mayPay)) continue;
    const { work, bytes } = factors[kind] ? { work: 0, bytes: 0 } : costOf(kind, A, entries);
    if (bytes > room || work > 0.75 * next) continue;
    chosen.unshift({ kind, work: work / rhsCount });
    next = work;
  }
  return chosen;
}
