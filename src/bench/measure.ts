// Timing one job, and what its samples come to.
import type { BackendInfo, Profile } from '../backends/engine.ts';
import { startProfile } from '../backends/webgpu/resources.ts';
import type { Job, Label, Work } from './job.ts';
import type { Limits } from './limits.ts';

/** docs/benchmark.md describes each field. */
export interface Measurement extends Label, Work {
  iterations: number;
  backend: BackendInfo;
  samples: number[];
  stepsPerSecond: number;
  milliseconds: Profile & { firstCall: number; setUp?: number; total: number };
  limit?: { name: 'bandwidth' | 'arithmetic'; share: number };
}

export interface Pace {
  /** The steps of each trial. By default they grow until a sample takes `duration` milliseconds. */
  iterations?: number;
  duration: number;
}

interface Sample extends Work {
  readonly backend: BackendInfo;
  readonly profile: Profile;
  readonly total: number;
}

/** The fewest steps of a trial by default. They outweigh its set-up, and do not take it to the solution. */
const FIRST_STEPS = 64;

export class WrongAnswer extends Error {}

/** Of an even number, the faster of the two. */
export function middle<Item>(items: readonly Item[], timeOf: (item: Item) => number): Item {
  return items.toSorted((a, b) => timeOf(a) - timeOf(b))[(items.length - 1) >> 1];
}

function bindingLimit({ bytes, flops }: Work, milliseconds: number, limits: Limits): Measurement['limit'] {
  const [copying, computing] = [bytes / limits.bytesPerSecond, flops / limits.flopsPerSecond];
  return {
    name: copying > computing ? 'bandwidth' : 'arithmetic',
    share: (1000 * Math.max(copying, computing)) / milliseconds,
  };
}

export class Stopwatch {
  private readonly samples: Sample[] = [];
  private iterations = 1;
  private before: Pick<Measurement['milliseconds'], 'firstCall' | 'setUp'> = { firstCall: 0 };

  constructor(
    readonly job: Job,
    private readonly pace: Pace,
    private readonly device?: GPUDevice,
    private readonly signal?: AbortSignal,
  ) {}

  /** Throws a `WrongAnswer`, or the signal's reason. */
  async takeSample(): Promise<void> {
    this.samples.push(this.samples.length > 0 ? await this.run() : await this.firstSample());
  }

  /** Nothing until there is a sample. */
  measurement(limits: Limits | null): Measurement | undefined {
    if (this.samples.length === 0) return undefined;
    const [{ label }, { iterations }] = [this.job, this];
    const { backend, bytes, flops, profile, total } = middle(this.samples, (sample) => sample.total);
    const isOnDevice = limits && backend.name === 'webgpu';
    return {
      ...{ ...label, iterations, backend, bytes, flops },
      samples: this.samples.map((sample) => sample.total),
      stepsPerSecond: (1000 * label.trials * iterations) / total,
      milliseconds: { ...this.before, total, ...profile },
      limit: isOnDevice ? bindingLimit({ bytes, flops }, profile.kernel || total, limits) : undefined,
    };
  }

  /** The first call compiles and uploads. A second with one step shows what trials spend on anything but steps. */
  private async firstSample(): Promise<Sample> {
    this.before.firstCall = (await this.run(false)).total;
    if (this.job.label.suite !== 'trials') return this.run();
    const setUp = (await this.run(false)).total;
    this.before.setUp = setUp;
    // A long run converges whatever steps it skips, so a short one is checked too.
    this.iterations = FIRST_STEPS;
    if (Number(this.pace.iterations) > FIRST_STEPS) await this.run();
    for (this.iterations = this.pace.iterations ?? FIRST_STEPS; ; ) {
      const sample = await this.run();
      if (this.pace.iterations || Math.max(0, sample.total - setUp) >= this.pace.duration) return sample;
      // In powers of two, so that most runs on one machine come to the same number.
      const growth = this.pace.duration / Math.max(sample.total - setUp, sample.total / 8);
      this.iterations *= 2 ** Math.min(6, Math.max(1, Math.ceil(Math.log2(growth))));
    }
  }

  private async run(isChecked = true): Promise<Sample> {
    const [profile, start] = [this.device ? startProfile(this.device) : {}, performance.now()];
    const { backend, bytes, flops, fault } = await this.job.run(this.iterations);
    const sample = { backend, bytes, flops, profile: { ...profile }, total: performance.now() - start };
    this.signal?.throwIfAborted();
    const found = isChecked && (await fault());
    if (found) throw new WrongAnswer(`on ${backend.name}, with the ${backend.kernel} kernel, ${found}`);
    return sample;
  }
}
