import { meanRowLength, rowStart, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import { checkedRowNorm } from '../../core/unit-rows.ts';
import { isSafeSquare, restride } from '../../core/vector.ts';
import type { HeldMatrix } from '../backend.ts';
import type { Arena } from './arena.ts';
import type { Address } from './kernels.ts';
import { layOutMatrix } from './layout.ts';
import { openSolve } from './solve.ts';

/** Rows are surveyed in pieces this large, right after their copy and so from the cache. */
const PIECE_FLOATS = 2 ** 14;

/** One unscaled float64 copy of A serves the passes and the 2SRK steps alike. */
export function holdMatrix(arena: Arena, matrix: StoredMatrix): HeldMatrix {
  const { kernels } = arena;
  const { rows, parts } = matrix;
  const width = widthOf(matrix);
  const layout = layOutMatrix(arena, matrix, 'f64');
  const { stride, vectorBytes } = layout;
  const [xAt, adjointAt, sizesAt] = [0, 1, 2].map(() => arena.zeros(vectorBytes));
  const [yAt, weightsAt] = [parts, 1].map((floats) => arena.allocate(8 * rows * floats));
  const floats = (at: Address, length: number): Float64Array => arena.view(Float64Array, at, length);
  kernels.setMatrix(...layout.description);

  const values = floats(layout.values, layout.valueCount);
  const pieceRows = Math.ceil(PIECE_FLOATS / meanRowLength(matrix));
  for (let from = 0; from < rows; from += pieceRows) {
    const to = Math.min(rows, from + pieceRows);
    const start = rowStart(matrix, from) * parts;
    const piece = matrix.values.subarray(start, rowStart(matrix, to) * parts);
    if (matrix.sparse || stride === width) values.set(piece, start);
    else restride(piece, width, values.subarray(from * stride), stride, to - from);
    kernels.survey(from, to, yAt, sizesAt);
  }
  const rowNorms = floats(yAt, rows).slice();
  for (let row = 0; row < rows; row++) {
    rowNorms[row] = isSafeSquare(rowNorms[row]) ? Math.sqrt(rowNorms[row]) : checkedRowNorm(matrix, row);
  }

  return {
    rowNorms,
    columnSizes: floats(sizesAt, width).slice(),

    sweep(x, y, weights, adjoint): void {
      floats(xAt, width).set(x);
      floats(yAt, y.length).set(y);
      if (weights) floats(weightsAt, rows).set(weights);
      floats(adjointAt, stride).fill(0);
      kernels.sweep(rows, xAt, yAt, weights ? weightsAt : 0, adjoint ? adjointAt : 0);
      y.set(floats(yAt, y.length));
      adjoint?.set(floats(adjointAt, width));
    },

    openSolve: async (unit, pairs = 1) => openSolve(arena, layout, unit, pairs),

    close: () => arena.close(),
  };
}
