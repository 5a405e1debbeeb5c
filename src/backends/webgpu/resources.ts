import { BackendError, DeviceLostError, MemoryError, messageOf } from '../../core/errors.ts';
import { platform } from '../../core/platform.ts';
import type { Profile, Timed } from '../backend.ts';
import { forgetDevice } from './device.ts';
import { timed } from './profile.ts';

// The specification's values: Node has no GPUBufferUsage global, and the library sets none.
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE, QUERY_RESOLVE] = [1, 4, 8, 64, 128, 512];
const [TEXTURE_COPY_DST, TEXTURE_STORAGE] = [2, 8];
const USAGE = {
  uniform: UNIFORM | COPY_DST,
  storage: STORAGE | COPY_DST | COPY_SRC,
  readback: MAP_READ | COPY_DST,
  query: QUERY_RESOLVE | COPY_SRC,
} as const;

export interface Readback {
  readonly buffer: GPUBuffer;
  readonly bytes: number;
}

export interface Commands {
  /** Small ranges to set to zero first, each as its buffer, offset and bytes. */
  readonly clear?: readonly [GPUBuffer, number, number][];
  dispatch(pass: GPUComputePassEncoder): void;
  /** The start of each of these is read back. */
  readonly reads: readonly Readback[];
}

/** The buffers of one job, and the way its commands reach the device and its errors come back. */
export class Resources {
  private readonly owned = new Set<{ destroy(): void }>();
  private spareReadbacks: GPUBuffer[] = [];
  private clock?: { querySet: GPUQuerySet; resolved: GPUBuffer };
  private failure: Promise<GPUError | null> = Promise.resolve(null);

  constructor(
    readonly device: GPUDevice,
    private readonly profile?: Profile,
  ) {}

  /** Runs device calls whose errors the next `submit` reports. No scope spans an await, so jobs share a device. */
  guard<Result>(calls: () => Result): Result {
    const { device } = this;
    device.pushErrorScope('validation');
    device.pushErrorScope('out-of-memory');
    try {
      return calls();
    } finally {
      const outcomes = Promise.all([this.failure, device.popErrorScope(), device.popErrorScope()]);
      // A scope fails only with its device, which the next readback reports.
      this.failure = outcomes.then((errors) => errors.find(Boolean) ?? null).catch(() => null);
    }
  }

  buffer(kind: keyof typeof USAGE, bytes: number): GPUBuffer {
    const size = Math.max(16, Math.ceil(bytes / 16) * 16);
    return this.own(this.device.createBuffer({ size, usage: USAGE[kind] }));
  }

  texture(width: number, height: number): GPUTexture {
    const usage = TEXTURE_COPY_DST | TEXTURE_STORAGE;
    return this.own(this.device.createTexture({ size: [width, height], format: 'rgba32uint', usage }));
  }

  write(buffer: GPUBuffer, data: ArrayBufferView, offset = 0): void {
    this.device.queue.writeBuffer(buffer, offset, data.buffer, data.byteOffset, data.byteLength);
  }

  /** Submits one compute pass. */
  async submit(commands: Commands): Promise<Timed & { results: ArrayBuffer[] }> {
    const { staging, reads } = this.guard(() => {
      const encoder = this.device.createCommandEncoder();
      const reads = this.encode(encoder, commands);
      const staging = this.readbackBuffer(reads.reduce((sum, { bytes }) => sum + bytes, 0));
      let offset = 0;
      for (const { buffer, bytes } of reads) {
        encoder.copyBufferToBuffer(buffer, 0, staging, offset, bytes);
        offset += bytes;
      }
      this.device.queue.submit([encoder.finish()]);
      return { staging, reads };
    });
    const reason = await this.map(staging);
    if (staging.mapState !== 'mapped') {
      forgetDevice(this.device);
      throw new DeviceLostError(`The GPU device was lost: ${reason}`);
    }
    const mapped = staging.getMappedRange();
    let end = 0;
    const results = reads.map(({ bytes }) => {
      end += bytes;
      return timed(this.profile, 'readback', () => mapped.slice(end - bytes, end));
    });
    staging.unmap();
    this.spareReadbacks.push(staging);
    if (!this.clock) return { results };
    const [start, stop] = new BigInt64Array(results.pop() as ArrayBuffer);
    // Timestamps are coarse, and a short pass can seem to end before it starts.
    const milliseconds = Math.max(0, Number(stop - start)) / 1e6;
    if (this.profile) this.profile.kernel = (this.profile.kernel ?? 0) + milliseconds;
    return { results, milliseconds };
  }

  destroy(): void {
    for (const resource of this.owned) resource.destroy();
    this.owned.clear();
    this.spareReadbacks = [];
  }

  /** Gives what to read back: after the caller's own, the pass's two timestamps if the device has a clock. */
  private encode(encoder: GPUCommandEncoder, { clear = [], dispatch, reads }: Commands): readonly Readback[] {
    if (this.device.features.has('timestamp-query')) {
      this.clock ??= {
        querySet: this.own(this.device.createQuerySet({ type: 'timestamp', count: 2 })),
        resolved: this.buffer('query', 16),
      };
    }
    const { clock } = this;
    for (const range of clear) encoder.clearBuffer(...range);
    const timestampWrites = clock && {
      querySet: clock.querySet,
      beginningOfPassWriteIndex: 0,
      endOfPassWriteIndex: 1,
    };
    const pass = encoder.beginComputePass({ timestampWrites });
    dispatch(pass);
    pass.end();
    if (!clock) return reads;
    encoder.resolveQuerySet(clock.querySet, 0, 2, clock.resolved, 0);
    return [...reads, { buffer: clock.resolved, bytes: 16 }];
  }

  private own<Resource extends { destroy(): void }>(resource: Resource): Resource {
    this.owned.add(resource);
    return resource;
  }

  private readbackBuffer(bytes: number): GPUBuffer {
    const fitting = this.spareReadbacks.findIndex(({ size }) => size >= bytes);
    const [spare] = this.spareReadbacks.splice(fitting, 1);
    if (fitting >= 0) return spare;
    if (spare && this.owned.delete(spare)) spare.destroy();
    return this.buffer('readback', bytes);
  }

  /** Gives the reason to cite if the buffer turns out not to be mapped. */
  private async map(staging: GPUBuffer): Promise<string> {
    const mapping = this.guard(() => staging.mapAsync(MAP_READ));
    const [mapped, error] = await platform.waitForGpu(Promise.all([mapping.catch(messageOf), this.failure]));
    // Closing a job fails its pending readbacks, which is no sign of a lost device.
    if (this.owned.size === 0) throw new BackendError('The job was closed.');
    if (error?.constructor.name === 'GPUOutOfMemoryError') {
      throw new MemoryError(`The GPU ran out of memory: ${error.message}`);
    }
    if (error) throw new BackendError(`WebGPU refused a command: ${error.message}`);
    return mapped || 'it was destroyed';
  }
}
