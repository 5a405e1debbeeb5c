// One slice of a scan: where its rounds start, and how good their x is. x is the exact answer for b less the gap, so
// ‖x − x*‖ ≤ ‖gap‖/(2d), with or without bounds.
import type { Bounds } from '../core/bounds.ts';
import { EPSILON, type Precision } from '../core/precision.ts';
import {
  addScaled,
  countNonzero,
  divided,
  maxAbs,
  norm,
  plusScaled,
  powerOfTwoNear,
} from '../core/vector.ts';
import { rampFiltered } from './filter.ts';
import { type Geometry, rayCount, squaredNormOf } from './geometry.ts';
import { backProject, project } from './rays.ts';
import { clipCells, type Tally } from './stepper.ts';

export interface SliceData {
  /** A ray that is not finite has no datum. */
  readonly b: Float64Array;
  readonly weights?: Float64Array;
  readonly x0?: Float64Array;
}

/** What slices share. Weights are divided by `weightUnit`, and the damping by its root. */
export interface SliceTerms {
  readonly geometry: Geometry;
  readonly damping: number;
  readonly weightUnit: number;
  /** Both have one entry for all pixels, or both one for each. */
  readonly bounds?: Bounds;
  readonly tolerance: number;
}

/**
 * In the caller's units, which the stepper gets divided by `scale`. Its x is a correction to `from`, if there is one.
 */
export interface Round {
  readonly scale: number;
  readonly rhs: Float64Array;
  readonly anchor?: Float64Array;
  readonly bounds?: Bounds;
  readonly from?: { readonly x: Float64Array; readonly y: Float64Array };
}

export interface SlicePoint {
  readonly x: Float64Array;
  /** ‖Ax − b‖ with no weights, under both of the names that a log reads. */
  readonly residualNorm: number;
  readonly misfit: number;
  /** With the weights. */
  readonly gap: number;
  /** A bound on ‖x − x*‖, and the part of it that is rounding. */
  readonly error: number;
  readonly rounding: number;
}

/** A gap under this share of a round's right-hand side is lost in the rounding of its steps. */
const ROUND_REDUCTION: Record<Precision, number> = { f32: 1e-5, f64: 1e-13 };

export class Slice {
  /** Negative for a ray with no datum. */
  readonly weightAt: (ray: number) => number;
  readonly weightedRhsNorm: number;
  readonly rhsNorm: number;
  round: Round;
  point: SlicePoint;

  constructor(
    private readonly data: SliceData,
    private readonly terms: SliceTerms,
  ) {
    const [{ b, weights, x0 }, { geometry, bounds, weightUnit }] = [data, terms];
    this.weightAt = (ray) => (Number.isFinite(b[ray]) ? (weights ? weights[ray] / weightUnit : 1) : -1);
    [this.rhsNorm, this.weightedRhsNorm] = [this.normOf(b, false), this.normOf(b)];
    const x = this.clip(x0 ?? new Float64Array(geometry.size ** 2));
    const reach = Math.sqrt(squaredNormOf(geometry)) * Math.max(norm(x), x0 ? norm(x0) : 0);
    this.round = { scale: this.scaleOf(Math.max(this.weightedRhsNorm, reach)), rhs: b, anchor: x0, bounds };
    const misfit = maxAbs(x) > 0 ? this.normOf(plusScaled(b, -1, project(geometry, x)), false) : this.rhsNorm;
    this.point = { x, residualNorm: misfit, misfit, gap: Infinity, error: Infinity, rounding: 0 };
  }

  get errorEstimate(): number | null {
    const [{ error }, size] = [this.point, norm(this.point.x)];
    if (!(error < Infinity)) return null;
    // If x* is 0, the error is absolute.
    return size === 0 ? error : error < size ? error / (size - error) : null;
  }

  get hasConverged(): boolean {
    const [{ damping, tolerance, geometry }, { x, gap, error, rounding }] = [this.terms, this.point];
    if (damping === 0) return gap <= tolerance * this.weightedRhsNorm;
    if (maxAbs(x) === 0)
      return error <= (tolerance * this.weightedRhsNorm) / Math.sqrt(squaredNormOf(geometry));
    // As in `solve`, a tolerance that rounding puts out of reach yields to any estimate that still gives a digit. Only
    // a check in float64 can show that no x is better.
    const isAtFloor = this.round.from !== undefined && error <= 4 * rounding;
    return (this.errorEstimate ?? Infinity) <= (isAtFloor ? Math.max(0.1, tolerance) : tolerance);
  }

  /** The y of a damped FBP. With `isDamped` false, of the plain one. */
  filtered(isDamped: boolean): Float64Array {
    const [{ b, weights }, { geometry, damping, weightUnit }] = [this.data, this.terms];
    const meanWeight = weights
      ? weights.reduce((sum, weight) => sum + weight) / countNonzero(weights) / weightUnit
      : 1;
    const counted = weights ? b.map((value, ray) => (weights[ray] > 0 ? value : Number.NaN)) : b;
    const y = rampFiltered(geometry, counted, isDamped ? damping ** 2 / meanWeight || 0 : 0);
    for (let ray = 0; isDamped && ray < y.length; ray++) if (!(this.weightAt(ray) > 0)) y[ray] = 0;
    return y;
  }

  /** The gap at which this round should end, in the stepper's units, given what its last pass met. */
  aim({ product }: Tally, precision: Precision): number {
    const [{ damping, tolerance, geometry }, { scale, from }] = [this.terms, this.round];
    if (damping === 0) return (tolerance * this.weightedRhsNorm) / scale;
    const size =
      this.point.gap < Infinity || from ? norm(this.point.x) : scale * Math.sqrt(Math.max(0, product));
    const wanted = 2 * damping * Math.max(0, 0.9 * tolerance * size - this.point.rounding);
    const least = ROUND_REDUCTION[precision] * Math.sqrt(rayCount(geometry));
    return Math.max(Math.min(wanted, this.point.gap / 2) / scale, least);
  }

  /** From the stepper's x. */
  xFrom(correction: Float64Array): Float64Array {
    const { scale, from } = this.round;
    return this.clip(from ? plusScaled(from.x, scale, correction) : divided(correction, 1 / scale));
  }

  /**
   * Takes the stepper's own measure of x, right after z was renewed. There the rays' positions are rounded by up to
   * ε·size, which changes A at random by about `perturbation`.
   */
  measured(
    correction: Float64Array,
    { gap, residual, dual }: Tally,
    precision: Precision,
    isCertain: boolean,
  ): void {
    const [{ geometry, damping }, { scale }, x] = [this.terms, this.round, this.xFrom(correction)];
    const { size, angles, pitch } = geometry;
    const unit = EPSILON[precision] / 2;
    const perturbation = unit * (size + 16) * Math.sqrt(angles.length * Math.max(1, 1 / pitch));
    const inGap = perturbation * norm(x) + unit * (4 + Math.sqrt(size)) * this.weightedRhsNorm;
    const inZ =
      perturbation * scale * Math.sqrt(dual) + unit * Math.sqrt(angles.length) * norm(this.data.x0 ?? x);
    const [misfit, rounding] = [scale * Math.sqrt(residual), inGap / (2 * damping) + inZ];
    const error = isCertain && damping > 0 ? (scale * Math.sqrt(gap)) / (2 * damping) + rounding : Infinity;
    this.take({ x, residualNorm: misfit, misfit, gap: scale * Math.sqrt(gap), error, rounding });
  }

  /** Measures the x of the stepper's y in float64, and makes the next round solve for what is left. */
  refine(correction: Float64Array): void {
    const [{ b, x0 }, { geometry, damping, bounds }, { scale, from }] = [this.data, this.terms, this.round];
    const y = from ? plusScaled(from.y, scale, correction) : divided(correction, 1 / scale);
    const z = backProject(geometry, y);
    if (x0) addScaled(z, 1, x0);
    const x = this.clip(z.slice());
    const residual = plusScaled(b, -1, project(geometry, x));
    const rhs = residual.map((value, ray) =>
      y[ray] ? value - (damping ** 2 * y[ray]) / this.weightAt(ray) : value,
    );
    const [gap, misfit, length] = [
      this.normOf(rhs),
      this.normOf(residual, false),
      Math.sqrt(squaredNormOf(geometry)),
    ];
    const unit = EPSILON.f64 * (4 + Math.sqrt(geometry.size));
    const rounding =
      unit * ((this.weightedRhsNorm + length * norm(x)) / (2 * damping) + length * norm(y) + norm(z));
    if (!this.take({ x, residualNorm: misfit, misfit, gap, error: gap / (2 * damping) + rounding, rounding }))
      return;
    const shifted = (side: Float64Array): Float64Array => x.map((value, j) => side[j % side.length] - value);
    const rest = bounds && {
      anchor: plusScaled(z, -1, x),
      bounds: { lower: shifted(bounds.lower), upper: shifted(bounds.upper) },
    };
    this.round = { scale: this.scaleOf(gap), rhs, from: { x, y }, ...rest };
  }

  /** Steps that have diverged leave the last point as it was. */
  private take(point: SlicePoint): boolean {
    const isSound =
      Number.isFinite(point.gap + norm(point.x)) &&
      !(point.error > 2 * this.point.error && point.error < Infinity);
    if (isSound) this.point = point;
    return isSound;
  }

  /** It makes the rays of that norm about 1 each. */
  private scaleOf(size: number): number {
    return powerOfTwoNear(size / Math.sqrt(this.data.b.length));
  }

  private normOf(onRays: Float64Array, isWeighted = true): number {
    const terms = new Float64Array(onRays.length);
    for (let ray = 0; ray < terms.length; ray++) {
      const weight = this.weightAt(ray);
      if (weight >= 0) terms[ray] = isWeighted ? Math.sqrt(weight) * onRays[ray] : onRays[ray];
    }
    return norm(terms);
  }

  /** It may overwrite x, unless that is x0. */
  private clip(x: Float64Array): Float64Array {
    const { bounds } = this.terms;
    return bounds ? (clipCells(x === this.data.x0 ? x.slice() : x, bounds) as Float64Array) : x;
  }
}
