// A batch among the caller's own passes.

import type { BackendInfo } from '../backends/engine.ts';
import { checkBufferFits } from '../backends/webgpu/buffers.ts';
import { maxBindingBytes } from '../backends/webgpu/device.ts';
import { Resources } from '../backends/webgpu/resources.ts';
import { BackendError, describe, InputError } from '../core/errors.ts';
import { requireMemory } from '../core/memory.ts';
import type { BatchShape } from './method.ts';
import { BATCH_BUFFERS, batchKernelFor, floatsIn } from './webgpu.ts';

/** Storage buffers of float32, laid out as the arrays of `solveBatch` are. */
export interface BatchBuffers {
  A: GPUBuffer;
  b: GPUBuffer;
  weights?: GPUBuffer;
  x: GPUBuffer;
  errorEstimate?: GPUBuffer;
  residualNorm?: GPUBuffer;
}

export interface PreparedBatch {
  readonly backend: BackendInfo;
  /** Records one compute pass. It does not submit, create a buffer or read anything back. */
  encode(encoder: GPUCommandEncoder, buffers: BatchBuffers): void;
  /** Frees its own few buffers. Submit all that was recorded first. */
  close(): void;
}

export async function encoderFor(device: GPUDevice, shape: BatchShape): Promise<PreparedBatch> {
  const floats = floatsIn(shape, shape.count);
  const remedy = "Ask for a higher 'maxStorageBufferBindingSize' in requestDevice, or split the batch.";
  requireMemory(
    'The largest binding of this batch',
    4 * Math.max(...Object.values(floats)),
    remedy,
    maxBindingBytes(device),
  );
  const [kernel, resources] = [await batchKernelFor(device, shape), new Resources(device)];
  const settings = [false, true].map((isWeighted) =>
    resources.uniform(kernel.settings(shape.count, isWeighted)),
  );
  const [errorEstimate, residualNorm] = [0, 1].map(() => resources.buffer('storage', 4 * shape.count));
  let isClosed = false;

  return {
    backend: { ...kernel.info, reason: "implied by the option 'device'" },

    encode(encoder, given): void {
      if (isClosed) throw new BackendError('This batch is closed.');
      const stray = Object.keys(given).find((name) => !(name in floats));
      if (stray)
        throw new InputError(`There is no buffer ${describe(stray)}. They are ${BATCH_BUFFERS.join(', ')}.`);
      // Unless it has weights, the kernel does not read that binding.
      const buffers = {
        ...given,
        weights: given.weights ?? given.b,
        errorEstimate: given.errorEstimate ?? errorEstimate,
        residualNorm: given.residualNorm ?? residualNorm,
      };
      const bindings = BATCH_BUFFERS.map((name, i) => {
        checkBufferFits(device, name, buffers[name], floats[name]);
        const twin = BATCH_BUFFERS.slice(0, i).find((other) => buffers[other] === buffers[name]);
        if (twin && i >= BATCH_BUFFERS.indexOf('x'))
          throw new InputError(`${name} is written, so it cannot share the GPUBuffer of ${twin}.`);
        return [name, { buffer: buffers[name], size: 4 * floats[name] }];
      });
      if (shape.count === 0) return;
      const pass = encoder.beginComputePass();
      kernel.dispatch(pass, settings[given.weights ? 1 : 0], Object.fromEntries(bindings), shape.count);
      pass.end();
    },

    close(): void {
      isClosed = true;
      resources.destroy();
    },
  };
}
