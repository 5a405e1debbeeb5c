import type { Profile } from '../backend.ts';
import type { Readback, Resources } from './resources.ts';

/** Runs `work`, and adds its time to one entry of the profile if there is one. */
export function timed<Result>(
  profile: Profile | undefined,
  entry: keyof Profile,
  work: () => Result,
): Result {
  const start = performance.now();
  const result = work();
  if (profile) profile[entry] = (profile[entry] ?? 0) + performance.now() - start;
  return result;
}

/** Times compute passes on the device itself. */
export class PassTimer {
  readonly timestampWrites: GPUComputePassTimestampWrites;
  private readonly resolved: GPUBuffer;

  constructor(
    resources: Resources,
    private readonly profile: Profile,
  ) {
    this.timestampWrites = {
      querySet: resources.timestamps(2),
      beginningOfPassWriteIndex: 0,
      endOfPassWriteIndex: 1,
    };
    this.resolved = resources.buffer('query', 16);
  }

  resolve(encoder: GPUCommandEncoder): Readback {
    encoder.resolveQuerySet(this.timestampWrites.querySet, 0, 2, this.resolved, 0);
    return { buffer: this.resolved, bytes: 16 };
  }

  add(timestamps: ArrayBuffer): void {
    const [start, end] = new BigInt64Array(timestamps);
    // Timestamps are coarse, and a short pass can seem to end before it starts.
    this.profile.kernel = (this.profile.kernel ?? 0) + Math.max(0, Number(end - start)) / 1e6;
  }
}
