import { clipped } from '../core/bounds.ts';
import { InputError } from '../core/errors.ts';
import { divided, maxAbs, multiplied, norm } from '../core/vector.ts';
import type { RunOptions } from './options.ts';
import type { Prepared } from './prepared.ts';
import type { Regulariser } from './regulariser.ts';
import { type Posed, Units } from './units.ts';

const DEFAULT_TOLERANCE = 1e-10;
/** Up to here, A is factored if that is the only way to an error estimate. */
const MAX_ESTIMATED_COLUMNS = 2048;
/** The discrepancy principle needs a factor above 1. */
const DISCREPANCY_FACTOR = 1.02;

/** An x with its true residual, in the objective's scaled units. */
export interface Point {
  readonly x: Float64Array;
  readonly residual: Float64Array;
  readonly size: number;
  /** The norm of the residual once every row is scaled to unit norm. */
  readonly balancedSize: number;
  /** Aᴴ times the residual: zero at a least-squares solution. */
  readonly gradient: Float64Array;
}

export interface Goals extends Pick<RunOptions, 'tolerance' | 'noiseLevel' | 'finish'> {
  readonly errorAllowance?: number;
}

/** What one solve is after: its points, and when one of them fits. */
export class Objective {
  readonly units: Units;
  readonly regulariser: Regulariser;
  /** With damping or bounds a small residual is not the aim, and a run ends on its error alone. */
  readonly endsOnError: boolean;
  /** The point x = 0, whose residual is b. */
  readonly origin: Point;
  /**
   * The caller's x0, clipped to the bounds. With b = 0 and no damping or bounds it is zero instead, since only an
   * exact answer then meets a relative tolerance.
   */
  readonly start: Point;
  /** The residual that the caller's noise accounts for; 0 if none was given. */
  readonly noiseSize: number;
  /** The relative residual at which x fits, on the rows that are not zero. */
  readonly fitTolerance: number;
  /** Whether b on zero rows keeps every x from meeting the caller's tolerance. */
  readonly hasLeftover: boolean;
  readonly tolerance: number;
  /** Whether a converged x must come with an error estimate, and whether it is worth some passes to get one. */
  readonly owesEstimate: boolean;
  readonly seeksEstimate: boolean;
  /** A run goes on while its error estimate is over this, and a stage can lower it. */
  readonly errorAllowance: number;

  constructor(
    readonly prepared: Prepared,
    posed: Posed,
    { tolerance = DEFAULT_TOLERANCE, errorAllowance = 1e4 * tolerance, noiseLevel = 0, finish }: Goals,
  ) {
    const { matrix } = prepared;
    const units = new Units(prepared, posed);
    const { regulariser, isRegularised, unreachable } = units;
    this.units = units;
    this.regulariser = regulariser;
    this.endsOnError = isRegularised || prepared.view !== undefined;
    this.tolerance = tolerance;
    this.errorAllowance = errorAllowance;
    this.origin = this.pointWith(new Float64Array(regulariser.centre.length), units.rhs);

    this.noiseSize = units.reachablePart(DISCREPANCY_FACTOR * noiseLevel);
    const mayMeasure = finish !== 'none' && this.noiseSize === 0;
    this.owesEstimate = mayMeasure && matrix.cols <= MAX_ESTIMATED_COLUMNS;
    // A small column can be far off under a small residual, so uneven columns are measured at any size.
    this.seeksEstimate =
      this.owesEstimate || (mayMeasure && prepared.hasUnevenColumns && !prepared.hasUnevenRows);
    const allowed = tolerance * units.weightedRhsNorm;
    this.hasLeftover = unreachable > allowed;
    // With b ≠ 0 on a zero row the result is a least-squares fit, and a loose tolerance would not make it optimal.
    this.fitTolerance = Math.min(tolerance, this.hasLeftover ? DEFAULT_TOLERANCE : 1);
    if (unreachable > 0 && !this.hasLeftover)
      this.fitTolerance = Math.min(tolerance, units.reachablePart(allowed) / this.origin.size);
    if (this.endsOnError) this.fitTolerance = Number.EPSILON;

    const first = clipped(regulariser.centre, regulariser.bounds);
    this.start =
      maxAbs(first) > 0 && (this.origin.size > 0 || isRegularised) ? this.pointAt(first) : this.origin;
    if (!Number.isFinite(this.start.size))
      throw new InputError(
        `x0${posed.bounds ? ' or a bound' : ''} is so large beside b that its residual overflows.`,
      );
  }

  /** One pass over A. */
  pointAt(x: Float64Array): Point {
    const vector = this.prepared.held.rowVector(this.origin.residual);
    const { adjoint } = vector.sweep(divided(x, -1), 1);
    return this.pointWith(x, vector.read(), adjoint);
  }

  /** Where the residual is known. The gradient takes a pass over A, which is put off until it is needed. */
  pointWith(x: Float64Array, residual: Float64Array, knownGradient?: Float64Array): Point {
    const { held } = this.prepared;
    const balance = (): number => norm(this.balanced(residual));
    let [gradient, balancedSize]: [Float64Array?, number?] = [knownGradient];
    return {
      x,
      residual,
      size: norm(residual),
      get balancedSize(): number {
        balancedSize ??= balance();
        return balancedSize;
      },
      get gradient(): Float64Array {
        gradient ??= held.rowVector(residual).sweep().adjoint;
        return gradient;
      },
    };
  }

  /**
   * The factor by which the residual must still fall. It must also fall with the rows scaled to unit norm, so that
   * fitting a few large rows is not enough.
   */
  excess({ size, balancedSize }: Point): number {
    const relative = Math.max(size / this.origin.size, balancedSize / this.origin.balancedSize);
    return size && Math.min(relative / this.fitTolerance, size / this.noiseSize);
  }

  fits(point: Point): boolean {
    // The first test spares most points the work of the second.
    const mayFit = point.size <= Math.max(2 * this.fitTolerance * this.origin.size, this.noiseSize);
    return mayFit && this.excess(point) <= 1;
  }

  /** Past this point, a better fit would only be fitting the noise. */
  isWithinNoise({ size }: Point): boolean {
    return this.noiseSize > 0 && size <= this.noiseSize;
  }

  /** The size of the terms that cancel in a residual at this x. Its rounding error is about ε times that. */
  magnitudeAt({ x }: Pick<Point, 'x'>): number {
    return this.origin.size + norm(multiplied(x, this.prepared.held.columnNorms));
  }

  /** A vector over the rows, once every row is scaled to unit norm. */
  balanced(vector: Float64Array): Float64Array {
    const { rowWeights, matrix } = this.prepared;
    const out = new Float64Array(vector.length);
    for (let k = 0, shift = matrix.parts - 1; k < out.length; k++)
      out[k] = vector[k] * rowWeights[k >> shift];
    return out;
  }

  /** Whether the caller's residual is more than the tolerance allows, although x fits the rows that count. */
  leavesResidual(point: Point): boolean {
    const { units } = this;
    return units.isWeighted ? units.residualNormAt(point) > this.tolerance * units.rhsNorm : this.hasLeftover;
  }
}
