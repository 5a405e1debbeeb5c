// Puts the matrix of backends/resident.ts on a device.

import { transposedRows } from '../../core/derived.ts';
import { isGpuBuffer, roundedToFloat32 } from '../../core/float32.ts';
import { type Float32Matrix, type StoredMatrix, widthOf } from '../../core/matrix.ts';
import { MAX_DEPTH, type Pause } from '../../core/pacing.ts';
import { rowsAsTheyAre, type UnitRows } from '../../core/unit-rows.ts';
import type { EngineOptions, Kernel } from '../engine.ts';
import type { KaczmarzJob } from '../kaczmarz.ts';
import type { ResidentMatrix, ResidentStepper } from '../resident.ts';
import { checkBuffer, openWriter } from './buffers.ts';
import { backendInfo } from './device.ts';
import { defaultPairs } from './kaczmarz.ts';
import { afterFallback } from './kernels.ts';
import { chooseLayout } from './layout.ts';
import { openLsqrKernels } from './lsqr.ts';
import { STATUS_BYTES } from './lsqr-state.ts';
import { openResidentSteps } from './resident-steps.ts';
import type { Resources } from './resources.ts';
import { openSurvey } from './survey.ts';
import { type DeviceRows, rowsInFloat32, uploadRows } from './system.ts';

/** A dense A goes as it is. The entries of a sparse one are interleaved with their columns, and transposed too. */
async function uploadRaw(
  resources: Resources,
  matrix: StoredMatrix | Float32Matrix,
  pause: Pause,
  kernel?: Kernel,
): Promise<DeviceRows[]> {
  const { rows, cols, parts } = matrix;
  const floats = 'floats' in matrix ? matrix.floats : roundedToFloat32(matrix.values, 'A');
  if ('values' in matrix && matrix.sparse) {
    const given = rowsAsTheyAre(matrix);
    const upload = (each: UnitRows): Promise<DeviceRows> =>
      uploadRows(resources, each, pause, { kernel, isRaw: true });
    return [await upload(given), await upload(rowsAsTheyAre(transposedRows(given)))];
  }
  if (isGpuBuffer(floats)) await checkBuffer(resources.device, 'A', floats, rows * cols);
  const layout = { ...chooseLayout(resources.device, matrix, kernel), inRegisters: false };
  return [await rowsInFloat32(resources, { rows, cols, parts, floats }, layout, pause)];
}

export async function reside(
  resources: Resources,
  matrix: StoredMatrix | Float32Matrix,
  options: EngineOptions,
  pause: Pause,
): Promise<ResidentMatrix> {
  const [{ device }, width] = [resources, widthOf(matrix)];
  const [system, transposed] = await uploadRaw(resources, matrix, pause, options.kernel);
  const [lsqr, write] = await Promise.all([
    openLsqrKernels(system, transposed, options.kernel),
    openWriter(resources, width),
  ]);
  const { survey, readBytes } = await openSurvey(system, lsqr);
  const info = backendInfo(device, system.layout.kernel);
  const pairs = options.pairs ?? defaultPairs(matrix, matrix.rows, info.software);
  const steppers = new Map<string, (job: KaczmarzJob) => ResidentStepper>();
  const { rows, cols, parts, sparse } = matrix;

  return {
    structure: { rows, cols, parts, sparse },
    describe: () => afterFallback(info, resources),
    ...{ pairs, survey, lsqr, write },
    checkBuffer: (...given) => checkBuffer(device, ...given),

    async openSteps(job): Promise<ResidentStepper> {
      const form = `${[job.iterates, !job.dual, !job.dual?.bounds]}`;
      const stepperFor = steppers.get(form) ?? (await openResidentSteps(system, lsqr, job, pairs));
      steppers.set(form, stepperFor);
      return stepperFor(job);
    },

    reserve(readsEachWindow): void {
      // Two iterates of 2SRK, which are padded, or LSQR's status and z.
      const stateBytes = STATUS_BYTES + 8 * width;
      resources.reserve(1, Math.max(stateBytes, readBytes));
      resources.reserve(MAX_DEPTH + 2, readsEachWindow ? stateBytes : STATUS_BYTES);
    },

    close: () => resources.destroy(),
  };
}
