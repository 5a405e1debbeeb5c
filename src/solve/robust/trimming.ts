// Least trimmed squares (Rousseeuw): minimise the sum of the smallest squared residuals, over x and over which rows
// those are. To refit on the rows that x fits best never raises that sum, so it leads to a local minimum.

import { diagonal } from '../../core/maps.ts';
import { orderStatistic } from '../../core/order.ts';
import { countNonzero, inverses, multiplied, norm, plusScaled, weightedBy } from '../../core/vector.ts';
import { lsqrSteps } from '../../linalg/lsqr.ts';
import type { Operator } from '../../operators/operator.ts';
import { weightedProducts } from '../../operators/weighted.ts';
import type { Factored } from '../accuracy/conditioning.ts';
import { pauseOf } from '../control/budget.ts';
import type { Run } from '../control/run.ts';
import { factorsToTry } from '../stages/factored/choice.ts';
import { factorOf } from '../stages/factored/factors.ts';

/** A refit ends once its gradient is this share of its residual. */
const ACCURACY = 3e-3;
/** A factor of all of A preconditions most of its rows well. */
const MAX_STEPS = { factored: 40, otherwise: 400 };
/** Refits end once the root of the sum falls by less than this share. */
const LEAST_GAIN = 0.005;

/** The rounding error in a fit is some times that in one residual. */
const ROUNDING_MARGIN = 100;

/** 1 for each equation that is in, and 0 for the others. */
export type Mask = Float64Array;

export interface Fit {
  readonly x: Float64Array;
  /** Over all rows of the operator. */
  readonly residual: Float64Array;
  /** |residual| for each equation; infinite where that has weight 0. */
  readonly misses: Float64Array;
}

/** An equation is one of the caller's rows. It has two floats of b if it is complex. */
export interface TrimmedRows {
  readonly b: Float64Array;
  /** Those that have a weight, and say anything. */
  readonly counted: Mask;
  readonly outliers: number;
}

export class Trimming {
  readonly rhs: Float64Array;
  readonly count: number;
  /** How many equations are sure to be clean. */
  readonly trusted: number;

  constructor(
    readonly run: Run,
    readonly equations: TrimmedRows,
    readonly factor?: Factored,
  ) {
    this.rhs = run.problem.origin.residual.slice();
    this.rhs.set(equations.b);
    this.count = countNonzero(equations.counted);
    this.trusted = this.count - Math.floor(equations.outliers * this.count + 1e-9);
  }

  /** The size of each equation's part of a vector over the rows. */
  sizes(vector: Float64Array): Float64Array {
    const { b, counted } = this.equations;
    const sizes = new Float64Array(counted.length);
    for (let i = 0; i < sizes.length; i++) {
      const size =
        b.length > sizes.length ? Math.hypot(vector[2 * i], vector[2 * i + 1]) : Math.abs(vector[i]);
      sizes[i] = counted[i] && size >= 0 ? size : Infinity;
    }
    return sizes;
  }

  fitAt(x: Float64Array): Fit {
    const residual = plusScaled(this.rhs, -1, this.run.problem.system.operator.multiply([x])[0]);
    this.run.log.count(0, this.count);
    return { x, residual, misses: this.sizes(residual) };
  }

  /** The trusted number of equations, with the least sizes, and the norm of those sizes. */
  smallest(sizes: Float64Array): { mask: Mask; norm: number } {
    const ordered = sizes.slice();
    const largest = orderStatistic(ordered, this.trusted - 1);
    const mask = new Float64Array(sizes.length);
    for (let i = 0; i < mask.length; i++) mask[i] = Number(sizes[i] <= largest && sizes[i] < Infinity);
    return { mask, norm: norm(ordered.subarray(0, this.trusted)) };
  }

  /** The root of what is minimised. */
  cost({ x, misses }: Fit): number {
    return Math.hypot(this.smallest(misses).norm, this.run.problem.penaltyAt(x));
  }

  /** A with a weight for each equation. The rows of any damping keep theirs. */
  weighted(weights: Float64Array): [Operator, Float64Array] {
    const { A, operator } = this.run.problem.system;
    const all = new Float64Array(operator.rows).fill(1);
    all.set(A.rows > weights.length ? weightedBy(all.subarray(0, A.rows), weights) : weights);
    return [weightedProducts(operator, all), all];
  }

  /** Least squares with those weights, by LSQR from an earlier fit. */
  async refit(from: Fit, weights: Float64Array): Promise<Fit> {
    const { run, factor } = this;
    const [operator, all] = this.weighted(weights);
    const preconditioner = factor?.factor.inverse ?? diagonal(inverses(operator.columnNorms));
    const [z, rhs] = [new Float64Array(preconditioner.cols), weightedBy(from.residual, all)];
    const rounding = operator.epsilon * norm(weightedBy(this.rhs, all));
    let left = MAX_STEPS[factor ? 'factored' : 'otherwise'];
    for (const { gradient, residual, matrixNorm } of lsqrSteps(operator, preconditioner, { rhs }, z)) {
      run.log.count(0, this.count);
      if (--left === 0 || gradient <= ACCURACY * matrixNorm * residual || residual <= rounding) break;
    }
    await pauseOf(run.budget.call)();
    return this.fitAt(plusScaled(from.x, 1, preconditioner.times(z)));
  }

  /** Refits on the equations that fit best, for as long as that gains. `scales` multiplies each equation. */
  async concentrate(start: Fit, mostRefits: number, scales?: Float64Array): Promise<Fit> {
    let [fit, last] = [start, Infinity];
    for (let refits = 0; refits < mostRefits; refits++) {
      const { mask, norm } = this.smallest(scales ? multiplied(fit.misses, scales) : fit.misses);
      if (!(norm < (1 - LEAST_GAIN) * last && norm > this.rounding(fit, mask) * Math.sqrt(this.trusted)))
        break;
      [fit, last] = [await this.refit(fit, scales ? multiplied(mask, scales) : mask), norm];
    }
    return fit;
  }

  /** The rounding error in a typical residual among those of the mask. */
  rounding({ x }: Fit, mask: Mask): number {
    const { A, sumRounding } = this.run.problem.system;
    const terms = norm(weightedBy(this.equations.b, mask)) + norm(multiplied(x, A.columnNorms));
    return (sumRounding * terms) / Math.sqrt(this.count);
  }

  /** The residuals that rounding alone could leave after a fit. */
  noiseFloor(fit: Fit, mask: Mask): number {
    return ROUNDING_MARGIN * this.rounding(fit, mask);
  }
}

export async function openTrimming(run: Run, equations: TrimmedRows): Promise<Trimming> {
  let factor: Factored | undefined;
  for (const { kind } of factorsToTry(run.problem.system.operator, run.measurements, 1))
    factor ??= await factorOf(kind, run);
  return new Trimming(run, equations, factor);
}
