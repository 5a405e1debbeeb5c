import { type Bounds, clipped } from '../core/bounds.ts';
import { InputError, OptionError } from '../core/errors.ts';
import { divided, maxAbs, norm, powerOfTwoNear, scale as scaleBy } from '../core/vector.ts';
import type { Folding } from './fold.ts';
import type { Point } from './objective.ts';
import type { Prepared } from './prepared.ts';
import type { Regulariser } from './regulariser.ts';

/** Beyond this, in the units of the prepared matrix, the square of the damping could overflow. */
const MAX_DAMPING = 1e100;

/** One right-hand side and the terms that go with it, in the caller's units. */
export interface Posed {
  readonly b: Float64Array;
  readonly x0?: Float64Array;
  readonly damping?: number;
  readonly bounds?: Bounds;
  readonly folding?: Folding;
}

/** A coarse power of two near `size`. Right-hand sides of ordinary sizes all get 1, and so can share their bounds. */
function sharedUnit(size: number): number {
  return size > 0 ? 2 ** (128 * Math.max(-7, Math.min(7, Math.round(Math.log2(size) / 128)))) : 1;
}

/**
 * One right-hand side as the stages see it, weighted and scaled by a power of two, and the way back to the caller's.
 */
export class Units {
  readonly rhs: Float64Array;
  readonly regulariser: Regulariser;
  readonly isRegularised: boolean;
  readonly isWeighted: boolean;
  /** The caller's ‖b‖, without weights and with them. */
  readonly rhsNorm: number;
  readonly weightedRhsNorm: number;
  /** The part of b on zero rows. It is set aside, as no x changes it and it could hide all the rest. */
  readonly unreachable: number;
  /** The caller's x over ours. */
  readonly xScale: number;
  private readonly rhsScale: number;

  constructor(
    { rowWeights, matrix, held, scale }: Prepared,
    private readonly posed: Posed,
  ) {
    const { bounds, folding, x0 = new Float64Array(held.columnNorms.length) } = posed;
    const b = folding?.weigh(posed.b) ?? posed.b;
    const damping = (posed.damping ?? 0) / (folding?.unit ?? 1) / scale;
    if (damping > MAX_DAMPING)
      throw new OptionError(
        `Option 'damping' is ${posed.damping}, too large beside A for float64 to hold both.`,
      );
    this.isRegularised = damping > 0 || bounds !== undefined;
    this.isWeighted = folding?.isWeighted ?? false;
    this.rhsNorm = norm(posed.b);
    this.weightedRhsNorm = this.isWeighted ? norm(b) : this.rhsNorm;

    const onZeroRow = (k: number): boolean => rowWeights[Math.floor(k / matrix.parts)] === 0;
    const hasZeroRows = rowWeights.includes(0);
    const reachable = hasZeroRows ? b.map((value, k) => (onZeroRow(k) ? 0 : value)) : b;
    this.unreachable = hasZeroRows ? norm(b.filter((_, k) => onZeroRow(k))) : 0;
    // With damping or bounds, x0 or a bound can ask for a large x although b is small.
    const reach =
      Math.max(maxAbs(held.columnNorms) * maxAbs(clipped(x0, bounds)), damping * maxAbs(x0)) * scale;
    const size = maxAbs(reachable);
    this.rhsScale = this.isRegularised ? sharedUnit(Math.max(size, reach)) : powerOfTwoNear(size);
    this.xScale = this.rhsScale / scale;
    this.rhs = divided(reachable, this.rhsScale);
    this.regulariser = {
      damping,
      centre: posed.x0 ? divided(x0, this.xScale) : x0,
      bounds: bounds && {
        lower: divided(bounds.lower, this.xScale),
        upper: divided(bounds.upper, this.xScale),
      },
    };
  }

  /** The caller's own ‖Ax − b‖, without weights. */
  residualNormAt({ x, residual, size }: Point): number {
    const { b, folding } = this.posed;
    if (!folding?.isWeighted) return this.toCallerResidual(size);
    return folding.residualNorm(b, divided(x, 1 / this.xScale), divided(residual, 1 / this.rhsScale));
  }

  /** In the caller's units, and with the rows that are zero. */
  toCallerResidual(size: number): number {
    return Math.hypot(size * this.rhsScale, this.unreachable);
  }

  toCallerX(x: Float64Array): Float64Array {
    const size = maxAbs(x);
    if (size > 0 && !(size * this.xScale < Number.POSITIVE_INFINITY && size * this.xScale > 1e-307))
      throw new InputError('A and b differ so much in scale that x lies outside the range of float64.');
    const scaled = x.slice();
    if (size > 0) scaleBy(scaled, this.xScale);
    // A bound that is tiny beside x may have been lost in the scaling.
    return clipped(scaled, this.posed.bounds);
  }

  /** Of a residual norm in the caller's units, the part left for the nonzero rows, in the scaled units. */
  reachablePart(size: number): number {
    const { unreachable, rhsScale } = this;
    return size > unreachable
      ? (Math.sqrt(size - unreachable) * Math.sqrt(size + unreachable)) / rhsScale
      : 0;
  }
}
