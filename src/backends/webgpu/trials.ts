import trialsKernel from '../../../shaders/kernels/trials.wgsl';
import block from '../../../shaders/pieces/block.wgsl';
import devicePicks from '../../../shaders/pieces/picks-device.wgsl';
import hostPicks from '../../../shaders/pieces/picks-host.wgsl';
import { widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { seedWords } from '../../core/random.ts';
import { drawRows, picksIn } from '../../core/sampling.ts';
import { type Floats, restride } from '../../core/vector.ts';
import {
  chunkWords,
  type EngineOptions,
  NEVER,
  stateVectors,
  type TrialEngine,
  type TrialPlan,
} from '../backend.ts';
import { backendInfo, maxBindingBytes } from './device.ts';
import { chooseLayout } from './layout.ts';
import { BoundKernel, pipelineFor } from './pipelines.ts';
import { PassTimer, timed } from './profile.ts';
import { rowProgram } from './programs.ts';
import type { Resources } from './resources.ts';
import { DeviceSystem } from './system.ts';

export async function openTrials(
  resources: Resources,
  plan: TrialPlan,
  options: EngineOptions,
): Promise<TrialEngine> {
  const { device } = resources;
  const { metric, sampler, recordEvery } = plan;
  const { profile } = options;
  const layout = chooseLayout(device, plan.rows.matrix, options.kernel);
  const { teams, stride } = layout;
  const width = widthOf(plan.rows.matrix);
  const drawsRows = options.rowGenerator === 'device';

  const saved = stateVectors(plan);
  const vectorCount = saved + Number(saved > 1 || sampler.rowsPerStep > 2);
  const trialFloats = vectorCount * stride;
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
    timed(profile, 'upload', () => resources.guard(calls));
  const system = upload(() => new DeviceSystem(resources, plan.rows, layout));
  const program = rowProgram(system, [drawsRows ? devicePicks : hostPicks, block, trialsKernel], {
    VECTORS: vectorCount,
    AVERAGES: saved > 1,
    HYBRID: plan.switchAt !== undefined,
    ROWS_PER_STEP: sampler.rowsPerStep,
    CYCLIC: sampler.order === 'cyclic',
    KNOWS_SOLUTION: 'solution' in metric,
  });
  const pipeline = await pipelineFor(device, program);
  const { buffers, kernel, timer } = upload(() => {
    system.writeRhs(plan.rhs, 'weights' in metric ? metric.weights : undefined);
    if ('solution' in metric) system.writeSolution(metric.solution);
    const buffers = {
      chunk: resources.buffer('uniform', 48),
      vectors: resources.buffer('storage', maxGroups * groupBytes),
      errors: resources.buffer('storage', 4 * words.errors),
      picks: drawsRows ? undefined : resources.buffer('storage', 4 * words.picks),
    };
    // The fields of `Chunk` from `seed` on stay as they are.
    resources.write(
      buffers.chunk,
      Uint32Array.of(
        ...seedWords(sampler.seed),
        plan.switchAt ?? NEVER,
        plan.averageFrom ?? NEVER,
        sampler.rowsPerStep,
      ),
      24,
    );
    resources.write(buffers.chunk, Float32Array.of(plan.relaxation), 44);
    return {
      buffers,
      kernel: new BoundKernel(device, pipeline, [system.bindings, Object.values(buffers)]),
      timer:
        profile && device.features.has('timestamp-query') ? new PassTimer(resources, profile) : undefined,
    };
  });
  const picks = new Uint32Array(drawsRows ? 0 : words.picks);

  return {
    info: backendInfo(device, layout.kernel),
    capacity,
    drawsRows,

    load: (states, trials) =>
      upload(() => {
        const padded = new Float32Array(trials * trialFloats);
        for (let v = 0; v < saved; v++) {
          restride(
            states.subarray(v * width),
            saved * width,
            padded.subarray(v * stride),
            trialFloats,
            trials,
            width,
          );
        }
        resources.write(buffers.vectors, padded);
      }),

    async advance(chunk): Promise<Floats> {
      const { firstTrial, trials, from, to, firstRecord, records, saveTo } = chunk;
      if (!drawsRows) timed(profile, 'draw', () => drawRows(sampler, chunk, picks));
      upload(() => {
        if (buffers.picks) resources.write(buffers.picks, picks.subarray(0, picksIn(sampler, chunk)));
        resources.write(
          buffers.chunk,
          Uint32Array.of(from, to, firstRecord, records, recordEvery, firstTrial),
        );
      });
      const [errors, vectors, timestamps] = await resources.submit((encoder) => {
        const pass = encoder.beginComputePass({ timestampWrites: timer?.timestampWrites });
        kernel.dispatch(pass, Math.ceil(trials / teams));
        pass.end();
        return [
          { buffer: buffers.errors, bytes: trials * records * 4 },
          { buffer: buffers.vectors, bytes: saveTo ? trials * trialFloats * 4 : 0 },
          ...(timer ? [timer.resolve(encoder)] : []),
        ];
      });
      timer?.add(timestamps);
      timed(profile, 'readback', () => {
        for (let v = 0; saveTo && v < saved; v++) {
          restride(
            new Float32Array(vectors, 4 * v * stride),
            trialFloats,
            saveTo.subarray(v * width),
            saved * width,
            trials,
            width,
          );
        }
      });
      return new Float32Array(errors);
    },

    close: () => resources.destroy(),
  };
}
