// Slices stream through: a few are read, reconstructed and written, and then the next few.

import { concatenated } from '../../core/vector.ts';
import type { ScanFile } from '../../io/scan/open.ts';
import { reconstruct, type ScanOptions, type ScanResult, type SliceResult } from '../../scan/reconstruct.ts';

/** Slices that share each ray. */
const GROUP = 4;
/** Rays to read at once. A folder of projections has every file opened for each reading. */
const READ_RAYS = 2 ** 22;
/** The most slices in the picture. */
const SHOWN = 4;

export class Volume {
  /** For each slice that is finished, in order. */
  readonly results: (SliceResult & { slice: number })[] = [];
  /** What all of them share. */
  settings?: Pick<ScanResult, 'size' | 'axisShift' | 'damping' | 'seed' | 'backend'>;
  readonly shown: Float64Array[] = [];
  /** An error that ended the run after some slices were finished. Those are still written. */
  failure?: unknown;

  constructor(
    private readonly scan: ScanFile,
    private readonly range: readonly [number, number],
    private readonly options: ScanOptions,
  ) {}

  /** `show` hears how far it has come. */
  async *images(show: (fraction: number) => void): AsyncGenerator<Float64Array> {
    const [scan, options, [from, to]] = [this.scan, this.options, this.range];
    const perRead = GROUP * Math.ceil(READ_RAYS / scan.angles.length / scan.detectors / GROUP);
    const isShown = (i: number): boolean => i % Math.ceil((to - from) / SHOWN) === 0;
    try {
      for (let first = from; first < to; first += perRead) {
        const sinograms = await scan.read(first, Math.min(to, first + perRead));
        while (sinograms.length > 0) {
          const [group, done] = [sinograms.splice(0, GROUP), this.results.length];
          const stack =
            group.length > 1
              ? {
                  ...group[0],
                  count: group.length,
                  data: concatenated(
                    Float64Array,
                    group.map(({ data }) => data),
                  ),
                }
              : group[0];
          const onProgress: ScanOptions['onProgress'] = ({ fraction }) =>
            show((done + fraction * group.length) / (to - from));
          const { x, slices, size, axisShift, damping, seed, backend } = await reconstruct(stack, {
            ...options,
            onProgress,
          });
          this.settings = { size, axisShift, damping, seed, backend };
          for (const [i, result] of slices.entries()) {
            if (result.status === 'aborted') return;
            const image = x.subarray(i * size * size, (i + 1) * size * size);
            if (isShown(done + i)) this.shown.push(slices.length > 1 ? image.slice() : image);
            this.results.push({ slice: from + done + i, ...result });
            yield image;
          }
        }
      }
    } catch (error) {
      if (this.results.length === 0) throw error;
      this.failure = error;
    }
  }
}
