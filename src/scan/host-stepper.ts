// The steps of stepper.ts on the host, one angle at a time. A walker does all that touches the image.

import { REFERENCE_INFO } from '../backends/reference/equations.ts';
import { type Floats, maxAbs } from '../core/vector.ts';
import type { Geometry } from './geometry.ts';
import { aimRays, overlapsOf, pad, paddedLength, RAY, unpad, walkRays } from './rays.ts';
import {
  clipCells,
  floatsFor,
  type ScanReport,
  type ScanStart,
  type ScanStepper,
  type ScanSteps,
  talliesOf,
} from './stepper.ts';

/** It walks the rays that are in its table. Its vectors are in cells, and its image has margins. */
export interface Walker extends Pick<ScanStepper, 'lanes' | 'precision' | 'describe' | 'close'> {
  readonly z: Floats;
  readonly table: Float64Array;
  setBounds(bounds: ScanStart['bounds']): void;
  /** These are `walkRays`: the first on x, and the second on z. */
  project(sums: Float64Array): void;
  backProject(multiples: Float64Array): void;
}

/** Plain JavaScript, in float64. */
export function referenceWalker({ size, detectors }: Geometry): Walker {
  const [z, x, plain, table] = [
    paddedLength(size),
    paddedLength(size),
    size * size,
    RAY.floats * detectors,
  ].map((length) => new Float64Array(length));
  let bounds: ScanStart['bounds'];
  return {
    ...{ lanes: 1, precision: 'f64', z, table },
    describe: () => REFERENCE_INFO,
    setBounds(given): void {
      bounds = given;
    },
    project(sums): void {
      pad(clipCells(unpad(z, size, plain), bounds), size, x);
      walkRays(table, size, x, sums, false);
    },
    backProject: (multiples) => walkRays(table, size, z, multiples, true),
    close(): void {},
  };
}

/** Moves `now` on by a share of its change since `last`, which then holds where it was. */
function extrapolate(now: Floats, last: Floats, momentum: number): void {
  for (let k = 0; momentum > 0 && k < now.length; k++) {
    const value = now[k];
    now[k] += momentum * (value - last[k]);
    last[k] = value;
  }
  if (momentum === 0) last.set(now);
}

export function hostStepper(geometry: Geometry, walker: Walker): ScanStepper {
  const { size, detectors, angles } = geometry;
  const { lanes, precision, z, table } = walker;
  const overlaps = overlapsOf(geometry);
  const [lastZ, lastY] = [z.length, lanes * overlaps.length].map((length) => floatsFor(precision, length));
  const [cells, tallies] = [new Float64Array(lanes * detectors), new Float64Array(4 * lanes)];
  let loaded: ScanStart;

  /** Turns the sums along an angle's rays into the multiples to spread along them. */
  function changeDuals(firstRay: number, takesStep: boolean): void {
    const { rhs, weights, y, squaredDamping } = loaded;
    for (let k = 0, cell = 0, at = firstRay * lanes; k < detectors; k++) {
      const length = table[k * RAY.floats + RAY.length];
      for (let lane = 0; lane < lanes; lane++, cell++, at++) {
        const product = length * cells[cell];
        const weight = Math.max(weights[at], 0);
        const residual = weights[at] < 0 ? 0 : rhs[at] - product;
        const gap = weight * residual - squaredDamping * y[at];
        tallies[lane] += (gap * gap) / (weight || 1);
        tallies[lanes + lane] += residual * residual;
        tallies[2 * lanes + lane] += y[at] * y[at];
        tallies[3 * lanes + lane] += y[at] * product;
        const curvature = weight * overlaps[firstRay + k] + squaredDamping;
        const change = takesStep && curvature > 0 ? gap / curvature : 0;
        y[at] += change;
        cells[cell] = length * change;
      }
    }
  }

  function takeAngle(index: number, phase: ScanSteps['phase']): void {
    aimRays(geometry, angles[index], table);
    if (phase === 'renew') {
      for (let cell = 0, at = index * cells.length; cell < cells.length; cell++, at++)
        cells[cell] = loaded.y[at] * table[((cell / lanes) | 0) * RAY.floats + RAY.length];
    } else {
      walker.project(cells);
      changeDuals(index * detectors, phase === 'step');
    }
    if (phase !== 'measure') walker.backProject(cells);
  }

  return {
    ...{ lanes, precision, anglesPerStep: 1, largestOverlap: maxAbs(overlaps) },
    describe: walker.describe,
    close: walker.close,

    // It takes the start's y for its own.
    load(start): void {
      loaded = start ?? loaded;
      if (start) walker.setBounds(start.bounds);
    },

    async advance({ phase, angles: indices, momentum, startsWindow }): Promise<ScanReport> {
      if (startsWindow) tallies.fill(0);
      if (startsWindow && phase === 'step') {
        extrapolate(z, lastZ, momentum);
        extrapolate(loaded.y, lastY, momentum);
      }
      if (startsWindow && phase === 'renew') {
        z.fill(0);
        if (loaded.anchor) pad(loaded.anchor, size, z);
      }
      for (const index of indices) takeAngle(index, phase);
      return { tallies: talliesOf(tallies, lanes) };
    },

    read: async () => ({
      x: () => clipCells(unpad(z, size, floatsFor(precision, lanes * size * size)), loaded.bounds),
      y: () => loaded.y,
    }),
  };
}
