// The Cholesky factor of AᴴA. It is the cheapest factor of a narrow or sparse A, but squares the condition number.
import type { Algebra, Block } from '../backends/algebra.ts';
import type { HeldMatrix } from '../backends/backend.ts';
import { meanRowLength, type StoredMatrix, widthOf } from '../core/matrix.ts';
import { inverses } from '../core/vector.ts';
import { type Factor, nonzeroPlaces, zeroColumnSpace } from './factor.ts';
import { diagonal, normOf, product, scatter, transpose } from './maps.ts';
import type { Pause } from './qr.ts';
import { inverseTriangle, triangle } from './triangle.ts';

const PANEL = 32;
/** Multiply-adds between pauses. */
const PIECE_WORK = 2 ** 29;
/** Squares of columns outside this range may underflow or overflow. */
const SAFE_NORM = 1e120;

/** From the Gram matrix of complex rows taken as plain floats, that of the real matrix that acts as they do. */
function joinComplexParts(gram: Block): void {
  for (let j = 0; j < gram.cols; j += 2) {
    for (let i = 0; i <= j; i += 2) {
      const re = gram.get(i, j) + gram.get(i + 1, j + 1);
      const im = i === j ? 0 : gram.get(i, j + 1) - gram.get(i + 1, j);
      gram.set(i, j, re);
      gram.set(i + 1, j + 1, re);
      gram.set(i + 1, j, im);
      gram.set(i, j + 1, -im);
    }
  }
}

/** Scales the kept rows and columns of the upper triangle, and closes the gaps between them. */
function compact(gram: Block, kept: Uint32Array, scales: Float64Array): Block {
  const [heap, { offset, stride }] = [gram.heap(), gram];
  for (let j = 0; j < kept.length; j++) {
    const [from, to, scale] = [offset + kept[j] * stride, offset + j * stride, scales[kept[j]]];
    for (let i = 0; i <= j; i++) heap[to + i] = heap[from + kept[i]] * scales[kept[i]] * scale;
  }
  return gram.part(0, 0, kept.length, kept.length);
}

function factorCorner(corner: Block, leastPivot: number): boolean {
  const [heap, { offset, stride }] = [corner.heap(), corner];
  for (let j = 0; j < corner.cols; j++) {
    for (let i = 0, column = offset + j * stride; i <= j; i++) {
      const earlier = offset + i * stride;
      let rest = heap[column + i];
      for (let k = 0; k < i; k++) rest -= heap[earlier + k] * heap[column + k];
      if (i === j && !(rest > leastPivot)) return false;
      heap[column + i] = i === j ? Math.sqrt(rest) : rest / heap[earlier + i];
    }
  }
  return true;
}

/** Overwrites an upper triangle with R, where RᵀR is the matrix. Gives false at a pivot of `leastPivot` or less. */
export async function factorInPlace(
  algebra: Algebra,
  matrix: Block,
  leastPivot: number,
  pause: Pause,
): Promise<boolean> {
  for (let start = 0; start < matrix.cols; start += PANEL) {
    const count = Math.min(PANEL, matrix.cols - start);
    const [above, rows] = [matrix.part(0, start, start), matrix.part(start, start, count)];
    algebra.addProducts(rows, above.part(0, 0, start, count), above, -1);
    const corner = rows.part(0, 0, count, count);
    if (!factorCorner(corner, leastPivot)) return false;
    algebra.solveTriangular(corner, rows.part(0, count), true);
    await pause();
  }
  return true;
}

/** The upper triangle of AᴴA. */
export async function gramOf(matrix: StoredMatrix, held: HeldMatrix, pause: Pause): Promise<Block> {
  const gram = held.algebra.allocate(widthOf(matrix), widthOf(matrix));
  const pieceRows = Math.ceil(PIECE_WORK / meanRowLength(matrix) ** 2 / (matrix.sparse ? 8 : 0.5));
  for (let from = 0; from < matrix.rows; from += pieceRows) {
    held.addGram(gram, from, Math.min(matrix.rows, from + pieceRows));
    await pause();
  }
  if (matrix.parts === 2) joinComplexParts(gram);
  return gram;
}

/** Gives nothing if the rounding in AᴴA could be what keeps it from being singular. */
export async function choleskyFactor(
  matrix: StoredMatrix,
  held: HeldMatrix,
  pause: Pause,
  makeGram: (pause: Pause) => Promise<Block> = () => gramOf(matrix, held, pause),
): Promise<Factor | undefined> {
  const { algebra, columnNorms } = held;
  const kept = nonzeroPlaces(columnNorms);
  if (kept.some((j) => !(columnNorms[j] < SAFE_NORM && columnNorms[j] > 1 / SAFE_NORM))) return undefined;
  const width = widthOf(matrix);
  const gram = await makeGram(pause);
  const scales = inverses(columnNorms);
  const r = compact(gram, kept, scales);
  const rounding = 4 * Number.EPSILON * Math.max(256, matrix.rows + width);
  if (!(await factorInPlace(algebra, r, rounding, pause))) return undefined;
  const solve = inverseTriangle(algebra, r);
  if (!(normOf(solve) ** -2 > rounding)) return undefined;

  const place = scatter(width, kept);
  return {
    inverse: product(diagonal(scales), place, solve),
    forward: product(triangle(r), transpose(place), diagonal(columnNorms)),
    nullSpace: zeroColumnSpace(columnNorms),
    dropped: 0,
  };
}
