// The Cholesky factor of AᴴA. It is the cheapest factor of a narrow or sparse A, but squares the condition number.

import type { Algebra, Block } from '../backends/algebra.ts';
import { diagonal, normOf, product, scatter, transpose } from '../core/maps.ts';
import { widthOf } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import { inverses } from '../core/vector.ts';
import type { Entries, Gram, Operator } from '../operators/operator.ts';
import { type Factor, nonzeroPlaces, zeroColumnSpace } from './factor.ts';
import { inverseTriangle, triangle } from './triangle.ts';

const PANEL = 32;
/** Squares of columns outside this range may underflow or overflow. */
const SAFE_NORM = 1e120;

/** The upper triangle of the kept rows and columns, each times its scale. */
function scaledPart(algebra: Algebra, gram: Gram, kept: Uint32Array, scales: Float64Array): Block {
  const part = algebra.allocate(kept.length, kept.length);
  for (let j = 0; j < kept.length; j++) {
    const [from, to, scale] = [gram(kept[j]), part.column(j), scales[kept[j]]];
    for (let i = 0; i <= j; i++) to[i] = from[kept[i]] * scales[kept[i]] * scale;
  }
  return part;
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

/** Gives nothing if the rounding in AᴴA could be what keeps it from being singular. */
export async function choleskyFactor(
  A: Operator,
  entries: Entries,
  pause: Pause,
): Promise<Factor | undefined> {
  const [{ algebra }, { columnNorms }] = [entries, A];
  const kept = nonzeroPlaces(columnNorms);
  if (kept.some((j) => !(columnNorms[j] < SAFE_NORM && columnNorms[j] > 1 / SAFE_NORM))) return undefined;
  const width = widthOf(A);
  const scales = inverses(columnNorms);
  const r = scaledPart(algebra, await entries.gram(pause), kept, scales);
  const rounding = 4 * Number.EPSILON * Math.max(256, A.rows + width);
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
