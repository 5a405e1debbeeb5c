import { BackendError, DeviceLostError, MemoryError, messageOf } from '../../core/errors.ts';
import { platform } from '../../core/platform.ts';
import type { Profile } from '../engine.ts';
import type { Timed } from '../stepper.ts';
import { forgetDevice } from './device.ts';

// The specification's values: Node has no GPUBufferUsage global, and the library sets none.
const [MAP_READ, COPY_SRC, COPY_DST, UNIFORM, STORAGE, QUERY_RESOLVE] = [1, 4, 8, 64, 128, 512];
const [TEXTURE_COPY_SRC, TEXTURE_COPY_DST, TEXTURE_STORAGE] = [1, 2, 8];
const USAGE = {
  uniform: UNIFORM | COPY_DST,
  storage: STORAGE | COPY_DST | COPY_SRC,
  readback: MAP_READ | COPY_DST,
  query: QUERY_RESOLVE | COPY_SRC,
} as const;

export type BufferRange = [buffer: GPUBuffer, offset?: number, bytes?: number];

export type Dispatch = (pass: GPUComputePassEncoder) => void;

type BufferStart = { readonly buffer: GPUBuffer; readonly bytes: number };

export interface Commands {
  /** What to set to zero first. */
  readonly clear?: readonly BufferRange[];
  readonly dispatch?: Dispatch;
  /** The start of this buffer, or the first texel, is read back, and after that any of `also`. */
  readonly read: BufferStart | { readonly texture: GPUTexture; readonly bytes: number };
  readonly also?: BufferStart;
}

/** A pass's two timestamps, which come first in its readback. */
const CLOCK_BYTES = 16;

const profiles = new WeakMap<GPUDevice, Profile>();

/** From now on, the jobs on that device add their times to what this gives. */
export function startProfile(device: GPUDevice): Profile {
  const profile = {};
  profiles.set(device, profile);
  return profile;
}

function throwIfAny(error: GPUError | null): void {
  if (error?.constructor.name === 'GPUOutOfMemoryError') {
    throw new MemoryError(`The GPU ran out of memory: ${error.message}`);
  }
  if (error) throw new BackendError(`WebGPU refused a command: ${error.message}`);
}

/** The buffers of one job, and the way its commands reach the device and its errors come back. */
export class Resources {
  private readonly owned = new Set<{ destroy(): void }>();
  private spares: GPUBuffer[] = [];
  private clock?: { querySet: GPUQuerySet; resolved: GPUBuffer };
  private failure: Promise<GPUError | null> = Promise.resolve(null);

  constructor(readonly device: GPUDevice) {}

  /** Adds the time since `start` to one entry of the profile, if there is one. */
  charge(entry: keyof Profile, start: number, end: number = performance.now()): void {
    const profile = profiles.get(this.device);
    if (profile) profile[entry] = (profile[entry] ?? 0) + end - start;
  }

  timed<Result>(entry: keyof Profile, work: () => Result): Result {
    const [start, result] = [performance.now(), work()];
    this.charge(entry, start);
    return result;
  }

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

  /** It may be a spare, and so larger and not zero. */
  buffer(kind: keyof typeof USAGE, bytes: number): GPUBuffer {
    const [size, usage] = [Math.max(16, Math.ceil(bytes / 16) * 16), USAGE[kind]];
    const fitting = this.spares.findIndex((spare) => spare.usage === usage && spare.size >= size);
    if (fitting >= 0) return this.spares.splice(fitting, 1)[0];
    // A spare that is too small would otherwise be kept for good.
    const outgrown = this.spares.findLastIndex((spare) => spare.usage === usage);
    for (const spare of outgrown < 0 ? [] : this.spares.splice(outgrown, 1))
      if (this.owned.delete(spare)) spare.destroy();
    return this.own(this.device.createBuffer({ size, usage }));
  }

  uniform(data: ArrayBufferView): GPUBuffer {
    const buffer = this.buffer('uniform', data.byteLength);
    this.write(buffer, data);
    return buffer;
  }

  /** Makes sure of that many spares for readbacks of that size. */
  reserve(count: number, bytes: number): void {
    this.guard(() =>
      this.spare(...Array.from({ length: count }, () => this.buffer('readback', CLOCK_BYTES + bytes))),
    );
  }

  /** Keeps buffers for later jobs, so that a repeated solve allocates nothing. */
  spare(...buffers: GPUBuffer[]): void {
    this.spares = [...this.spares, ...buffers].sort((a, b) => a.size - b.size);
  }

  texture(width: number, height: number): GPUTexture {
    const usage = TEXTURE_COPY_SRC | TEXTURE_COPY_DST | TEXTURE_STORAGE;
    return this.own(this.device.createTexture({ size: [width, height], format: 'rgba32uint', usage }));
  }

  write(buffer: GPUBuffer, data: ArrayBufferView, offset = 0): void {
    // Deno crashes on an empty array.
    if (data.byteLength === 0) return;
    this.device.queue.writeBuffer(buffer, offset, data.buffer, data.byteOffset, data.byteLength);
  }

  /** Submits at most one compute pass, and one readback. */
  async submit({ clear = [], dispatch, read, also }: Commands): Promise<Timed & { bytes: ArrayBuffer }> {
    const size = CLOCK_BYTES + read.bytes + (also?.bytes ?? 0);
    const staging = this.guard(() => {
      const encoder = this.device.createCommandEncoder();
      const staging = this.buffer('readback', size);
      for (const range of clear) encoder.clearBuffer(...range);
      if (dispatch) this.encodePass(encoder, dispatch, staging);
      if ('buffer' in read) encoder.copyBufferToBuffer(read.buffer, 0, staging, CLOCK_BYTES, read.bytes);
      else
        encoder.copyTextureToBuffer(
          { texture: read.texture },
          { buffer: staging, offset: CLOCK_BYTES },
          [1, 1],
        );
      if (also) encoder.copyBufferToBuffer(also.buffer, 0, staging, size - also.bytes, also.bytes);
      this.device.queue.submit([encoder.finish()]);
      return staging;
    });
    const { bytes, start, stop } = await this.readBack(staging, size);
    this.spare(staging);
    if (!this.clock || !dispatch) return { bytes };
    // Timestamps are coarse, and a short pass can seem to end before it starts.
    const milliseconds = Math.max(0, Number(stop - start)) / 1e6;
    this.charge('kernel', 0, milliseconds);
    return { bytes, milliseconds };
  }

  /** Submits a pass, and waits only until it is known to be valid. */
  async send(dispatch: Dispatch): Promise<void> {
    this.guard(() => {
      const encoder = this.device.createCommandEncoder();
      this.encodePass(encoder, dispatch);
      this.device.queue.submit([encoder.finish()]);
    });
    throwIfAny(await platform.waitForGpu(this.failure));
  }

  destroy(): void {
    for (const resource of this.owned) resource.destroy();
    this.owned.clear();
    this.spares = [];
  }

  private encodePass(encoder: GPUCommandEncoder, dispatch: Dispatch, staging?: GPUBuffer): void {
    if (this.device.features.has('timestamp-query')) {
      this.clock ??= {
        querySet: this.own(this.device.createQuerySet({ type: 'timestamp', count: 2 })),
        resolved: this.buffer('query', CLOCK_BYTES),
      };
    }
    const { clock } = this;
    const timestampWrites = clock && { ...clock, beginningOfPassWriteIndex: 0, endOfPassWriteIndex: 1 };
    const pass = encoder.beginComputePass({ timestampWrites });
    dispatch(pass);
    pass.end();
    if (!clock || !staging) return;
    encoder.resolveQuerySet(clock.querySet, 0, 2, clock.resolved, 0);
    encoder.copyBufferToBuffer(clock.resolved, 0, staging, 0, CLOCK_BYTES);
  }

  private own<Resource extends { destroy(): void }>(resource: Resource): Resource {
    this.owned.add(resource);
    return resource;
  }

  private async readBack(
    staging: GPUBuffer,
    size: number,
  ): Promise<{ bytes: ArrayBuffer; start: bigint; stop: bigint }> {
    const mapping = this.guard(() => staging.mapAsync(MAP_READ, 0, size));
    const [refusal, error] = await platform.waitForGpu(Promise.all([mapping.catch(messageOf), this.failure]));
    // Closing a job fails its pending readbacks, which is no sign of a lost device.
    if (this.owned.size === 0) throw new BackendError('The job was closed.');
    throwIfAny(error);
    // On a lost device Dawn maps nothing. Deno's wgpu seems to, and only fails to unmap.
    try {
      const mapped = staging.getMappedRange(0, size);
      const bytes = this.timed('readback', () => mapped.slice(CLOCK_BYTES));
      const [start, stop] = new BigInt64Array(mapped, 0, 2);
      staging.unmap();
      return { bytes, start, stop };
    } catch (cause) {
      if (cause instanceof RangeError) throw cause;
      forgetDevice(this.device);
      throw new DeviceLostError(`The GPU device was lost: ${refusal || 'it was destroyed'}`, { cause });
    }
  }
}

/** What is opened owns its resources; until then they are freed here. */
export function openWith<Opened>(
  resources: Resources,
  open: (owned: Resources) => Promise<Opened>,
): Promise<Opened> {
  return open(resources).catch((error) => {
    resources.destroy();
    throw error;
  });
}
