import type { Backend, Kernel } from '../backend.ts';
import { referenceBackend } from '../reference/index.ts';
import { sharedDevice } from './device.ts';
import { chooseLayout } from './layout.ts';
import { Resources } from './resources.ts';
import { openSolve } from './solve.ts';
import { openTrials } from './trials.ts';

/** An engine owns its resources once it is open; until then they are freed here. */
async function openWith<Engine>(
  device: GPUDevice,
  open: (resources: Resources) => Promise<Engine>,
): Promise<Engine> {
  const resources = new Resources(device);
  try {
    return await open(resources);
  } catch (error) {
    resources.destroy();
    throw error;
  }
}

export async function webgpuBackend(options: { device?: GPUDevice; kernel?: Kernel }): Promise<Backend> {
  const device = options.device ?? (await sharedDevice());
  return {
    openTrials: (plan) =>
      openWith(device, (resources) =>
        openTrials(resources, plan, chooseLayout(device, plan.rows.matrix, options.kernel)),
      ),
    openOperator: referenceBackend.openOperator,
    openSolve: (rows, pairs) =>
      openWith(device, (resources) =>
        openSolve(resources, rows, chooseLayout(device, rows.matrix, options.kernel), pairs),
      ),
  };
}
