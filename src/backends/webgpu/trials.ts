import { DeviceLostError } from '../../core/errors.ts';
import { widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { breather } from '../../core/pacing.ts';
import { drawRows, picksIn } from '../../core/sampling.ts';
import { restride } from '../../core/vector.ts';
import type { EngineOptions } from '../engine.ts';
import {
  type ChunkResult,
  chunkWords,
  remembers,
  stateLength,
  stateVectors,
  type TrialPlan,
  type TrialStepper,
} from '../trials.ts';
import { backendInfo, maxBindingBytes } from './device.ts';
import { afterFallback, openKernel } from './kernels.ts';
import { chooseLayout } from './layout.ts';
import type { Resources } from './resources.ts';
import { DeviceSystem } from './system.ts';
import { studyFields, trialProgram, workingVectors } from './trial-program.ts';

/** A quarter of a second of work, which covers the 100 ms that some browsers take to give a result. */
const IN_FLIGHT = 6;

export async function openTrials(
  resources: Resources,
  plan: TrialPlan,
  options: EngineOptions,
): Promise<TrialStepper> {
  const { device } = resources;
  const { metric, sampler } = plan;
  const layout = chooseLayout(device, plan.rows.matrix, options.kernel);
  const { teams, stride } = layout;
  const width = widthOf(plan.rows.matrix);
  const drawsRows = options.rowGenerator !== 'host' && sampler.order !== 'norm';

  const [saved, length] = [stateVectors(plan), stateLength(plan)];
  const trialFloats = (workingVectors(plan) + Number(remembers(plan))) * stride;
  /** Where each vector of the state lies. A rule's memory comes last in both. */
  const places = Array.from({ length: saved }, (_, v) =>
    remembers(plan) && v === saved - 1 ? trialFloats - stride : v * stride,
  );
  const groupBytes = teams * trialFloats * 4;
  requireMemory('The iterates of one work group', groupBytes, 'Use fewer columns.', maxBindingBytes(device));
  const maxGroups = Math.min(
    Math.ceil(plan.trials / teams),
    Math.floor(maxBindingBytes(device) / groupBytes),
    device.limits.maxComputeWorkgroupsPerDimension,
  );
  const capacity = maxGroups * teams;
  const words = chunkWords(plan, capacity);

  const upload = <Result>(calls: () => Result): Result =>
    resources.timed('upload', () => resources.guard(calls));
  const system = upload(() => new DeviceSystem(resources, plan.rows, layout, { noise: plan.noise }));
  const began = performance.now();
  await system.writeEntries(breather());
  resources.charge('upload', began);
  const buffers = upload(() => {
    system.writeRhs(plan.rhs, 'weights' in metric ? metric.weights : undefined);
    if ('solution' in metric) system.writeSolution(metric.solution);
    const chunk = resources.buffer('uniform', 96);
    resources.write(chunk, studyFields(plan), 24);
    return {
      chunk,
      vectors: resources.buffer('storage', maxGroups * groupBytes),
      errors: resources.buffer('storage', 4 * words.errors),
      picks: drawsRows ? undefined : resources.buffer('storage', 4 * words.picks),
    };
  });
  // A fresh problem reads nothing of the system but its shape.
  const bindings = [system.bindings.slice(0, plan.fresh && 1), Object.values(buffers)];
  const kernel = await openKernel(resources, trialProgram(system, plan, drawsRows), bindings);
  const picks = new Uint32Array(drawsRows ? 0 : words.picks);
  let batch = 0;

  return {
    info: afterFallback(backendInfo(device, layout.kernel), resources),
    precision: 'f32',
    capacity,
    drawsRows,
    inFlight: IN_FLIGHT,
    isRemote: true,

    load(start, states = start): void {
      batch = states.length / length;
      if (batch > capacity)
        throw new DeviceLostError('The GPU device was lost, and the next one holds fewer trials.');
      upload(() => {
        const padded = new Float32Array(batch * trialFloats);
        for (const [v, at] of places.entries())
          restride(states.subarray(v * width), length, padded.subarray(at), trialFloats, batch, width);
        resources.write(buffers.vectors, padded);
      });
    },

    async advance(chunk): Promise<ChunkResult> {
      const { firstTrial, trials, from, to, firstRecord, firstPart, parts } = chunk;
      if (!drawsRows) resources.timed('draw', () => drawRows(sampler, chunk, picks));
      upload(() => {
        if (buffers.picks) resources.write(buffers.picks, picks.subarray(0, picksIn(sampler, chunk)));
        resources.write(buffers.chunk, Uint32Array.of(from, to, firstRecord, firstPart, parts, firstTrial));
      });
      const { bytes, milliseconds } = await resources.submit({
        dispatch: (pass) => kernel.dispatch(pass, Math.ceil(trials / teams)),
        read: { buffer: buffers.errors, bytes: trials * parts * 4 },
      });
      return { errors: new Float32Array(bytes), milliseconds };
    },

    async read(): Promise<Float64Array> {
      const [trials, states] = [batch, new Float64Array(batch * length)];
      const read = { buffer: buffers.vectors, bytes: 4 * trials * trialFloats };
      const padded = new Float32Array((await resources.submit({ read })).bytes);
      resources.timed('readback', () => {
        for (const [v, at] of places.entries())
          restride(padded.subarray(at), trialFloats, states.subarray(v * width), length, trials, width);
      });
      return states;
    },

    close: () => resources.destroy(),
  };
}
