import type { StoredMatrix } from '../../core/matrix.ts';
import type { Pause } from '../../core/pacing.ts';
import { unitRows } from '../../core/unit-rows.ts';
import type { Backend, HeldMatrix } from '../backend.ts';
import type { EngineOptions } from '../engine.ts';
import { holdOnHost } from '../host.ts';
import type { DeviceLsqr } from '../lsqr.ts';
import type { ResidentMatrix } from '../resident.ts';
import { backendInfo, liveDevice } from './device.ts';
import { defaultPairs, openSteps } from './kaczmarz.ts';
import { afterFallback } from './kernels.ts';
import { chooseLayout } from './layout.ts';
import { openWith, Resources } from './resources.ts';
import { type DeviceSystem, uploadRows } from './system.ts';
import { openTrials } from './trials.ts';

/**
 * WGSL has no float64, so the passes that need it stay on the host. A goes to the device when steps first need it
 * there.
 */
async function hold(
  matrix: StoredMatrix,
  options: EngineOptions,
  first: GPUDevice,
  pause?: Pause,
): Promise<HeldMatrix> {
  const info = backendInfo(first, chooseLayout(first, matrix, options.kernel).kernel);
  const held = await holdOnHost(matrix, options, pause);
  const rows = unitRows(matrix, held.rowNorms);
  const pairs = options.pairs ?? defaultPairs(matrix, rows.ids.length, info.software);
  let uploaded: DeviceSystem | undefined;
  let lsqr: DeviceLsqr | undefined;

  async function upload(pause: Pause): Promise<DeviceSystem> {
    const device = await liveDevice(options.device);
    if (uploaded?.resources.device === device) return uploaded;
    uploaded?.resources.destroy();
    lsqr?.close();
    [uploaded, lsqr] = [undefined, undefined];
    uploaded = await openWith(new Resources(device), (resources) =>
      uploadRows(resources, rows, pause, { kernel: options.kernel, pack: held.packRows }),
    );
    return uploaded;
  }

  return {
    ...held,
    kaczmarz: {
      precision: 'f32',
      pairs,
      minSteps: 16,
      describe: () => afterFallback(info, uploaded?.resources),
      open: async (job, pause) => openSteps(await upload(pause), job, pairs),
    },

    async openLsqr(pause): Promise<DeviceLsqr> {
      const system = await upload(pause);
      const { openRefiningLsqr } = await import('./refining-lsqr.ts');
      // With resources of its own, a failure leaves 2SRK as it was.
      lsqr ??= await openWith(new Resources(system.resources.device), (resources) =>
        openRefiningLsqr(resources, system, pause, options.kernel),
      );
      return lsqr;
    },

    close(): void {
      lsqr?.close();
      uploaded?.resources.destroy();
      held.close();
    },
  };
}

export async function webgpuBackend(options: EngineOptions): Promise<Backend> {
  const first = await liveDevice(options.device);
  return {
    openTrials: async (plan) =>
      openWith(new Resources(await liveDevice(options.device)), (resources) =>
        openTrials(resources, plan, options),
      ),
    hold: (matrix, pause) => hold(matrix, options, first, pause),
    async reside(matrix, pause): Promise<ResidentMatrix> {
      const { reside } = await import('./resident.ts');
      return openWith(new Resources(await liveDevice(options.device)), (resources) =>
        reside(resources, matrix, options, pause),
      );
    },
  };
}
