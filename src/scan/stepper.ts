// The dual form of backends/kaczmarz.ts, with all rays of an angle as one block. It keeps y for each ray, z = anchor +
// Aᵀy, and x, which is z clipped to the bounds. With damping d and weights w, a step on the rays A_a of an angle is
//
//     gap = w·(b − A_a·x) − d²y,    c = gap/(w·overlap + d²),    y += c,    z += A_aᵀc
//
// Before each pass, y and z go on by a share of their change in the last: Nesterov's momentum. A device takes several
// angles from the same x, and multiplies the overlaps by their number.
import type { EngineInfo } from '../backends/engine.ts';
import type { Stepper, Stretch, Timed } from '../backends/stepper.ts';
import type { Precision } from '../core/precision.ts';
import type { Floats } from '../core/vector.ts';
import { type Geometry, rayCount } from './geometry.ts';

/** `'renew'` works z out from y again, as rounding lets them drift apart. `'measure'` only tallies the gaps. */
export const PHASES = ['step', 'renew', 'measure'] as const;

/** Each vector has a cell for each ray or pixel, which holds one number from each of the stepper's `lanes` slices. */
export interface ScanStart {
  readonly squaredDamping: number;
  readonly rhs: Floats;
  /** Negative for a ray with no datum. */
  readonly weights: Floats;
  readonly y: Floats;
  readonly anchor?: Floats;
  /** Both have one cell for all pixels, or both one for each. */
  readonly bounds?: { readonly lower: Floats; readonly upper: Floats };
}

/** A window is one pass. */
export interface ScanSteps extends Stretch {
  readonly phase: (typeof PHASES)[number];
  /** The numbers of their angles. */
  readonly angles: Uint32Array;
  readonly momentum: number;
}

/** For each slice, sums over the rays met in this pass. */
export interface Tally {
  /** Of gap²/w, of the squared residual with no weight, and of y². */
  readonly gap: number;
  readonly residual: number;
  readonly dual: number;
  /** Of y times the ray's product with x. With no anchor, that tends to ‖x‖². */
  readonly product: number;
}

export interface ScanReport extends Timed {
  readonly tallies: readonly Tally[];
}

/** Ask before the stepper goes on. */
export interface ScanState {
  x(): Floats;
  y(): Floats;
}

/** With no start it goes on from where it was. A start must be followed by a pass that renews z. */
export interface ScanStepper extends Stepper<ScanStart | undefined, ScanSteps, ScanReport, ScanState> {
  readonly lanes: number;
  readonly anglesPerStep: number;
  readonly precision: Precision;
  readonly largestOverlap: number;
  describe(): EngineInfo;
}

export function floatsFor(precision: Precision, length: number): Floats {
  return new (precision === 'f32' ? Float32Array : Float64Array)(length);
}

/** From four cells for each of some rays. */
export function talliesOf(cells: Floats, lanes: number): Tally[] {
  return Array.from({ length: lanes }, (_, lane) => {
    const sums = [0, 0, 0, 0];
    for (let at = lane, i = 0; at < cells.length; at += lanes, i++) sums[i & 3] += cells[at];
    const [gap, residual, dual, product] = sums;
    return { gap, residual, dual, product };
  });
}

/** Four slices share each ray if there are several, and if six images and four sinograms of them fit in `bytes`. */
export function lanesFor(geometry: Geometry, slices: number, bytes: number): number {
  return slices > 1 && 16 * (6 * geometry.size ** 2 + 4 * rayCount(geometry)) <= bytes ? 4 : 1;
}

/** Clips in place. The bounds repeat if they are shorter. */
export function clipCells(image: Floats, bounds: ScanStart['bounds']): Floats {
  if (!bounds) return image;
  const { lower, upper } = bounds;
  for (let k = 0, at = 0; k < image.length; k++, at = at + 1 < lower.length ? at + 1 : 0)
    image[k] = Math.min(Math.max(image[k], lower[at]), upper[at]);
  return image;
}
