// Surveys A (see survey.ts) by dense factorisations. The mean projector E[Π] squares the condition number of A, so it
// is never formed. Instead A = QT, with Q orthonormal and T triangular, and the sum over pairs is taken on the rows of
// Q. That sum is well-conditioned, with Cholesky factor C. Then E[Π] = FᵀF for the triangle F = CT.
import type { Algebra, Block } from '../backends/algebra.ts';
import { indices, normOf } from '../core/maps.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import { inverses } from '../core/vector.ts';
import { factorInPlace } from '../linalg/cholesky.ts';
import { factorSelection } from '../linalg/gather.ts';
import { squaredNormOf } from '../linalg/lanczos.ts';
import { singularValues } from '../linalg/singular-values.ts';
import { inverseTriangle, triangle } from '../linalg/triangle.ts';
import { type Columns, columnsPerPiece, gatherRows } from './difference-sum.ts';
import { sumOverPairs } from './pair-sums.ts';
import {
  type Condition,
  dividedRows,
  rowFactors,
  type Subject,
  type Survey,
  type Surveyor,
} from './survey.ts';
import { partnersEach } from './tiles.ts';

/** The singular values take time in the cube of this: tens of seconds at the limit. */
const MAX_WIDTH = 2048;
/** A pivot under this share of its diagonal entry has fewer than three digits left. */
const LEAST_PIVOT = 1e-12;
const MAX_Q = 1e14;

/** Whether A is narrow enough, and three dense copies of it fit beside some squares. */
export function canFactor(matrix: StoredMatrix, algebra: Algebra): boolean {
  const width = widthOf(matrix);
  return (
    width <= MAX_WIDTH &&
    8 * (width + 16) * (3 * matrix.rows * matrix.parts + 12 * width + 2 ** 15) < algebra.room()
  );
}

interface Factor extends Condition {
  /** T, with as many rows as the rank in floats. Its column k belongs to column `order[k]` of A. */
  readonly rows: Block;
  readonly order: Uint32Array;
}

/** 1/σ_min² of a triangle. */
function inverseSquare({ held, pause }: Subject, block: Block): Promise<number> {
  return squaredNormOf(inverseTriangle(held.algebra, block), pause);
}

async function factor(subject: Subject, weights: Float64Array): Promise<Factor> {
  const { matrix, held, pause } = subject;
  const [{ algebra }, { parts }, width] = [held, matrix, widthOf(matrix)];
  const square = algebra.allocate(width, width);
  const free = algebra.mark();
  const block = algebra.allocate(matrix.rows * parts, width);
  const weighted = dividedRows(matrix, indices(0, matrix.rows), inverses(rowFactors(weights)));
  const selection = { matrix: weighted, columns: indices(0, width), scales: new Float64Array(width).fill(1) };
  const { order, rank: steps } = await factorSelection(algebra, selection, block, 0, pause);
  for (let j = 0; j < width; j++) square.column(j).set(block.column(j).subarray(0, Math.min(j + 1, steps)));
  free();

  const cutoff = Math.max(matrix.rows, width, 16) * Number.EPSILON * normOf(triangle(square));
  let kept = 0;
  while (kept < width && Math.abs(square.get(kept, kept)) > cutoff) kept++;
  const R = steps < width ? Infinity : await inverseSquare(subject, square);
  // Pivots can all be large although a singular value is not.
  const rank = Math.min(Math.ceil(kept / parts), matrix.cols - Number(R * cutoff * cutoff >= 1));
  return { R, rank, settled: true, rows: square.part(0, 0, kept), order };
}

/** The unit rows in the basis in which T is the identity. */
async function whitenedRows({ matrix, held, pause }: Subject, { rows: T, order }: Factor): Promise<Columns> {
  const [{ algebra }, { parts }, size] = [held, matrix, T.rows];
  const columns = algebra.allocate(size, matrix.rows * parts);
  const count = columnsPerPiece(size * size * parts, 512);
  const stored = algebra.allocate(widthOf(matrix), count * parts);
  for (let from = 0; from < matrix.rows; from += count) {
    const rows = indices(from, Math.min(matrix.rows, from + count));
    const piece = columns.part(0, from * parts, size, rows.length * parts);
    gatherRows(matrix, rows, stored);
    for (let j = 0; j < piece.cols; j++)
      for (let k = 0, source = stored.column(j), target = piece.column(j); k < size; k++)
        target[k] = source[order[k]];
    algebra.solveTriangular(T.part(0, 0, size, size), piece, true);
    await pause();
  }
  return {
    size,
    gather(rows, out): void {
      for (let j = 0; j < rows.length * parts; j++)
        out.column(j).set(columns.column(rows[Math.floor(j / parts)] * parts + (j % parts)));
    },
  };
}

/** Overwrites CᵀC with the triangle C. Gives false if rounding could be what keeps it from being singular. */
async function takeRoot({ held, pause }: Subject, sum: Block): Promise<boolean> {
  const sizes = new Float64Array(sum.cols).map((_, j) => Math.sqrt(sum.get(j, j)));
  for (let j = 0; j < sum.cols; j++)
    sum.column(j).set(sum.column(j).map((value, i) => value / sizes[i] / sizes[j]));
  if (!(await factorInPlace(held.algebra, sum, LEAST_PIVOT, pause))) return false;
  for (let j = 0; j < sum.cols; j++)
    sum.column(j).set(sum.column(j).map((value, i) => (i > j ? 0 : value * sizes[j])));
  return true;
}

/** CT, with rows of zeros to make it square. With no C, it is T. */
async function squareProduct(
  { held: { algebra }, pause }: Subject,
  C: Block | undefined,
  T: Block,
): Promise<Block> {
  const F = algebra.allocate(T.cols, T.cols);
  for (let j = 0; !C && j < T.cols; j++) F.column(j).set(T.column(j));
  for (let from = 0, most = columnsPerPiece(T.rows ** 2, 256); C && from < T.cols; from += most) {
    const count = Math.min(most, T.cols - from);
    const depth = Math.min(T.rows, from + count);
    algebra.addCombinations(
      F.part(0, from, depth, count),
      C.part(0, 0, depth, depth),
      T.part(0, from, depth, count),
      1,
    );
    await pause();
  }
  return F;
}

/**
 * Remark 2's Q = ‖Ω‖_F²/σ_min², where Ω holds the normalised differences of rows and `gram` is ΩᴴΩ. Infinity where
 * σ_min is lost in rounding.
 */
async function scaledCondition(subject: Subject, gram: Block): Promise<number> {
  const trace =
    new Float64Array(gram.cols).reduce((sum, _, j) => sum + gram.get(j, j), 0) / subject.matrix.parts;
  const Q = (await takeRoot(subject, gram)) && trace * (await inverseSquare(subject, gram));
  return Q && Q < MAX_Q ? Q : Infinity;
}

async function survey(subject: Subject, weights: Float64Array, error?: Float64Array): Promise<Survey> {
  const { matrix, held, maxPairs, pause } = subject;
  const width = widthOf(matrix);
  const T = await factor(subject, weights);
  const { tally, projection, differences } = await sumOverPairs(
    subject,
    weights,
    await whitenedRows(subject, T),
  );
  const isResolved = await takeRoot(subject, projection);
  // If C is lost in rounding, F = T stands in. That errs on the safe side: a pair gains at least what one row does.
  const F = await squareProduct(subject, isResolved ? projection : undefined, T.rows);
  const least = T.rank < matrix.cols ? 0 : 1 / (await inverseSquare(subject, F));
  const direction = error && Float64Array.from(T.order, (j) => error[j]);
  const singular = await singularValues(held.algebra, F, pause, direction);
  const nullity = (matrix.cols - T.rank) * matrix.parts;
  const values = singular.values.map((value, i) => (i < nullity ? 0 : Math.max(least, value * value)));
  return {
    ...T,
    tally,
    estimated: !isResolved || Number.isFinite(partnersEach(matrix.rows, maxPairs)),
    least,
    modes: { values, shares: values.map(() => 1 / width) },
    errorModes: error && { values, shares: singular.shares },
    Q: differences && (await scaledCondition(subject, differences)),
  };
}

/** Frees what `work` allocates. */
function tidily<Args extends unknown[], Result>(
  work: (subject: Subject, ...args: Args) => Promise<Result>,
): typeof work {
  return (subject, ...args) => {
    const free = subject.held.algebra.mark();
    return work(subject, ...args).finally(free);
  };
}

export const byFactoring: Surveyor = { condition: tidily(factor), survey: tidily(survey) };
