import type { Backend, EngineOptions, HeldMatrix } from '../backend.ts';
import { holdOnHost } from '../host.ts';
import { sharedDevice } from './device.ts';
import { Resources } from './resources.ts';
import { resumableSolve } from './resume.ts';
import { openSolve } from './solve.ts';
import { openTrials } from './trials.ts';

export async function webgpuBackend(options: EngineOptions): Promise<Backend> {
  const getDevice = async (): Promise<GPUDevice> => options.device ?? sharedDevice();
  await getDevice();

  /** An engine owns its resources once it is open; until then they are freed here. */
  async function openWith<Engine>(open: (resources: Resources) => Promise<Engine>): Promise<Engine> {
    const resources = new Resources(await getDevice(), options.profile);
    try {
      return await open(resources);
    } catch (error) {
      resources.destroy();
      throw error;
    }
  }

  return {
    openTrials: (plan) => openWith((resources) => openTrials(resources, plan, options)),
    // WGSL has no float64, so the passes over A stay on the host.
    async hold(matrix): Promise<HeldMatrix> {
      const held = await holdOnHost(matrix, options);
      return {
        ...held,
        openSolve: (rows, pairs) =>
          resumableSolve(!options.device, (same = pairs) =>
            openWith((resources) => openSolve(resources, rows, held.packRows, options.kernel, same)),
          ),
      };
    },
  };
}
