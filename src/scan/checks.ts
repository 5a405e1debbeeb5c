// Signs that a sinogram is not what the scan's geometry says.

import { norm } from '../core/vector.ts';
import { fillGaps } from './filter.ts';

/** The share of the detectors, at each end, that is taken to see the background. */
const EDGE = 1 / 32;
/**
 * What may be left of b: times its noise, times d‖x‖ for the damping's pull, and times ‖b‖ for the pixels' coarseness.
 */
const EXPLAINED = { noise: 2, pull: 0.5, model: 0.03 };

export interface Sinogram {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
}

/** The mean of each detector over the angles, without gaps. */
export function profileOf({ cols, data }: Sinogram): Float64Array {
  const [sums, counts] = [new Float64Array(cols), new Float64Array(cols)];
  for (let at = 0; at < data.length; ) {
    for (let k = 0; k < cols; k++, at++) {
      if (!Number.isFinite(data[at])) continue;
      sums[k] += data[at];
      counts[k]++;
    }
  }
  return fillGaps(sums.map((sum, k) => sum / counts[k]));
}

/** The mean of the profile at its first end, at its last, and in all. */
export function edgesOf(profile: Float64Array): number[] {
  const count = Math.ceil(EDGE * profile.length);
  const parts = [profile.subarray(0, count), profile.subarray(-count), profile];
  return parts.map((part) => part.reduce((sum, value) => sum + value) / part.length);
}

/** The norm of white noise that would make the rays as rough, along the detectors or the angles, whichever is less. */
function noiseNorm({ cols, data }: Sinogram): number {
  const roughness = (step: number): number => {
    let sum = 0;
    for (let at = step; at < data.length - step; at++) {
      const bend = data[at - step] - 2 * data[at] + data[at + step];
      if (Number.isFinite(bend)) sum += bend * bend;
    }
    return Math.sqrt(sum / 6);
  };
  return Math.min(roughness(1), roughness(cols));
}

/** `fit` is absent unless a damped solve has converged. */
export function scanWarnings(
  sinogram: Sinogram,
  fit?: { damping: number; x: Float64Array; residualNorm: number; relativeResidual: number },
): string[] {
  const [first, last, mean] = edgesOf(profileOf(sinogram));
  if (mean > 0 && Math.min(first, last) > 1.05 * mean)
    return [
      'The sinogram is higher at its edges than within. It may hold counts, where −log of their share of the beam is needed.',
    ];
  // Heavy damping leaves much of any b.
  if (!fit || fit.damping ** 2 > sinogram.data.length / 16) return [];
  const { damping, x, residualNorm, relativeResidual } = fit;
  const explained = EXPLAINED.pull * damping * norm(x) + (EXPLAINED.model * residualNorm) / relativeResidual;
  if (!(residualNorm > explained && residualNorm > explained + EXPLAINED.noise * noiseNorm(sinogram)))
    return [];
  return [
    `The image misses the sinogram by ${Math.round(100 * relativeResidual)}%, far more than its noise explains. ` +
      'Check the arc of the angles, the axis, that it has a row for each angle and is not transposed, and that it holds −log of the counts.',
  ];
}
