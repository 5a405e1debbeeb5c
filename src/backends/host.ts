import type { StoredMatrix } from '../core/matrix.ts';
import type { Backend, EngineOptions } from './backend.ts';
import { cpuBackend, fitsCpuBackend } from './cpu/index.ts';
import { referenceBackend } from './reference/index.ts';

/** The fastest back end that needs no GPU. */
export function hostBackend(matrix: StoredMatrix, options: EngineOptions): Backend {
  return fitsCpuBackend(matrix) ? cpuBackend(options) : referenceBackend;
}
