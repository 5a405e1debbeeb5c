// Opens a back end for a scan, and gives each slice's result.

import { type BackendOptions, type Choice, chooseBackend, orElsewhere } from '../backends/choose.ts';
import { DAMPED_PASSES, parallelTimes } from '../backends/costs.ts';
import { MAX_DEVICE_LOSSES } from '../backends/stepper.ts';
import { DeviceLostError } from '../core/errors.ts';
import type { Progress } from '../solve/api/batches.ts';
import type { SolveResult } from '../solve/api/result.ts';
import { Budget, limitOf } from '../solve/control/budget.ts';
import { CallerLog, type CallerUnits } from '../solve/control/log.ts';
import { cpuWalker } from './cpu.ts';
import { type Geometry, rayCount } from './geometry.ts';
import { hostStepper, referenceWalker } from './host-stepper.ts';
import { CROSSING_WORK, type Member, type PassSettings } from './passes.ts';
import { previewSlices, solveSlices } from './rounds.ts';
import { Slice, type SliceData, type SlicePoint, type SliceTerms } from './slice.ts';
import type { ScanStepper } from './stepper.ts';

export type EngineSettings = Pick<BackendOptions, 'backend' | 'device'> & { readonly threads?: number };

export interface ScanJob extends Omit<SliceTerms, 'weightUnit'>, PassSettings {
  readonly isPreview: boolean;
  readonly count: number;
  /** The largest weight. */
  readonly weightUnit: number;
  dataOf(index: number): SliceData;
  readonly progress: Progress;
}

const SAME_UNITS: CallerUnits<SlicePoint> = {
  residualNormAt: ({ residualNorm }) => residualNorm,
  toCallerResidual: (misfit) => misfit,
  toCallerX: (x) => x,
};

export function chooseScanBackend(
  geometry: Geometry,
  count: number,
  settings: EngineSettings,
): Promise<Choice> {
  const work =
    DAMPED_PASSES.least * CROSSING_WORK * rayCount(geometry) * geometry.size * Math.ceil(count / 4);
  const { backend, device } = settings;
  return chooseBackend(
    { backend, device },
    { times: parallelTimes(work, DAMPED_PASSES.least * geometry.angles.length) },
  );
}

export async function openStepper(
  { name }: Choice,
  geometry: Geometry,
  count: number,
  { device, threads }: EngineSettings,
): Promise<ScanStepper> {
  if (name !== 'webgpu')
    return hostStepper(
      geometry,
      name === 'cpu' ? await cpuWalker(geometry, count, threads) : referenceWalker(geometry),
    );
  const { openGpuStepper } = await import('./webgpu.ts');
  return openGpuStepper(geometry, count, device);
}

function resultOf(
  { slice, budget, log }: Member,
  job: ScanJob,
  stepper: ScanStepper,
  reason: string,
): SolveResult<Float64Array> {
  const [{ x, residualNorm }, converged] = [slice.point, !job.isPreview && slice.hasConverged];
  log.iterate = () => x;
  return {
    x,
    converged,
    status: converged
      ? job.damping > 0 || job.bounds
        ? 'least-squares'
        : 'solved'
      : (budget.limit() ?? 'stalled'),
    leastNorm: converged && job.damping > 0,
    ...{ errorEstimate: slice.errorEstimate, rank: null, condition: null },
    ...{
      residualNorm,
      relativeResidual: residualNorm && residualNorm / slice.rhsNorm,
      outliers: [],
      warnings: [],
    },
    iterations: budget.iterations,
    rowsPerIteration: stepper.anglesPerStep * job.geometry.detectors,
    ...{ stages: log.end(), history: log.history, seed: job.seed, precision: 'f64' },
    backend: { ...stepper.describe(), reason },
  };
}

/** A group whose device is lost starts again on a new one, unless the device is the caller's own. */
export async function solveScan(
  job: ScanJob,
  choice: Choice,
  settings: EngineSettings,
  keep: (result: SolveResult<Float64Array>, index: number) => void,
): Promise<void> {
  const { geometry, count, call, weightUnit } = job;
  const terms = { ...job, damping: job.damping / Math.sqrt(weightUnit) };
  let [first, losses] = [0, 0];

  async function solveRest(chosen: Choice): Promise<void> {
    const stepper = await openStepper(chosen, geometry, count, settings);
    try {
      for (; first < count; first += stepper.lanes) {
        const members = Array.from({ length: Math.min(stepper.lanes, count - first) }, (_, lane): Member => {
          const [slice, budget] = [
            new Slice(job.dataOf(first + lane), terms),
            new Budget(call, rayCount(geometry)),
          ];
          return {
            slice,
            budget,
            log: new CallerLog(SAME_UNITS, budget, slice.point, job.progress.listenerFor(first + lane)),
          };
        });
        if (!limitOf(call)) await (job.isPreview ? previewSlices : solveSlices)(stepper, terms, members, job);
        for (const [lane, member] of members.entries()) {
          keep(resultOf(member, job, stepper, chosen.reason), first + lane);
          job.progress.finish(first + lane);
        }
      }
    } catch (error) {
      if (!(error instanceof DeviceLostError) || settings.device || ++losses > MAX_DEVICE_LOSSES) throw error;
      await solveRest(chosen);
    } finally {
      stepper.close();
    }
  }

  await orElsewhere(choice, solveRest);
}
