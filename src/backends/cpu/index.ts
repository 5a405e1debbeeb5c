import type { StoredMatrix } from '../../core/matrix.ts';
import type { Backend, EngineOptions } from '../backend.ts';
import { MAX_ARENA_BYTES, withArena } from './arena.ts';
import { holdMatrix } from './matrix.ts';
import { openTrials } from './trials.ts';

/** WebAssembly SIMD kernels, compiled from assembly/. */
export function cpuBackend(options: EngineOptions): Backend {
  return {
    openTrials: (plan) => withArena((arena) => openTrials(arena, plan, options)),
    hold: (matrix) => withArena((arena) => holdMatrix(arena, matrix)),
  };
}

export function fitsCpuBackend({ values, sparse, rows, cols }: StoredMatrix): boolean {
  const vectors = 72 * rows + 160 * cols + 2 ** 27;
  return values.byteLength + (sparse?.indices.byteLength ?? 0) + vectors <= MAX_ARENA_BYTES;
}
