import { InputError } from '../core/errors.ts';
import { divided, maxAbs, multiplied, norm, powerOfTwoNear } from '../core/vector.ts';
import type { RunOptions } from './options.ts';
import type { Prepared } from './prepared.ts';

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

/** What one solve is after: its right-hand side, scaled by a power of two to about 1, and when x fits it. */
export class Objective {
  /** The point x = 0, whose residual is b. */
  readonly origin: Point;
  /** The caller's x0. With b = 0 only an exact answer meets a relative tolerance, so then it is zero too. */
  readonly start: Point;
  /** The caller's ‖b‖. */
  readonly rhsNorm: number;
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
  /** The caller's x over ours. */
  readonly xScale: number;
  private readonly rhsScale: number;
  private readonly scratch: Float64Array;
  /** The part of b on zero rows. It is set aside, as no x changes it and it could hide all the rest. */
  private readonly unreachable: number;

  constructor(
    readonly prepared: Prepared,
    b: Float64Array,
    x0: Float64Array | undefined,
    { tolerance = DEFAULT_TOLERANCE, noiseLevel = 0, finish }: RunOptions,
  ) {
    const { rowWeights, matrix, held } = prepared;
    const onZeroRow = (k: number): boolean => rowWeights[Math.floor(k / matrix.parts)] === 0;
    const hasZeroRows = rowWeights.includes(0);
    const reachable = hasZeroRows ? b.map((value, k) => (onZeroRow(k) ? 0 : value)) : b;
    this.unreachable = hasZeroRows ? norm(b.filter((_, k) => onZeroRow(k))) : 0;
    this.tolerance = tolerance;
    this.errorAllowance = 1e4 * tolerance;
    this.rhsNorm = norm(b);
    this.scratch = new Float64Array(b.length);
    this.rhsScale = powerOfTwoNear(maxAbs(reachable));
    this.xScale = this.rhsScale / prepared.scale;

    const rhs = divided(reachable, this.rhsScale);
    const zeros = new Float64Array(held.columnNorms.length);
    let gradient: Float64Array | undefined;
    this.origin = {
      ...this.measure(zeros, rhs),
      // It takes a pass over A, which many runs never need.
      get gradient(): Float64Array {
        gradient ??= held.rowVector(rhs).sweep(zeros, 1).adjoint;
        return gradient;
      },
    };

    this.noiseSize = this.reachablePart(DISCREPANCY_FACTOR * noiseLevel);
    const mayMeasure = finish !== 'none' && this.noiseSize === 0;
    this.owesEstimate = mayMeasure && matrix.cols <= MAX_ESTIMATED_COLUMNS;
    // A small column can be far off under a small residual, so uneven columns are measured at any size.
    this.seeksEstimate =
      this.owesEstimate || (mayMeasure && prepared.hasUnevenColumns && !prepared.hasUnevenRows);
    this.hasLeftover = this.unreachable > tolerance * this.rhsNorm;
    // Beside a leftover the result is a least-squares fit, which a loose tolerance would not make optimal.
    this.fitTolerance = Math.min(tolerance, this.hasLeftover ? DEFAULT_TOLERANCE : 1);
    if (this.unreachable > 0 && !this.hasLeftover)
      this.fitTolerance = Math.min(
        tolerance,
        this.reachablePart(tolerance * this.rhsNorm) / this.origin.size,
      );

    const isGiven = x0 && maxAbs(x0) > 0 && this.origin.size > 0;
    this.start = isGiven ? this.pointAt(divided(x0, this.xScale)) : this.origin;
    if (!Number.isFinite(this.start.size))
      throw new InputError('x0 is so large beside b that its residual overflows.');
  }

  /** One pass over A. */
  pointAt(x: Float64Array): Point {
    const vector = this.prepared.held.rowVector(this.origin.residual);
    const { adjoint } = vector.sweep(divided(x, -1), 1);
    return { ...this.measure(x, vector.read()), gradient: adjoint };
  }

  /** The factor by which the residual must still fall. Unit rows count too, so a few large rows cannot pass for all. */
  excess({ size, balancedSize }: Point): number {
    const relative = Math.max(size / this.origin.size, balancedSize / this.origin.balancedSize);
    return size && Math.min(relative / this.fitTolerance, size / this.noiseSize);
  }

  fits(point: Point): boolean {
    return this.excess(point) <= 1;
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
  balanced(vector: Float64Array, out: Float64Array = new Float64Array(vector.length)): Float64Array {
    const { rowWeights, matrix } = this.prepared;
    for (let k = 0, shift = matrix.parts - 1; k < out.length; k++)
      out[k] = vector[k] * rowWeights[k >> shift];
    return out;
  }

  toCallerResidual(size: number): number {
    return Math.hypot(size * this.rhsScale, this.unreachable);
  }

  toCallerX({ x }: Point): Float64Array {
    const size = maxAbs(x);
    if (size === 0) return x.slice();
    if (!(size * this.xScale < Number.POSITIVE_INFINITY && size * this.xScale > 1e-300)) {
      throw new InputError('A and b differ so much in scale that x lies outside the range of float64.');
    }
    return x.map((value) => value * this.xScale);
  }

  /** What a residual of the caller's size leaves for the rows that are not zero. */
  private reachablePart(size: number): number {
    const { unreachable, rhsScale } = this;
    return size > unreachable
      ? (Math.sqrt(size - unreachable) * Math.sqrt(size + unreachable)) / rhsScale
      : 0;
  }

  private measure(x: Float64Array, residual: Float64Array): Omit<Point, 'gradient'> {
    return { x, residual, size: norm(residual), balancedSize: norm(this.balanced(residual, this.scratch)) };
  }
}
