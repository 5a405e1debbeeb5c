// 2SRK on raw rows. Its vectors over the rows come from their records, and never visit the host.

import handOverKernel from '../../../shaders/kernels/hand-over.wgsl';
import { widthOf } from '../../core/matrix.ts';
import { type KaczmarzJob, pickerFor } from '../kaczmarz.ts';
import type { LsqrJob } from '../lsqr.ts';
import type { ResidentStart, ResidentStepper } from '../resident.ts';
import { openStepKernels } from './kaczmarz.ts';
import { openKernel } from './kernels.ts';
import { WORKGROUP_SIZE } from './layout.ts';
import type { LsqrKernels } from './lsqr.ts';
import { rawProgram } from './programs.ts';
import type { Dispatch } from './resources.ts';
import type { DeviceRows } from './system.ts';

/** In the order of shaders/kernels/hand-over.wgsl. */
const ROLES = ['start steps', 'duals to records', 'z from duals'] as const;

/** Gives a stepper for each job of this form: with as many iterates, and dual or bounded alike. */
export async function openResidentSteps(
  system: DeviceRows,
  lsqr: LsqrKernels,
  form: KaczmarzJob,
  most: number,
): Promise<(job: KaczmarzJob) => ResidentStepper> {
  const { resources, structure, count } = system;
  const rows = { norms: new Float64Array(count) };
  const kernels = await openStepKernels(system, form, pickerFor(rows, form, most).pairs, lsqr.records);
  const { layout, state, shape, shared } = kernels;
  const teams = WORKGROUP_SIZE.hardware;
  const eachAlone = { layout: { ...system.layout, kernel: 'thread', lanes: 1, teams } } as const;
  const none = undefined;
  const bindings = [[], [none, state, none, none, none, shape], [lsqr.records, lsqr.cells, none, lsqr.task]];
  const [startSteps, dualsToRecords, zFromDuals] = await Promise.all(
    ROLES.slice(0, form.dual ? 3 : 1).map(async (role, ROLE): Promise<Dispatch> => {
      const program = rawProgram(
        system,
        [...shared.pieces, lsqr.pieces[0], handOverKernel],
        { ...shared.constants, ROLE },
        eachAlone,
      );
      const kernel = await openKernel(resources, program, bindings);
      const items = role === 'z from duals' ? widthOf(structure) : count;
      return (pass) => kernel.dispatchMany(pass, Math.ceil(items / teams));
    }),
  );

  function writeStart({ starts, dual }: ResidentStart): void {
    const { duals, lower, shares } = layout.starts;
    const [iterates, bounds] = [new Float32Array(duals), new Float32Array(shares - lower)];
    for (const [i, z] of starts.entries()) layout.writeColumns(iterates, i, 'z', z);
    for (const side of ['lower', 'upper'] as const)
      if (dual?.bounds) layout.writeColumns(bounds, 0, side, dual.bounds[side], lower);
    resources.write(state, iterates);
    resources.write(state, bounds, 4 * lower);
  }

  return (job) => {
    const { pairs, pick } = pickerFor(rows, job, most);
    /** The kernels here read their units from LSQR's task. This one also makes its sweep find Aᴴy. */
    let renewal: LsqrJob;
    return {
      pairs,
      inFlight: 4,
      isRemote: true,

      load(start): void {
        if (start) {
          resources.guard(() => writeStart(start));
          renewal = { ...start, riders: 'gap', dualDamping: start.dual?.damping, anchor: start.starts[0] };
        }
        lsqr.load(renewal);
      },

      advance: (steps) =>
        kernels.advance(pick(steps), steps, (takeSteps) => (pass) => {
          if (steps.from === 0) startSteps(pass);
          takeSteps(pass);
          // A check of the gap may follow any piece.
          dualsToRecords?.(pass);
          if (!steps.renewsZ) return;
          lsqr.sweepAndGather(pass);
          zFromDuals(pass);
        }),

      async read(): Promise<Float64Array[]> {
        const floats = await kernels.read();
        return Array.from({ length: layout.iterates }, (_, i) => layout.readZ(floats, i));
      },

      close(): void {},
    };
  };
}
