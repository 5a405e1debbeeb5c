import { type Bounds, clipped } from '../../core/bounds.ts';
import { InputError, OptionError } from '../../core/errors.ts';
import { divided, maxAbs, norm, plusScaled, scale, weightedBy } from '../../core/vector.ts';
import type { Operator } from '../../operators/operator.ts';
import type { Point } from './point.ts';
import type { System } from './system.ts';
import type { Weighting } from './weighting.ts';

/** Beyond this, in the units of the operator, the square of the damping could overflow. */
const MAX_DAMPING = 1e100;

/** One right-hand side, and what goes with it. */
export interface Posed {
  readonly b: Float64Array;
  /** Damping pulls x towards it. It need not lie within the bounds. */
  readonly x0: Float64Array;
  readonly bounds?: Bounds;
  /** Where to start, if not at x0. Of many solutions, the one nearest the start is wanted. */
  readonly start?: Float64Array;
  /** The caller's x is this times the scaled one. */
  readonly xScale?: number;
}

/** The caller's A as the stages see it: weighted, and then over `scale`. */
export interface ScaledMatrix {
  readonly operator: Operator;
  readonly scale: number;
  readonly weighting?: Weighting;
}

export function scaledDamping({ scale, weighting }: ScaledMatrix, damping: Float64Array): Float64Array {
  const scaled = divided(divided(damping, weighting?.unit ?? 1), scale);
  if (maxAbs(scaled) > MAX_DAMPING)
    throw new OptionError(`Option 'damping' is ${maxAbs(damping)}, too large beside A for float64.`);
  return scaled;
}

/**
 * A coarse power of two near `size`. Right-hand sides of ordinary sizes all get 1: they need no copy, and can share
 * their bounds.
 */
function sharedUnit(size: number): number {
  return size > 0 ? 2 ** (128 * Math.max(-7, Math.min(7, Math.round(Math.log2(size) / 128)))) : 1;
}

/** One right-hand side, weighted and scaled by a power of two, and the way back to the caller's units. */
export class Scaling {
  readonly posed: Posed;
  /** The caller's ‖b‖, without weights and with them. */
  readonly rhsNorm: number;
  readonly weightedRhsNorm: number;
  private readonly xScale: number;
  private readonly rhsScale: number;
  /** The norm of b on zero rows. It is set aside, as no x changes it and it could hide all the rest. */
  private readonly unreachable: number = 0;
  private readonly weighting?: Weighting;

  constructor(
    { scale, weighting }: ScaledMatrix,
    { A, damping, nonzeroRows }: System,
    private readonly given: Posed,
  ) {
    const { bounds, x0 } = given;
    let b = weighting?.weigh(given.b) ?? given.b;
    this.weighting = weighting;
    this.weightedRhsNorm = norm(b);
    this.rhsNorm = weighting?.residualNorm(given.b, new Float64Array(x0.length), b) ?? this.weightedRhsNorm;
    if (A.rowNorms && nonzeroRows < A.rows) {
      const reachable = weightedBy(b, A.rowNorms.map(Math.sign));
      this.unreachable = norm(plusScaled(b, -1, reachable));
      b = reachable;
    }
    // With damping or bounds, x0 or a bound can ask for a large x although b is small.
    const fromStart = damping || bounds ? maxAbs(A.columnNorms) * maxAbs(clipped(x0, bounds)) : 0;
    const reach = scale * Math.max(fromStart, damping ? maxAbs(damping) * maxAbs(x0) : 0);
    const size = Math.max(
      reach,
      Math.min(this.unreachable ? norm(b) : this.weightedRhsNorm, Number.MAX_VALUE),
    );
    this.rhsScale = sharedUnit(size);
    this.xScale = this.rhsScale / scale;
    const inUnits = (x: Float64Array): Float64Array => divided(x, this.xScale);
    this.posed = {
      b: this.rhsScale === 1 ? b : divided(b, this.rhsScale),
      xScale: this.xScale,
      x0: maxAbs(x0) > 0 ? inUnits(x0) : x0,
      bounds: bounds && { lower: inUnits(bounds.lower), upper: inUnits(bounds.upper) },
    };
  }

  get hasUnreachablePart(): boolean {
    return this.unreachable > 0;
  }

  /** b as it is posed, but with its entries on zero rows too. */
  wholeRhs(): Float64Array {
    return divided(this.weighting?.weigh(this.given.b) ?? this.given.b, this.rhsScale);
  }

  /** The caller's own ‖Ax − b‖, without weights. */
  residualNormAt(point: Point): number {
    const { weighting, given, xScale, rhsScale } = this;
    if (!weighting) return this.toCallerResidual(point.misfit);
    const x = divided(point.x, 1 / xScale);
    return weighting.residualNorm(given.b, x, divided(point.residual, 1 / rhsScale));
  }

  /** In the caller's units, and with the rows that are zero. */
  toCallerResidual(misfit: number): number {
    return Math.hypot(misfit * this.rhsScale, this.unreachable);
  }

  toCallerX(x: Float64Array): Float64Array {
    const size = maxAbs(x);
    if (size > 0 && !(size * this.xScale < Infinity && size * this.xScale > 1e-307))
      throw new InputError('A and b differ so much in scale that x lies outside the range of float64.');
    const scaled = x.slice();
    if (size > 0) scale(scaled, this.xScale);
    // A bound that is tiny beside x may have been lost in the scaling.
    return clipped(scaled, this.given.bounds);
  }

  /** Of a residual norm in the caller's units, the part left for the nonzero rows, in the scaled units. */
  reachablePart(size: number): number {
    const { unreachable, rhsScale } = this;
    return (Math.sqrt(Math.max(0, size - unreachable)) * Math.sqrt(size + unreachable)) / rhsScale || 0;
  }
}
