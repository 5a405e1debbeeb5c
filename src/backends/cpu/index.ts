import type { StoredMatrix } from '../../core/matrix.ts';
import type { Backend, EngineOptions } from '../backend.ts';
import { MAX_ARENA_BYTES, withArena } from './arena.ts';
import { holdMatrix } from './matrix.ts';
import { openTrials } from './trials.ts';

/** WebAssembly SIMD kernels, compiled from assembly/. */
export function cpuBackend(options: EngineOptions): Backend {
  return {
    openTrials: (plan) => withArena(bytesFor(plan.rows.matrix), (arena) => openTrials(arena, plan, options)),
    hold: (matrix) => withArena(bytesFor(matrix), (arena) => holdMatrix(arena, matrix)),
  };
}

/** A, the vectors over its rows and columns, and a batch of trials. */
function bytesFor({ values, sparse, rows, cols }: StoredMatrix): number {
  return values.byteLength + (sparse?.indices.byteLength ?? 0) + 72 * rows + 160 * cols + 2 ** 27;
}

export function fitsCpuBackend(matrix: StoredMatrix): boolean {
  return bytesFor(matrix) <= MAX_ARENA_BYTES;
}
