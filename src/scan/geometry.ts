// Where the rays of a scan run. Lengths are in pixels. A point u to the right of the centre and v below it has
// t = u·cos θ + v·sin θ. Ray k passes through the point t·(cos θ, sin θ), for t = (k − axis)·pitch. In a fan it comes
// from the source at (R·sin θ, −R·cos θ). Either way it is the line
//
//     (cos θ + κt·sin θ)·u + (sin θ − κt·cos θ)·v = t,    where κ is 1/R, or 0 for parallel rays.
import { InputError, OptionError } from '../core/errors.ts';
import { numberWhere, type Rules, VECTOR, wholeNumber } from '../core/options.ts';
import { readVector } from '../core/read-vector.ts';
import type { RealVector } from '../core/types.ts';

export interface GeometryOptions {
  /** In radians, in any order. Default: spread evenly over half a turn. */
  angles?: RealVector;
  /** The image has this many pixels a side, and the detectors span its width at the axis. Default: one for each. */
  size?: number;
  /** How far the axis of rotation lies past the middle detector, in detectors. Default 0. */
  axisShift?: number;
  /** For a fan beam, the distance from the source to the flat detector. */
  sourceDistance?: number;
  /** The width of one detector, in the same unit. Default 1. */
  detectorWidth?: number;
}

export interface Geometry {
  readonly size: number;
  readonly detectors: number;
  readonly angles: Float64Array;
  readonly axisShift: number;
  /** Where the axis meets the detector, counted in detectors from the first. */
  readonly axis: number;
  /** The distance between rays at the axis. */
  readonly pitch: number;
  readonly curvature: number;
}

const POSITIVE = numberWhere('a finite number above 0', (value) => value > 0 && value < Infinity);

export const GEOMETRY_RULES: Rules<GeometryOptions> = {
  angles: VECTOR,
  size: wholeNumber(1, 16_384),
  axisShift: numberWhere('a finite number', Number.isFinite),
  sourceDistance: POSITIVE,
  detectorWidth: POSITIVE,
};

/** Without the end, unless `bothEnds`. */
export function evenAngles(count: number, arc: number = Math.PI, bothEnds = false): Float64Array {
  return new Float64Array(count).map((_, i) => (arc * i) / (bothEnds ? Math.max(1, count - 1) : count));
}

export function readAngles(given: RealVector | undefined, count: number): Float64Array {
  if (!given) return evenAngles(count);
  if (given.length !== count)
    throw new InputError(
      `There are ${given.length} angles, but the sinogram has ${count} rows, one for each.`,
    );
  return readVector(given, 'angles', { rows: count, cols: 1, parts: 1 }, 'rows');
}

export function checkAxis(axisShift: number, detectors: number): void {
  if (Math.abs(axisShift) > detectors / 2)
    throw new OptionError(
      `Option 'axisShift' is ${axisShift}, so the axis misses the ${detectors} detectors. It counts from the middle one, not from the first.`,
    );
}

export function geometryOf(options: GeometryOptions, angleCount: number, detectors: number): Geometry {
  const { size = detectors, axisShift = 0, sourceDistance = Infinity, detectorWidth } = options;
  checkAxis(axisShift, detectors);
  if (detectorWidth !== undefined && sourceDistance === Infinity)
    throw new OptionError("Option 'detectorWidth' is for a fan beam, and needs 'sourceDistance'.");
  const pitch = size / detectors;
  const radius = (sourceDistance / (detectorWidth ?? 1)) * pitch;
  if (radius < size / Math.SQRT2 + 2)
    throw new OptionError(
      `Option 'sourceDistance' is ${sourceDistance}, which puts the source inside the image. It must be over ${Math.ceil(((size / Math.SQRT2 + 2) * sourceDistance) / radius)}, in the unit of 'detectorWidth'.`,
    );
  const axis = (detectors - 1) / 2 + axisShift;
  return {
    size,
    detectors,
    angles: readAngles(options.angles, angleCount),
    axisShift,
    axis,
    pitch,
    curvature: 1 / radius,
  };
}

export function rayCount({ angles, detectors }: Geometry): number {
  return angles.length * detectors;
}

/** About ‖A‖². */
export function squaredNormOf({ angles, detectors }: Geometry): number {
  return angles.length * detectors;
}

/** It halves the finest detail that the rays could show, which is mostly noise. */
export function defaultDamping({ angles, pitch }: Geometry): number {
  return Number(Math.sqrt(angles.length / pitch / 2).toPrecision(2));
}
