import { transposedRows } from '../../core/derived.ts';
import type { Pause } from '../../core/pacing.ts';
import { rowsAsTheyAre } from '../../core/unit-rows.ts';
import type { Kernel } from '../engine.ts';
import type { DeviceLsqr, LsqrJob } from '../lsqr.ts';
import { openLsqrKernels } from './lsqr.ts';
import { RECORD } from './lsqr-state.ts';
import type { Resources } from './resources.ts';
import { type DeviceSystem, uploadRows } from './system.ts';

/** For unit rows that the host has packed. It fills in their records itself. */
export async function openRefiningLsqr(
  resources: Resources,
  system: DeviceSystem,
  pause: Pause,
  kernel?: Kernel,
): Promise<DeviceLsqr> {
  const { rows } = system;
  const { ids, norms, matrix } = rows;
  const transposed =
    matrix.sparse && (await uploadRows(resources, rowsAsTheyAre(transposedRows(rows)), pause, { kernel }));
  const lsqr = await openLsqrKernels({ ...system, resources }, transposed, kernel);
  // The rows have norm 1 as they are stored, and no weights, so every other factor in a record is 1.
  const records = new Float32Array(RECORD.floats * ids.length).fill(1);
  return {
    ...lsqr,
    close: () => resources.destroy(),
    load(job): void {
      const { residual } = job.refines as Required<LsqrJob>['refines'];
      for (let i = 0, at = 0; i < ids.length; i++, at += RECORD.floats) {
        records[at] = residual[ids[i] * matrix.parts] * job.rhsScale;
        records[at + 1] = matrix.parts === 2 ? residual[2 * ids[i] + 1] * job.rhsScale : 0;
        records[at + RECORD.norm] = norms[i] * job.matrixScale;
      }
      resources.guard(() => resources.write(lsqr.records, records));
      lsqr.load({ ...job, matrixScale: 1, rhsScale: 1 });
    },
  };
}
