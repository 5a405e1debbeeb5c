import type { StoredMatrix } from '../core/matrix.ts';
import type { Pause } from '../core/pacing.ts';
import type { HeldMatrix } from './backend.ts';
import { NoWebAssembly } from './cpu/arena.ts';
import { cpuBackend, fitsCpuBackend } from './cpu/index.ts';
import type { EngineOptions } from './engine.ts';
import { referenceBackend } from './reference/index.ts';

/** Holds A on the fastest back end that needs no GPU and can run here. */
export async function holdOnHost(
  matrix: StoredMatrix,
  options: EngineOptions,
  pause?: Pause,
): Promise<HeldMatrix> {
  try {
    if (fitsCpuBackend(matrix)) return await cpuBackend(options).hold(matrix, pause);
  } catch (error) {
    if (!(error instanceof NoWebAssembly)) throw error;
  }
  return referenceBackend(options).hold(matrix);
}
