import { type Bounds, clipped } from '../core/bounds.ts';
import { InputError, OptionError } from '../core/errors.ts';
import { divided, maxAbs, multiplied, norm, powerOfTwoNear } from '../core/vector.ts';
import type { Folding } from './fold.ts';
import type { RunOptions } from './options.ts';
import type { Prepared } from './prepared.ts';
import type { Regulariser } from './regulariser.ts';

const DEFAULT_TOLERANCE = 1e-10;
/** Up to here, A is factored if that is the only way to an error estimate. */
const MAX_ESTIMATED_COLUMNS = 2048;
/** The discrepancy principle needs a factor above 1. */
const DISCREPANCY_FACTOR = 1.02;
/** Beyond this, in the units of the prepared matrix, the square of the damping could overflow. */
const MAX_DAMPING = 1e100;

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

/** One right-hand side and the terms that go with it, in the caller's units. */
export interface Posed {
  readonly b: Float64Array;
  readonly x0?: Float64Array;
  readonly damping?: number;
  readonly bounds?: Bounds;
  readonly folding?: Folding;
}

export interface Goals extends Pick<RunOptions, 'tolerance' | 'noiseLevel' | 'finish'> {
  readonly errorAllowance?: number;
}

/** A coarse power of two near `size`. Right-hand sides of ordinary sizes all get 1, and so can share their bounds. */
function sharedUnit(size: number): number {
  return size > 0 ? 2 ** (128 * Math.max(-7, Math.min(7, Math.round(Math.log2(size) / 128)))) : 1;
}

/** What one solve is after: its right-hand side, scaled by a power of two, and when x fits it. */
export class Objective {
  readonly regulariser: Regulariser;
  /** With damping or bounds a small residual is not the aim, and a run ends on its error alone. */
  readonly endsOnError: boolean;
  /** The point x = 0, whose residual is b. */
  readonly origin: Point;
  /** The caller's x0, within the bounds. With b = 0 only an exact answer meets a relative tolerance, so then it is zero too. */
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
  /** The part of b on zero rows. It is set aside, as no x changes it and it could hide all the rest. */
  private readonly unreachable: number;

  constructor(
    readonly prepared: Prepared,
    private readonly posed: Posed,
    { tolerance = DEFAULT_TOLERANCE, errorAllowance = 1e4 * tolerance, noiseLevel = 0, finish }: Goals,
  ) {
    const { rowWeights, matrix, held } = prepared;
    const { bounds, folding } = posed;
    const b = folding?.weigh(posed.b) ?? posed.b;
    const damping = (posed.damping ?? 0) / (folding?.unit ?? 1) / prepared.scale;
    if (damping > MAX_DAMPING)
      throw new OptionError(
        `Option 'damping' is ${posed.damping}, too large beside A for float64 to hold both.`,
      );
    const isRegularised = damping > 0 || bounds !== undefined;
    this.endsOnError = isRegularised || prepared.view !== undefined;
    const onZeroRow = (k: number): boolean => rowWeights[Math.floor(k / matrix.parts)] === 0;
    const hasZeroRows = rowWeights.includes(0);
    const reachable = hasZeroRows ? b.map((value, k) => (onZeroRow(k) ? 0 : value)) : b;
    this.unreachable = hasZeroRows ? norm(b.filter((_, k) => onZeroRow(k))) : 0;
    this.tolerance = tolerance;
    this.errorAllowance = errorAllowance;
    this.rhsNorm = norm(posed.b);

    const zeros = new Float64Array(held.columnNorms.length);
    const x0 = posed.x0 ?? zeros;
    // Here x0 or a bound can ask for a large x although b is small.
    const reach = isRegularised
      ? Math.max(maxAbs(held.columnNorms) * maxAbs(clipped(x0, bounds)), damping * maxAbs(x0)) *
        prepared.scale
      : 0;
    this.rhsScale = (isRegularised ? sharedUnit : powerOfTwoNear)(Math.max(maxAbs(reachable), reach));
    this.xScale = this.rhsScale / prepared.scale;
    this.regulariser = {
      damping,
      centre: posed.x0 ? divided(x0, this.xScale) : zeros,
      bounds: bounds && {
        lower: divided(bounds.lower, this.xScale),
        upper: divided(bounds.upper, this.xScale),
      },
    };
    this.origin = this.pointWith(zeros, divided(reachable, this.rhsScale));

    this.noiseSize = this.reachablePart(DISCREPANCY_FACTOR * noiseLevel);
    const mayMeasure = finish !== 'none' && this.noiseSize === 0;
    this.owesEstimate = mayMeasure && matrix.cols <= MAX_ESTIMATED_COLUMNS;
    // A small column can be far off under a small residual, so uneven columns are measured at any size.
    this.seeksEstimate =
      this.owesEstimate || (mayMeasure && prepared.hasUnevenColumns && !prepared.hasUnevenRows);
    const allowed = tolerance * (folding?.isWeighted ? norm(b) : this.rhsNorm);
    this.hasLeftover = this.unreachable > allowed;
    // Beside a leftover the result is a least-squares fit, which a loose tolerance would not make optimal.
    this.fitTolerance = Math.min(tolerance, this.hasLeftover ? DEFAULT_TOLERANCE : 1);
    if (this.unreachable > 0 && !this.hasLeftover)
      this.fitTolerance = Math.min(tolerance, this.reachablePart(allowed) / this.origin.size);
    if (this.endsOnError) this.fitTolerance = Number.EPSILON;

    const first = clipped(this.regulariser.centre, this.regulariser.bounds);
    this.start =
      maxAbs(first) > 0 && (this.origin.size > 0 || isRegularised) ? this.pointAt(first) : this.origin;
    if (!Number.isFinite(this.start.size))
      throw new InputError(
        `x0${bounds ? ' or a bound' : ''} is so large beside b that its residual overflows.`,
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
        gradient ??= held.rowVector(residual).sweep(new Float64Array(x.length), 1).adjoint;
        return gradient;
      },
    };
  }

  /** The factor by which the residual must still fall. Unit rows count too, so a few large rows cannot pass for all. */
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

  /** The caller's own ‖Ax − b‖, without weights. */
  residualNormAt({ x, residual, size }: Point): number {
    const { b, folding } = this.posed;
    if (!folding?.isWeighted) return this.toCallerResidual(size);
    return folding.residualNorm(b, divided(x, 1 / this.xScale), divided(residual, 1 / this.rhsScale));
  }

  /** Whether the caller's residual is more than the tolerance allows, although x fits the rows that count. */
  leavesResidual(point: Point): boolean {
    const isWeighted = this.posed.folding?.isWeighted;
    return isWeighted ? this.residualNormAt(point) > this.tolerance * this.rhsNorm : this.hasLeftover;
  }

  /** In the caller's units, and with the rows that are zero. */
  toCallerResidual(size: number): number {
    return Math.hypot(size * this.rhsScale, this.unreachable);
  }

  toCallerX(x: Float64Array): Float64Array {
    const size = maxAbs(x);
    if (size > 0 && !(size * this.xScale < Number.POSITIVE_INFINITY && size * this.xScale > 1e-307))
      throw new InputError('A and b differ so much in scale that x lies outside the range of float64.');
    // A bound that is tiny beside x may have been lost in the scaling.
    return clipped(size > 0 ? x.map((value) => value * this.xScale) : x.slice(), this.posed.bounds);
  }

  /** What a residual of the caller's size leaves for the rows that are not zero. */
  private reachablePart(size: number): number {
    const { unreachable, rhsScale } = this;
    return size > unreachable
      ? (Math.sqrt(size - unreachable) * Math.sqrt(size + unreachable)) / rhsScale
      : 0;
  }
}
