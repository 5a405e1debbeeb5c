// Rough times of each way to solve, in nanoseconds on two cores. Only their ratios matter. They come from the
// shape alone, never from a clock or the number of threads, so that a seed repeats a run.
import { meanRowLength, rowStart, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { SECTIONS } from '../linalg/sketch.ts';
import type { FactorKind } from './findings.ts';

/** Time that nobody would miss. */
export const NEGLIGIBLE = 2e6;
/** A flop within a product of matrices. */
const FLOP = 1 / 32;
/** With fewer rows in a section, two rows that each stand alone could meet in all of them. */
const MIN_SECTION = 512;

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
export function bestSketch(matrix: StoredMatrix): { size: number; cost: number } {
  const width = widthOf(matrix);
  const choices = [1, 2, 4].map((multiple) => {
    const size = Math.max(MIN_SECTION, multiple * matrix.cols);
    const passes = 6 + 46 / Math.log((SECTIONS * size) / matrix.cols);
    const cost =
      qrCost(SECTIONS * size * matrix.parts, width) + passes * (passCost(matrix) + 0.2 * width ** 2);
    return { size, cost };
  });
  return choices.reduce((best, choice) => (choice.cost < best.cost ? choice : best));
}

/** The time to build each factor and solve with it, and the bytes that takes at worst. */
export function factorCosts(matrix: StoredMatrix): Record<FactorKind, { cost: number; bytes: number }> {
  const [height, width] = [matrix.rows * matrix.parts, widthOf(matrix)];
  const sketch = bestSketch(matrix);
  const qrBytes = (rows: number): number =>
    8 * (rows + 48) * (width + 48) + 8 * (width + 16) * Math.min(rows, width);
  const sketchRows = SECTIONS * sketch.size;
  return {
    cholesky: {
      cost: gramCost(matrix) + (width ** 3 / 3) * FLOP + 8 * width ** 2 + 5 * passCost(matrix),
      bytes: 8 * (width + 16) ** 2,
    },
    sketch: { cost: sketch.cost, bytes: qrBytes(sketchRows * matrix.parts) + 16 * sketchRows * width },
    qr: { cost: qrCost(height, width), bytes: qrBytes(height) },
  };
}
