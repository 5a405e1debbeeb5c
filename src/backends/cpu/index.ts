import { MAIN_KERNELS } from '../../../build/main-kernels.ts';
import { floatCount, type StoredMatrix, type Structure, widthOf } from '../../core/matrix.ts';
import { NO_PAUSE } from '../../core/pacing.ts';
import type { Backend } from '../backend.ts';
import type { EngineOptions } from '../engine.ts';
import { MAX_ARENA_BYTES, withArena } from './arena.ts';
import { sharingThreads } from './crew.ts';
import { holdMatrix } from './matrix.ts';
import { openTrials } from './trials.ts';

/** WebAssembly SIMD kernels, compiled from assembly/. */
export function cpuBackend(options: EngineOptions): Backend {
  return {
    openTrials: (plan) =>
      withArena(MAIN_KERNELS, bytesFor(plan.rows.matrix), (arena) => openTrials(arena, plan, options)),
    hold: (A, pause = NO_PAUSE) =>
      withArena(
        MAIN_KERNELS,
        bytesFor(A),
        (arena) => holdMatrix(arena, A, pause, options.pairs),
        solveThreads(A, options),
      ),
  };
}

/** A small solve, with short passes and a quick factorisation, would be over before a thread had started. */
function solveThreads(matrix: StoredMatrix, { threads, columns = 1 }: EngineOptions): number {
  const factoring = matrix.rows * Math.min(matrix.rows, widthOf(matrix)) * widthOf(matrix);
  const isLarge =
    matrix.values.length * Math.sqrt(columns) >= 2 ** 20 || (matrix.cols >= 400 && factoring >= 2 ** 27);
  return isLarge ? sharingThreads(threads) : 1;
}

/** A, the vectors over its rows and columns, and a batch of trials. */
function bytesFor(matrix: Structure): number {
  const { sparse, rows, cols } = matrix;
  return 8 * floatCount(matrix) + (sparse?.indices.byteLength ?? 0) + 72 * rows + 160 * cols + 2 ** 27;
}

export function fitsCpuBackend(matrix: Structure): boolean {
  return bytesFor(matrix) <= MAX_ARENA_BYTES;
}
