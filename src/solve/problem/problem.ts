import { type Bounds, clipped } from '../../core/bounds.ts';
import { InputError } from '../../core/errors.ts';
import {
  concatenated,
  divided,
  maxAbs,
  multiplied,
  norm,
  plusScaled,
  weightedBy,
} from '../../core/vector.ts';
import { MIN_SHARING, residentVectorOf } from '../../operators/operator.ts';
import type { Goal } from './goal.ts';
import { type Known, Point } from './point.ts';
import type { Posed } from './scaling.ts';
import type { System } from './system.ts';

/** Minimise ‖Ax − b‖² + ‖D(x − x0)‖² within the bounds: least squares on the system's operator. */
export class Problem {
  readonly x0: Float64Array;
  readonly bounds?: Bounds;
  readonly xScale: number;
  /** The point x = 0, whose residual is the right-hand side. */
  readonly origin: Point;
  /**
   * It is within the bounds. With b = 0 and no damping or bounds it is zero, since only that meets a relative
   * tolerance.
   */
  readonly start: Point;

  constructor(
    readonly system: System,
    { b, x0, bounds, start = x0, xScale = 1 }: Posed,
    readonly goal: Goal,
  ) {
    const { damping } = system;
    this.x0 = x0;
    this.bounds = bounds;
    this.xScale = xScale;
    const rhs = damping ? concatenated(Float64Array, [b, weightedBy(x0, damping)]) : b;
    this.origin = new Point(system, rhs, new Float64Array(x0.length), { residual: rhs });
    const first = clipped(start, bounds);
    const isOrigin = maxAbs(first) === 0 || !(this.origin.residualNorm > 0 || damping || bounds);
    this.start = isOrigin ? this.origin : this.pointAt(first);
    if (!Number.isFinite(this.start.residualNorm))
      throw new InputError(`x0${bounds ? ' or a bound' : ''} is so large beside b that Ax overflows.`);
  }

  /**
   * The point at each x, for its own problem. They share their passes, and put off gradients that are not wanted now.
   */
  static pointsAt(problems: Problem[], xs: Float64Array[], wantsGradients = false): Point[] {
    const { operator } = problems[0].system;
    if (operator.residentVector && xs.length < MIN_SHARING) {
      return xs.map((x, i) => {
        const vector = residentVectorOf(operator, problems[i].origin.residual);
        const { adjoint } = vector.sweep(divided(x, -1), 1);
        return problems[i].pointWith(x, { residual: vector.read(), gradient: adjoint });
      });
    }
    const residuals = operator.multiply(xs);
    for (const [i, image] of residuals.entries()) subtractFrom(problems[i].origin.residual, image);
    const gradients = wantsGradients ? operator.multiplyAdjoint(residuals) : [];
    return xs.map((x, i) => problems[i].pointWith(x, { residual: residuals[i], gradient: gradients[i] }));
  }

  pointWith(x: Float64Array, known: Known): Point {
    return new Point(this.system, this.origin.residual, x, known);
  }

  /** One pass over A. */
  pointAt(x: Float64Array): Point {
    return Problem.pointsAt([this], [x])[0];
  }

  /**
   * The factor by which the residual must still fall. It must also fall with the rows scaled to unit norm, so that
   * fitting a few large rows is not enough.
   */
  excess({ residualNorm, unitRowResidualNorm }: Point): number {
    const { origin, goal } = this;
    const onUnitRows = unitRowResidualNorm / origin.unitRowResidualNorm;
    const relative = Math.max(residualNorm / origin.residualNorm, onUnitRows);
    return residualNorm && Math.min(relative / goal.residual, residualNorm / goal.noise);
  }

  fits(point: Point): boolean {
    // The first test spares most points the work of the second.
    const mayFit =
      point.residualNorm <= Math.max(2 * this.goal.residual * this.origin.residualNorm, this.goal.noise);
    return mayFit && this.excess(point) <= 1;
  }

  /** Past this point, a better fit would only be fitting the noise. */
  isWithinNoise({ residualNorm }: Point): boolean {
    return this.goal.noise > 0 && residualNorm <= this.goal.noise;
  }

  /** The size of the terms that cancel in the residual at x. Its rounding error is about ε times that. */
  termSize(x: Float64Array): number {
    return this.origin.residualNorm + norm(multiplied(x, this.system.operator.columnNorms));
  }

  /** The same for b − Ax alone. */
  misfitTermSize(x: Float64Array): number {
    return this.origin.misfit + norm(multiplied(x, this.system.A.columnNorms));
  }

  /** ‖D(x − x0)‖ */
  penaltyAt(x: Float64Array): number {
    const { damping } = this.system;
    return damping ? norm(weightedBy(plusScaled(x, -1, this.x0), damping)) : 0;
  }
}

/** Overwrites `image`. */
function subtractFrom(b: Float64Array, image: Float64Array): void {
  for (let i = 0; i < b.length; i++) image[i] = b[i] - image[i];
}
