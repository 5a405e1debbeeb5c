import type { StoredMatrix } from '../core/matrix.ts';
import type { EngineOptions, HeldMatrix } from './backend.ts';
import { NoWebAssembly } from './cpu/arena.ts';
import { cpuBackend, fitsCpuBackend } from './cpu/index.ts';
import { referenceBackend } from './reference/index.ts';

/** Holds A on the fastest back end that needs no GPU and can run here. */
export async function holdOnHost(matrix: StoredMatrix, options: EngineOptions): Promise<HeldMatrix> {
  try {
    if (fitsCpuBackend(matrix)) return await cpuBackend(options).hold(matrix);
  } catch (error) {
    if (!(error instanceof NoWebAssembly)) throw error;
  }
  return referenceBackend.hold(matrix);
}
