import trialsKernel from '../../../shaders/kernels/trials.wgsl';
import { widthOf } from '../../core/matrix.ts';
import { requireMemory } from '../../core/memory.ts';
import { drawRows, picksIn } from '../../core/sampling.ts';
import { restride } from '../../core/vector.ts';
import {
  type BackendInfo,
  type ChunkResult,
  MAX_CHUNK_WORDS,
  type TrialEngine,
  type TrialPlan,
} from '../backend.ts';
import { describeAdapter } from './device.ts';
import type { Layout } from './layout.ts';
import { BoundKernel, pipelineFor } from './pipelines.ts';
import { rowProgram } from './programs.ts';
import type { Resources } from './resources.ts';
import { DeviceSystem, maxBindingBytes } from './system.ts';

export async function openTrials(
  resources: Resources,
  plan: TrialPlan,
  layout: Layout,
): Promise<TrialEngine> {
  const { device } = resources;
  const { metric, sampler, recordEvery } = plan;
  const { teams, stride } = layout;
  const width = widthOf(plan.rows.matrix);

  const groupBytes = teams * stride * 4;
  requireMemory('The iterates of one work group', groupBytes, 'Use fewer columns.', maxBindingBytes(device));
  const maxGroups = Math.min(
    Math.ceil(plan.trials / teams),
    Math.floor(maxBindingBytes(device) / groupBytes),
    device.limits.maxComputeWorkgroupsPerDimension,
  );
  const capacity = maxGroups * teams;
  const chunkBuffer = (wordsPerTrial: number): GPUBuffer =>
    resources.buffer('storage', 4 * Math.min(MAX_CHUNK_WORDS, capacity * wordsPerTrial));

  const system = resources.guard(() => new DeviceSystem(resources, plan.rows, layout));
  const program = rowProgram(system, [trialsKernel], {
    ROWS_PER_STEP: sampler.rowsPerStep,
    KNOWS_SOLUTION: 'solution' in metric,
  });
  const pipeline = await pipelineFor(device, program);
  const { buffers, kernel } = resources.guard(() => {
    system.writeRhs(plan.rhs, 'weights' in metric ? metric.weights : undefined);
    if ('solution' in metric) system.writeSolution(metric.solution);
    const buffers = {
      chunk: resources.buffer('uniform', 32),
      vectors: resources.buffer('storage', maxGroups * groupBytes),
      picks: chunkBuffer(plan.iterations * sampler.rowsPerStep),
      errors: chunkBuffer(Math.ceil(plan.iterations / recordEvery) + 1),
    };
    return { buffers, kernel: new BoundKernel(device, pipeline, [system.bindings, Object.values(buffers)]) };
  });
  const picks = new Uint32Array(buffers.picks.size / 4);
  const info: BackendInfo = { name: 'webgpu', ...describeAdapter(device), kernel: layout.kernel };

  return {
    info,
    capacity,

    load(iterates, trials): void {
      const padded = new Float32Array(trials * stride);
      restride(iterates, width, padded, stride, trials);
      resources.guard(() => resources.write(buffers.vectors, padded));
    },

    async advance(chunk): Promise<ChunkResult> {
      const { trials, from, to, firstRecord, records, checkpoint } = chunk;
      const [errors, vectors] = await resources.submit((encoder) => {
        resources.write(buffers.picks, drawRows(sampler, chunk, picks).subarray(0, picksIn(sampler, chunk)));
        resources.write(buffers.chunk, Uint32Array.of(from, to, firstRecord, records, recordEvery));
        const pass = encoder.beginComputePass();
        kernel.dispatch(pass, Math.ceil(trials / teams));
        pass.end();
        return [
          { buffer: buffers.errors, bytes: trials * records * 4 },
          { buffer: buffers.vectors, bytes: checkpoint ? trials * stride * 4 : 0 },
        ];
      });
      const iterates = checkpoint ? new Float64Array(trials * width) : undefined;
      if (iterates) restride(new Float32Array(vectors), stride, iterates, width, trials);
      return { errors: new Float32Array(errors), iterates };
    },

    close: () => resources.destroy(),
  };
}
