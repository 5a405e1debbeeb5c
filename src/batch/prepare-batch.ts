import { BACKEND_RULES } from '../backends/choose.ts';
import { OptionError } from '../core/errors.ts';
import { BOOLEAN, checkOptions, NON_NEGATIVE } from '../core/options.ts';
import type { PreparedBatch } from './encoder.ts';
import { checkBatchShape, refuseBounds } from './input.ts';

export interface PrepareBatchOptions {
  device: GPUDevice;
  /** Whether all systems share one A. Default false. */
  sharedMatrix?: boolean;
  damping?: number;
}

/** Compiles the kernel of `solveBatch`, for use among your own passes. */
export async function prepareBatch(
  size: { count: number; rows: number; cols: number },
  options: PrepareBatchOptions,
): Promise<PreparedBatch> {
  refuseBounds(options);
  checkOptions(options ?? {}, { device: BACKEND_RULES.device, sharedMatrix: BOOLEAN, damping: NON_NEGATIVE });
  if (!options?.device)
    throw new OptionError("prepareBatch needs the option 'device', which its buffers belong to.");
  checkBatchShape({ ...size, count: size.count ?? Number.NaN });
  const { device, sharedMatrix = false, damping = 0 } = options;
  const { encoderFor } = await import('./encoder.ts');
  return encoderFor(device, { count: size.count, rows: size.rows, cols: size.cols, sharedMatrix, damping });
}
