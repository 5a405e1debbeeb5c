import { columnNorms, joinParts } from '../../core/columns.ts';
import { rowStart, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import type { Pause } from '../../core/pacing.ts';
import { checkedRowNorm } from '../../core/unit-rows.ts';
import { isSafeSquare } from '../../core/vector.ts';
import type { HeldMatrix } from '../backend.ts';
import type { Arena } from './arena.ts';
import type { Task } from './board.ts';
import { ranges } from './crew.ts';
import type { MatrixLayout } from './layout.ts';

/** Squares underflow or overflow in a column of extreme size, which then needs a careful pass. Zero columns do not. */
function needsCare({ rows, parts, values, sparse }: StoredMatrix, norms: Float64Array): boolean {
  const isDoubtful = new Uint8Array(norms.length);
  for (let j = 0; j < norms.length; j++) isDoubtful[j] = Number(!isSafeSquare(norms[j] * norms[j]));
  if (!isDoubtful.includes(1)) return false;
  for (let k = 0; sparse && k < values.length; k++)
    if (isDoubtful[sparse.indices[k >>> (parts - 1)] * parts] && values[k] !== 0) return true;
  for (let j = 0; !sparse && j < norms.length; j++)
    for (let row = 0; isDoubtful[j] && row < rows; row++)
      if (values[row * norms.length + j] !== 0) return true;
  return false;
}

/** Copies A into the arena and measures it. Only this thread can read the caller's array, so a helper measures. */
export async function upload(
  arena: Arena,
  matrix: StoredMatrix,
  layout: MatrixLayout,
  pause: Pause,
): Promise<Pick<HeldMatrix, 'rowNorms' | 'columnNorms'>> {
  const { rows, parts } = matrix;
  const width = widthOf(matrix);
  const free = arena.mark();
  const [rowSquares, columnSquares] = [arena.allocate(8 * rows), arena.zeros(layout.vectorBytes)];
  const values = arena.view(Float64Array, layout.values, layout.valueCount);
  const columns = arena.view(Uint32Array, layout.columns, matrix.sparse?.indices.length ?? 0);
  const isPadded = layout.valueCount > matrix.values.length;
  const copy = ([from, to]: [number, number]): void => {
    const piece = matrix.values.subarray(rowStart(matrix, from) * parts, rowStart(matrix, to) * parts);
    const { sparse } = matrix;
    if (sparse)
      columns.set(sparse.indices.subarray(sparse.indptr[from], sparse.indptr[to]), sparse.indptr[from]);
    values.set(piece, (isPadded ? to * layout.stride : rowStart(matrix, to) * parts) - piece.length);
  };

  // Each piece is measured while it is still in the cache.
  const pieces = ranges(rows, matrix.values.length, Infinity);
  copy(pieces[0]);
  for (const [i, piece] of pieces.entries()) {
    const padding: Task = isPadded ? [['padRows', layout.system, ...piece, 8 * width]] : [];
    const next = pieces[i + 1];
    arena.crew.run(
      [[...padding, ['survey', layout.system, ...piece, rowSquares, columnSquares]]],
      next && (() => copy(next)),
    );
    if (next) await pause();
  }

  const rowNorms = arena.view(Float64Array, rowSquares, rows).slice();
  for (let row = 0; row < rows; row++)
    rowNorms[row] = isSafeSquare(rowNorms[row]) ? Math.sqrt(rowNorms[row]) : checkedRowNorm(matrix, row);
  const norms = joinParts(arena.view(Float64Array, columnSquares, width).map(Math.sqrt), matrix);
  free();
  return { rowNorms, columnNorms: needsCare(matrix, norms) ? columnNorms(matrix) : norms };
}
