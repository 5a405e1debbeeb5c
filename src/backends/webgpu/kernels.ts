// Opens a kernel whose teams may rely on full subgroups, after a check that they are full.
import { DeviceLostError } from '../../core/errors.ts';
import type { EngineInfo } from '../engine.ts';
import { type Bindings, BoundKernel, type Program, pipelineFor } from './pipelines.ts';
import type { Resources } from './resources.ts';

/** No real dispatch has any depth, so this one asks a kernel only to check its teams. */
const CHECKING_DEPTH = 2;

const verdicts = new WeakMap<GPUComputePipeline, boolean>();
const fellBack = new WeakSet<Resources>();

/** The other half is `onlyChecksTeams` in shaders/common/team-subgroup.wgsl. */
async function hasWholeTeams(resources: Resources, kernel: BoundKernel, flag: GPUTexture): Promise<boolean> {
  try {
    const { bytes } = await resources.submit({
      dispatch: (pass) => kernel.dispatch(pass, 1, 1, CHECKING_DEPTH),
      read: { texture: flag, bytes: 16 },
    });
    return new Uint32Array(bytes)[0] === 0;
  } catch (error) {
    // The job's own first readback finds the loss too, and can recover from it.
    if (error instanceof DeviceLostError) return true;
    throw error;
  }
}

/**
 * Bind group 3 is kept for the check's flag. That is a texture, since the banks of A may take all the storage buffers
 * that a kernel is allowed.
 */
export async function openKernel(
  resources: Resources,
  program: Program,
  bindings: Bindings,
): Promise<BoundKernel> {
  const { device } = resources;
  const pipeline = await pipelineFor(device, program);
  if (!program.fallback) return resources.guard(() => new BoundKernel(device, pipeline, bindings));
  const [first = [], second = [], third = []] = bindings;
  const flag = resources.guard(() => resources.texture(1, 1));
  const kernel = resources.guard(
    () => new BoundKernel(device, pipeline, [first, second, third, [flag.createView()]]),
  );
  if (!verdicts.has(pipeline)) verdicts.set(pipeline, await hasWholeTeams(resources, kernel, flag));
  if (verdicts.get(pipeline)) return kernel;
  fellBack.add(resources);
  return openKernel(resources, program.fallback, bindings);
}

/** What ran, given what was `planned`. */
export function afterFallback(planned: EngineInfo, resources?: Resources): EngineInfo {
  return resources && fellBack.has(resources) ? { ...planned, kernel: 'workgroup' } : planned;
}
