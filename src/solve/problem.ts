import { InputError } from '../core/errors.ts';
import { divided, maxAbs, norm, powerOfTwoNear } from '../core/vector.ts';
import type { System } from './system.ts';

/** The discrepancy principle needs a factor above 1. */
const DISCREPANCY_FACTOR = 1.02;

/** An x with its true residual, in the problem's scaled units. */
export interface Point {
  readonly x: Float64Array;
  readonly residual: Float64Array;
  readonly size: number;
  /** The norm of the residual once every row is scaled to unit norm. */
  readonly balancedSize: number;
}

/** One right-hand side, scaled by a power of two to about 1, and the test for having solved it. */
export class Problem {
  /** The point x = 0, whose residual is b. */
  readonly origin: Point;
  /** The caller's ‖b‖. */
  readonly rhsNorm: number;
  /** The residual that the caller's noise accounts for; 0 if none was given. */
  readonly noiseSize: number;
  private readonly rhsScale: number;
  private readonly xScale: number;
  /** The part of b on zero rows. It is set aside, as no x changes it and it could hide all the rest. */
  readonly unreachable: number;

  constructor(
    readonly system: System,
    b: Float64Array,
    readonly tolerance: number,
    noiseLevel: number,
  ) {
    const { rowWeights, matrix, columnSizes } = system;
    const onZeroRow = (k: number): boolean => rowWeights[Math.floor(k / matrix.parts)] === 0;
    const hasZeroRows = rowWeights.includes(0);
    const reachable = hasZeroRows ? b.map((value, k) => (onZeroRow(k) ? 0 : value)) : b;
    this.unreachable = hasZeroRows ? norm(b.filter((_, k) => onZeroRow(k))) : 0;
    this.rhsNorm = norm(b);
    this.rhsScale = powerOfTwoNear(maxAbs(reachable));
    const [noise, setAside] = [DISCREPANCY_FACTOR * noiseLevel, this.unreachable];
    this.noiseSize =
      noise > setAside ? (Math.sqrt(noise - setAside) * Math.sqrt(noise + setAside)) / this.rhsScale : 0;
    this.xScale = this.rhsScale / system.scale;
    this.origin = this.pointWith(new Float64Array(columnSizes.length), divided(reachable, this.rhsScale));
  }

  /** One pass over A. */
  pointAt(x: Float64Array): Point {
    const residual = this.origin.residual.slice();
    this.system.operator.sweep(divided(x, -1), residual);
    return this.pointWith(x, residual);
  }

  /** With b = 0 only an exact answer meets a relative tolerance, and x = 0 is one. */
  startAt(x0: Float64Array | undefined): Point {
    if (!x0 || maxAbs(x0) === 0 || this.origin.size === 0) return this.origin;
    const start = this.pointAt(divided(x0, this.xScale));
    if (!Number.isFinite(start.size))
      throw new InputError('x0 is so large beside b that its residual overflows.');
    return start;
  }

  /** The larger of the relative residuals with given and with unit rows, so a few large rows cannot pass for all. */
  relativeResidual({ size, balancedSize }: Point): number {
    return Math.max(size / this.origin.size, balancedSize / this.origin.balancedSize);
  }

  /** The factor by which the residual must still fall. */
  excess(point: Point): number {
    return point.size && Math.min(this.relativeResidual(point) / this.tolerance, point.size / this.noiseSize);
  }

  /** Past this point, a better fit would only be fitting the noise. */
  isWithinNoise({ size }: Point): boolean {
    return this.noiseSize > 0 && size <= this.noiseSize;
  }

  isSolvedAt(point: Point): boolean {
    return this.excess(point) <= 1;
  }

  /** Each entry of a vector over the rows, times its row's weight. */
  weighted(vector: Float64Array, weights: Float64Array | undefined): Float64Array {
    const out = vector.slice();
    const shift = this.system.matrix.parts - 1;
    if (weights) for (let k = 0; k < out.length; k++) out[k] *= weights[k >> shift];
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

  private pointWith(x: Float64Array, residual: Float64Array): Point {
    const balancedSize = norm(this.weighted(residual, this.system.rowWeights));
    return { x, residual, size: norm(residual), balancedSize };
  }
}
