import { platform } from '../../core/platform.ts';
import { type Algebra, Block } from '../algebra.ts';
import { type Arena, MAX_ARENA_BYTES } from './arena.ts';
import { ranges } from './crew.ts';
import type { Call, Strided } from './kernels.ts';

/** Fewer columns than this in a task would have it load its other operand for too little. */
const TASK_COLUMNS = 16;

/** From column `from` on. */
export function strided({ offset, stride }: Block, from = 0): Strided {
  return [8 * (offset + from * stride), 8 * stride];
}

export function cpuAlgebra(arena: Arena): Algebra {
  /** Shares the columns of `out` among threads. Each of its entries takes `depth` multiply-adds. */
  function byColumns(out: Block, depth: number, call: (from: number, count: number) => Call): void {
    const shares = ranges(out.cols, out.rows * out.cols * depth, Math.min(64, out.cols / TASK_COLUMNS));
    arena.crew.run(shares.map(([from, to]) => [call(from, to - from)]));
  }

  return {
    allocate(rows, cols): Block {
      // An odd number of cache lines spreads a row's entries over all the sets of the cache.
      const stride = 8 * (Math.ceil(rows / 8) | 1);
      return new Block(arena.heap, arena.zeros(8 * stride * cols) / 8, rows, cols, stride);
    },

    room: () => Math.min(MAX_ARENA_BYTES, platform.memoryLimit()) - arena.top,

    mark: () => arena.mark(),

    addProducts: (out, left, right, weight) =>
      byColumns(out, left.rows, (from, count) => {
        const operands = [...strided(out, from), ...strided(left), ...strided(right, from)] as const;
        return ['addProducts', ...operands, out.rows, count, left.rows, weight];
      }),

    addCombinations: (out, left, right, weight) =>
      byColumns(out, left.cols, (from, count) => {
        const [operands, [at, stride]] = [
          [...strided(out, from), ...strided(left)] as const,
          strided(right, from),
        ];
        return ['addCombinations', ...operands, at, 8, stride, out.rows, count, left.cols, weight];
      }),

    solveTriangular: (triangle, target, transposed) =>
      byColumns(target, target.rows, (from, count) => {
        const operands = [...strided(triangle), ...strided(target, from)] as const;
        return ['solveTriangular', ...operands, target.rows, count, transposed];
      }),
  };
}
