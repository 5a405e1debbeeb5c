// What a float32 solve minimises, in the units of the device: A, b and the damping are scaled by powers of two to a
// norm of about 1. Its vectors hold float32 numbers, so they are the same on the host as on the device.
import { BOTH_SIDES, type LsqrJob, type Measured, type Units } from '../../backends/lsqr.ts';
import type { Survey } from '../../backends/resident.ts';
import { type Bounds, clipped } from '../../core/bounds.ts';
import { FLOAT32_RANGE, outOfRange } from '../../core/float32.ts';
import type { Structure } from '../../core/matrix.ts';
import { divided, maxAbs, multiplied, norm, powerOfTwoNear } from '../../core/vector.ts';
import type { CallerUnits } from '../control/log.ts';
import { DEFAULT_TOLERANCE, DISCREPANCY_FACTOR } from '../problem/goal.ts';

/** An x, and what a pass on the device has measured of it. */
export interface MeasuredPoint extends Measured {
  readonly x: Float64Array;
}

/** In the caller's units, but for the weights: their roots and the damping are divided by `weightUnit`. */
export interface ResidentTerms {
  readonly x0: Float64Array;
  /** For each float of x. */
  readonly damping?: Float64Array;
  readonly bounds?: Bounds;
  readonly weightUnit: number;
  readonly tolerance?: number;
  readonly noiseLevel?: number;
}

export function inFloat32(values: Float64Array, factor = 1): Float64Array {
  const rounded = new Float64Array(values.length);
  for (let j = 0; j < values.length; j++) rounded[j] = Math.fround(values[j] * factor);
  return rounded;
}

export class ResidentProblem implements CallerUnits<MeasuredPoint>, Units {
  readonly matrixScale: number;
  readonly rhsScale: number;
  /** The caller's x is this times the scaled one. */
  readonly xScale: number;
  readonly x0: Float64Array;
  readonly start: Float64Array;
  readonly bounds?: Bounds;
  readonly damping?: Float64Array;
  /** Dx0, the right-hand side of the damping. */
  readonly pull?: Float64Array;
  readonly leastDamping: number = 0;
  readonly mostDamping: number = 0;
  readonly frobenius: number;
  readonly shortestRow: number;
  /** The point x = 0, whose residual is the right-hand side. Its gradient is not known. */
  readonly origin: Required<Omit<MeasuredPoint, 'dual'>>;
  readonly tolerance: number;
  /** The residual norm that the caller's noise accounts for, or 0. */
  readonly noise: number;

  constructor(
    readonly structure: Structure,
    survey: Survey,
    private readonly given: ResidentTerms,
  ) {
    const { x0, bounds, tolerance = DEFAULT_TOLERANCE.f32, noiseLevel = 0 } = given;
    const damping = given.damping && divided(given.damping, given.weightUnit);
    const [start, mostDamping] = [clipped(x0, bounds), damping ? maxAbs(damping) : 0];
    const size = Math.max(survey.frobenius, mostDamping);
    // x0 or a bound can ask for a large x although b is small.
    const reach = Math.max(survey.rhsNorm, size * maxAbs(start), mostDamping * maxAbs(x0));
    for (const [name, value] of Object.entries({ A: survey.frobenius, b: survey.rhsNorm }))
      if (value > 0 && value < FLOAT32_RANGE.least) throw outOfRange(name, 'small');
    if (size > 2 ** 124 || reach > 2 ** 124)
      throw outOfRange('The norm of A, b, the damping or the start', 'large');
    [this.matrixScale, this.rhsScale] = [size, Math.max(reach, FLOAT32_RANGE.least)].map(
      (value) => 1 / powerOfTwoNear(value),
    );
    this.xScale = this.matrixScale / this.rhsScale;
    const inUnits = (x: Float64Array): Float64Array => inFloat32(x, 1 / this.xScale);
    [this.x0, this.start] = [inUnits(x0), inUnits(start)];
    this.bounds = bounds && { lower: inUnits(bounds.lower), upper: inUnits(bounds.upper) };
    if (damping) {
      this.damping = inFloat32(damping, this.matrixScale);
      this.pull = multiplied(this.damping, this.x0);
      this.leastDamping = this.damping.reduce((least, value) => Math.min(least, value));
      this.mostDamping = maxAbs(this.damping);
    }
    [this.frobenius, this.shortestRow] = [survey.frobenius, survey.shortestRow].map(
      (value) => value * this.matrixScale,
    );
    const misfit = survey.rhsNorm * this.rhsScale;
    this.origin = {
      x: new Float64Array(x0.length),
      residualNorm: Math.hypot(misfit, this.pull ? norm(this.pull) : 0),
      misfit,
      gradient: Infinity,
      unweightedMisfit: survey.unweightedRhsNorm * this.rhsScale,
      unitRowMisfit: survey.unitRowRhsNorm / this.xScale,
    };
    this.tolerance = tolerance;
    this.noise = DISCREPANCY_FACTOR * noiseLevel * this.rhsScale;
  }

  /** With damping or bounds a small residual is not the aim, and the tolerance is on the error. */
  get endsOnError(): boolean {
    return this.damping !== undefined || this.bounds !== undefined;
  }

  jobAt(x: Float64Array): LsqrJob {
    const { matrixScale, rhsScale, damping, pull, bounds, frobenius } = this;
    const sideOf = (value: number, j: number): number => {
      const [isLow, isHigh] = [value <= (bounds as Bounds).lower[j], value >= (bounds as Bounds).upper[j]];
      return isLow && isHigh ? BOTH_SIDES : Number(isHigh) - Number(isLow);
    };
    return { matrixScale, rhsScale, damping, pull, frobenius, x, sides: bounds && x.map(sideOf) };
  }

  residualNormAt({ unweightedMisfit = Infinity }: MeasuredPoint): number {
    // Its square overflows if a row of weight 0 is some 1e19 times the others.
    return unweightedMisfit >= 0 ? unweightedMisfit / this.rhsScale : Infinity;
  }

  toCallerResidual(misfit: number): number {
    return misfit / this.rhsScale;
  }

  toCallerX(x: Float64Array): Float64Array {
    return clipped(divided(x, 1 / this.xScale), this.given.bounds);
  }
}
