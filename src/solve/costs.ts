// Rough times of each way to solve, in nanoseconds on two cores. Only their ratios matter. They come from the
// shape alone, never from a clock or the number of threads, so that a seed repeats a run.
import { meanRowLength, rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { SECTIONS } from '../linalg/sketch.ts';
import type { FactorKind } from './findings.ts';
import { type Prepared, storedOf } from './prepared.ts';

/** Time that nobody would miss. */
export const NEGLIGIBLE = 2e6;
/** A flop within a product of matrices. */
const FLOP = 1 / 32;
/**
 * The fewest rows in a section of a sketch (linalg/sketch.ts). With fewer, two rows of A that each alone determine a
 * direction could collide in every section, and the sketch would lose rank.
 */
const MIN_SECTION = 512;
/** A factor may take this much memory, or three times A. */
const MAX_FACTOR_BYTES = 2 ** 30;

export interface FactorChoice {
  readonly kind: FactorKind;
  readonly cost: number;
}

export function passCost(matrix: StoredMatrix): number {
  const perFloat = matrix.sparse ? 1.5 : 0.3 * matrix.parts;
  return perFloat * matrix.values.length + 3 * matrix.rows + 12 * widthOf(matrix) + 3000;
}

/** One pair of a 2SRK step. */
export function pairCost(matrix: StoredMatrix): number {
  return 40 + (matrix.sparse ? 10 : 1.5 * matrix.parts) * meanRowLength(matrix);
}

function qrCost(rows: number, cols: number): number {
  const [short, long] = [Math.min(rows, cols), Math.max(rows, cols)];
  // A wide matrix has its row space factored too.
  return (rows < cols ? 3 : 1) * (2 * short ** 2 * (long - short / 3) * FLOP + 10 * rows * cols + 100 * rows);
}

function gramCost(matrix: StoredMatrix): number {
  if (!matrix.sparse) return matrix.rows * (widthOf(matrix) + 8) ** 2 * FLOP;
  let products = 0;
  for (let row = 0; row < matrix.rows; row++)
    products += (rowStart(matrix, row + 1) - rowStart(matrix, row)) ** 2;
  return products * matrix.parts ** 2;
}

/** A larger sketch takes longer to factor, and fewer passes after that. */
export function bestSketch(prepared: Prepared): { size: number; cost: number } {
  const { matrix } = prepared;
  const width = widthOf(matrix);
  const choices = [1, 2, 4].map((multiple) => {
    const size = Math.max(MIN_SECTION, multiple * matrix.cols);
    const passes = 6 + 46 / Math.log((SECTIONS * size) / matrix.cols);
    const cost =
      qrCost(SECTIONS * size * matrix.parts, width) +
      passes * (passCost(storedOf(prepared)) + 0.2 * width ** 2);
    return { size, cost };
  });
  return choices.reduce((best, choice) => (choice.cost < best.cost ? choice : best));
}

/** The time to build each factor and solve with it, and the bytes that takes at worst. */
function factorCosts(prepared: Prepared): Record<FactorKind, { cost: number; bytes: number }> {
  const [{ matrix, view }, stored] = [prepared, storedOf(prepared)];
  const [height, width] = [matrix.rows * matrix.parts, widthOf(matrix)];
  // A view takes its Gram matrix and its sketch from those of all columns.
  const wholeWidth = view ? widthOf(stored) : 0;
  const sketch = bestSketch(prepared);
  const qrBytes = (rows: number): number =>
    8 * (rows + 48) * (width + 48) + 8 * (width + 16) * Math.min(rows, width);
  const sketchRows = SECTIONS * sketch.size;
  const gram = view?.of.findings.gram ? 0 : gramCost(stored) + 2 * wholeWidth ** 2;
  return {
    cholesky: {
      cost: gram + (width ** 3 / 3) * FLOP + 8 * width ** 2 + 5 * passCost(stored),
      bytes: 8 * (Math.max(width, wholeWidth) + 16) ** 2 + 4 * wholeWidth ** 2,
    },
    sketch: {
      cost: sketch.cost,
      bytes: qrBytes(sketchRows * matrix.parts) + 8 * sketchRows * (2 * width + wholeWidth),
    },
    qr: { cost: qrCost(height, width), bytes: qrBytes(height) },
  };
}

/**
 * The factors that fit, from the cheapest to the surest, with the cost to each of the right-hand sides that share one.
 * One that may fail must be clearly cheaper than the next.
 */
export function factorsToTry(prepared: Prepared, sharers: number): FactorChoice[] {
  const { matrix, held, findings } = prepared;
  const costs = factorCosts(prepared);
  const room = Math.min(
    held.algebra.room(),
    Math.max(MAX_FACTOR_BYTES, 3 * storedOf(prepared).values.byteLength),
  );
  const chosen: FactorChoice[] = [];
  for (const kind of ['qr', 'sketch', 'cholesky'] as const) {
    const { cost, bytes } = costs[kind];
    const next = chosen[0]?.cost ?? Number.POSITIVE_INFINITY;
    const pays = kind === 'qr' || (matrix.rows >= matrix.cols && cost < 0.75 * next && next > NEGLIGIBLE / 4);
    if (findings.factors[kind]) chosen.unshift({ kind, cost: findings.neededFactor ? 0 : cost });
    else if (findings.factors[kind] !== null && bytes <= room && pays) chosen.unshift({ kind, cost });
  }
  return chosen.map(({ kind, cost }) => ({ kind, cost: cost / sharers }));
}
