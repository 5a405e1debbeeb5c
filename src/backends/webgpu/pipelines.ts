import { BackendError, messageOf } from '../../core/errors.ts';
import { platform } from '../../core/platform.ts';

/** WGSL files and the constants that specialise them. A whole number becomes a u32. */
export interface Program {
  readonly pieces: readonly string[];
  readonly constants: Readonly<Record<string, number | boolean>>;
  /** Of a program that relies on full subgroups: the same without them. */
  readonly fallback?: Program;
}

export type Binding = GPUBuffer | GPUBufferBinding | GPUTextureView;
/** `[group][binding]`; leave out a binding that the kernel does not use. */
export type Bindings = (Binding | undefined)[][];

const MAX_CACHED = 128;
const caches = new WeakMap<GPUDevice, Map<string, Promise<GPUComputePipeline>>>();

function link({ pieces, constants }: Program): string {
  const declarations = Object.entries(constants).map(
    ([name, value]) => `const ${name} = ${value}${Number.isInteger(value) ? 'u' : ''};`,
  );
  // A line that names BANK_ID or REGISTER_SLOT_ID is repeated for each of those. WGSL has no arrays of bindings, and
  // drivers keep an array in registers only if they unroll every loop over it.
  const repeated = (line: string, name: string): string =>
    Array.from({ length: Number(constants[`${name}S`]) }, (_, i) =>
      line.replaceAll(`${name}_ID`, `${i}`),
    ).join('\n');
  return [...pieces, ...declarations].join('\n').replace(/^(?!\/\/).*(BANK|REGISTER_SLOT)_ID.*$/gm, repeated);
}

async function compile(device: GPUDevice, code: string): Promise<GPUComputePipeline> {
  device.pushErrorScope('validation');
  const module = device.createShaderModule({ code });
  // The compilation messages below say the same, with lines.
  device.popErrorScope().catch(() => null);
  try {
    return await platform.waitForGpu(
      device.createComputePipelineAsync({ layout: 'auto', compute: { module } }),
    );
  } catch (cause) {
    const lines = code.split('\n');
    const { messages } = await module.getCompilationInfo();
    const details = messages.map(
      ({ lineNum, message }) => `line ${lineNum}: ${message}\n${lines[lineNum - 1]}`,
    );
    throw new BackendError(`A shader did not compile: ${details.join('\n') || messageOf(cause)}`, { cause });
  }
}

const pieceNumbers = new Map<string, number>();

/** To link a program takes longer than a small solve does. */
function keyOf({ pieces, constants }: Program): string {
  for (const piece of pieces) if (!pieceNumbers.has(piece)) pieceNumbers.set(piece, pieceNumbers.size);
  return JSON.stringify([pieces.map((piece) => pieceNumbers.get(piece)), constants]);
}

export function pipelineFor(device: GPUDevice, program: Program): Promise<GPUComputePipeline> {
  const cache = caches.get(device) ?? new Map<string, Promise<GPUComputePipeline>>();
  caches.set(device, cache);
  const key = keyOf(program);
  const pipeline = cache.get(key) ?? compile(device, link(program));
  // A Map keeps the order of insertion, so its first key is the one least recently used.
  cache.delete(key);
  cache.set(key, pipeline);
  if (cache.size > MAX_CACHED) cache.delete(cache.keys().next().value as string);
  return pipeline;
}

/** At least that many work groups, within the limit on each dimension. */
export function gridFor({ limits }: GPUDevice, groups: number): [across: number, down: number] {
  const most = limits.maxComputeWorkgroupsPerDimension;
  return [Math.min(groups, most), Math.ceil(groups / most)];
}

/** A pipeline with its buffers bound. */
export class BoundKernel {
  private readonly groups: GPUBindGroup[];

  constructor(
    private readonly device: GPUDevice,
    private readonly pipeline: GPUComputePipeline,
    private readonly buffers: Bindings,
  ) {
    this.groups = buffers.map((group, index) =>
      device.createBindGroup({
        layout: pipeline.getBindGroupLayout(index),
        entries: group.flatMap((item, binding) =>
          item ? [{ binding, resource: 'usage' in item ? { buffer: item } : item }] : [],
        ),
      }),
    );
  }

  /** The same with one binding replaced. */
  rebound(group: number, binding: number, item: Binding): BoundKernel {
    const buffers = this.buffers.with(group, this.buffers[group].with(binding, item));
    return new BoundKernel(this.device, this.pipeline, buffers);
  }

  dispatch(pass: GPUComputePassEncoder, columns: number, rows = 1, depth = 1): void {
    pass.setPipeline(this.pipeline);
    for (const [index, group] of this.groups.entries()) pass.setBindGroup(index, group);
    pass.dispatchWorkgroups(columns, rows, depth);
  }

  /** For a kernel that counts its work groups on into the second dimension. */
  dispatchMany(pass: GPUComputePassEncoder, groups: number): void {
    this.dispatch(pass, ...gridFor(this.device, groups));
  }
}
