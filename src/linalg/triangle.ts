import type { Algebra, Block } from '../backends/algebra.ts';
import type { LinearMap } from '../core/maps.ts';

/** The upper triangle of a square block. */
export function triangle(block: Block): LinearMap {
  const { rows, cols, offset, stride } = block;
  return {
    rows,
    cols,

    times(v): Float64Array {
      const [heap, out] = [block.heap(), new Float64Array(rows)];
      for (let j = 0, at = offset; j < cols; j++, at += stride)
        for (let i = 0, factor = v[j]; i <= j; i++) out[i] += factor * heap[at + i];
      return out;
    },

    transposeTimes(u): Float64Array {
      const [heap, out] = [block.heap(), new Float64Array(cols)];
      for (let j = 0, at = offset; j < cols; j++, at += stride) {
        let sum = 0;
        for (let i = 0; i <= j; i++) sum += u[i] * heap[at + i];
        out[j] = sum;
      }
      return out;
    },
  };
}

export function inverseTriangle(algebra: Algebra, block: Block): LinearMap {
  const scratch = algebra.allocate(block.rows, 1);
  const solve = (v: Float64Array, transposed: boolean): Float64Array => {
    scratch.column(0).set(v);
    algebra.solveTriangular(block, scratch, transposed);
    return scratch.column(0).slice();
  };
  return {
    rows: block.rows,
    cols: block.cols,
    times: (v) => solve(v, false),
    transposeTimes: (u) => solve(u, true),
  };
}
