// Products of a real A with several vectors, in one pass over it.

import type { StoredMatrix } from '../../core/matrix.ts';
import { Block } from '../algebra.ts';
import type { HeldMatrix } from '../backend.ts';
import { cpuAlgebra } from './algebra.ts';
import type { Arena } from './arena.ts';
import { type MatrixLayout, WIDE } from './layout.ts';

/** Rows of a dense A in one product, so that they stay in the cache while the vectors go by. */
const PIECE_FLOATS = 2 ** 16;

type Products = Required<HeldMatrix>['products'];

function denseProducts(arena: Arena, { rows, cols }: StoredMatrix, layout: MatrixLayout): Products {
  const algebra = cpuAlgebra(arena);
  return (vectors, transposed) => {
    const [x, y] = [cols, rows].map((length) => algebra.allocate(length, vectors.length));
    const [input, output] = transposed ? [y, x] : [x, y];
    for (const [k, vector] of vectors.entries()) input.column(k).set(vector);
    // Rows that lie one after another are the columns of Aᵀ.
    const whole = new Block(arena.heap, layout.values / 8, cols, rows, layout.stride);
    for (let from = 0, most = 4 * Math.ceil(PIECE_FLOATS / cols / 4); from < rows; from += most) {
      const count = Math.min(most, rows - from);
      const [piece, ofPiece] = [whole.part(0, from, cols, count), y.part(from, 0, count)];
      if (transposed) algebra.addCombinations(x, piece, ofPiece, 1);
      else algebra.addProducts(ofPiece, piece, x, 1);
    }
    return vectors.map((_, k) => output.column(k).slice());
  };
}

function sparseProducts(arena: Arena, { rows, cols }: StoredMatrix, layout: MatrixLayout): Products {
  return (vectors, transposed) => {
    const groups = Array.from({ length: Math.ceil(vectors.length / WIDE) }, () =>
      [cols, rows].map((length) => arena.zeros(8 * WIDE * length)),
    );
    const heap = arena.heap();
    const startOf = (k: number, isY: boolean): number =>
      groups[Math.floor(k / WIDE)][Number(isY)] / 8 + (k % WIDE);
    for (const [k, vector] of vectors.entries())
      for (let i = 0, at = startOf(k, transposed); i < vector.length; i++) heap[at + WIDE * i] = vector[i];
    arena.crew.run(groups.map(([x, y]) => [['wideProduct', layout.system, rows, x, y, transposed]]));
    return vectors.map((_, k) => {
      const out = new Float64Array(transposed ? cols : rows);
      for (let i = 0, at = startOf(k, !transposed); i < out.length; i++) out[i] = heap[at + WIDE * i];
      return out;
    });
  };
}

export function realProducts(arena: Arena, matrix: StoredMatrix, layout: MatrixLayout): Products {
  const products = (matrix.sparse ? sparseProducts : denseProducts)(arena, matrix, layout);
  return (vectors, transposed) => {
    const [free, images] = [arena.mark(), products(vectors, transposed)];
    free();
    return images;
  };
}
