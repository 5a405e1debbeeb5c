import { floatCount, type StoredMatrix, type Structure, widthOf } from '../../core/matrix.ts';
import { NO_PAUSE } from '../../core/pacing.ts';
import { platform } from '../../core/platform.ts';
import type { Backend } from '../backend.ts';
import type { EngineOptions } from '../engine.ts';
import { MAX_ARENA_BYTES, withArena } from './arena.ts';
import { holdMatrix } from './matrix.ts';
import { openTrials } from './trials.ts';

/** Passes over A use up the memory's bandwidth long before this. */
const MAX_DEFAULT_THREADS = 16;

/** WebAssembly SIMD kernels, compiled from assembly/. */
export function cpuBackend(options: EngineOptions): Backend {
  return {
    openTrials: (plan) => withArena(bytesFor(plan.rows.matrix), (arena) => openTrials(arena, plan, options)),
    hold: (A, pause = NO_PAUSE) =>
      withArena(bytesFor(A), (arena) => holdMatrix(arena, A, pause, options.pairs), solveThreads(A, options)),
  };
}

/** A small solve, with short passes and a quick factorisation, would be over before a thread had started. */
function solveThreads(matrix: StoredMatrix, { threads, columns = 1 }: EngineOptions): number {
  const factoring = matrix.rows * Math.min(matrix.rows, widthOf(matrix)) * widthOf(matrix);
  const isLarge =
    matrix.values.length * Math.sqrt(columns) >= 2 ** 20 || (matrix.cols >= 400 && factoring >= 2 ** 27);
  return isLarge && platform.sharesMemory()
    ? (threads ?? Math.min(platform.cores(), MAX_DEFAULT_THREADS))
    : 1;
}

/** A, the vectors over its rows and columns, and a batch of trials. */
function bytesFor(matrix: Structure): number {
  const { sparse, rows, cols } = matrix;
  return 8 * floatCount(matrix) + (sparse?.indices.byteLength ?? 0) + 72 * rows + 160 * cols + 2 ** 27;
}

export function fitsCpuBackend(matrix: Structure): boolean {
  return bytesFor(matrix) <= MAX_ARENA_BYTES;
}
