// Whether one point is lower than another, where rounding can hide that, and the search for one that is.

import { clipped } from '../../../core/bounds.ts';
import { addScaled, distance, dot, multiplied, norm, plusScaled } from '../../../core/vector.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';

/** A move is not halved past this share of the way. */
const LEAST_SHARE = 2 ** -20;

/**
 * How far each entry of the gradient may be off, if the terms that cancel in it are off by `share`, and the residual by
 * `error`.
 */
export function gradientNoise(problem: Problem, { x }: Point, share: number, error = 0): Float64Array {
  const [{ A, damping }, { x0 }] = [problem.system, problem];
  const inResidual = share * problem.misfitTermSize(x) + error;
  const inPenalty = (j: number): number => (damping?.[j] ?? 0) ** 2 * (Math.abs(x[j]) + Math.abs(x0[j]));
  return A.columnNorms.map((size, j) => size * inResidual + share * inPenalty(j));
}

/** Whether the cost falls by more than rounding explains. Near the optimum only the gradients can show that. */
export function isLower(problem: Problem, next: Point, point: Point): boolean {
  const { rounding } = problem.system;
  const terms = point.residualNorm + problem.termSize(next.x) + problem.termSize(point.x);
  if (point.residualNorm - next.residualNorm > rounding * terms) return true;
  const move = plusScaled(next.x, -1, point.x);
  const noise = gradientNoise(problem, next, rounding);
  addScaled(noise, 1, gradientNoise(problem, point, rounding));
  // For a quadratic, this product is exactly the fall in the squared cost.
  return dot(plusScaled(next.gradient, 1, point.gradient), move) > norm(multiplied(noise, move));
}

/** Tiny damping is lost in the rounding of the cost and of the gradient. It still decides between x that fit alike. */
export function isNearerAtSameFit(problem: Problem, next: Point, point: Point): boolean {
  const { system } = problem;
  const rounding = system.rounding * (problem.misfitTermSize(next.x) + problem.misfitTermSize(point.x));
  return (
    problem.penaltyAt(next.x) < (1 - 1e-12) * problem.penaltyAt(point.x) &&
    distance(system.onRowsOfA(next.residual), system.onRowsOfA(point.residual)) <= rounding
  );
}

/**
 * A projected search: the longest of the moves 1, 1/2, 1/4, … of the way to `target` that lowers the cost once it is
 * clipped to the bounds. It can take up many bounds at once. It tries only shares over `least`.
 */
export function searchTowards(
  run: Run,
  from: Point,
  target: Float64Array,
  least = LEAST_SHARE,
): { point: Point; share: number } | undefined {
  const { problem } = run;
  const way = plusScaled(target, -1, from.x);
  for (let share = 1; share > least && !run.isOver; share /= 2) {
    const point = run.check(clipped(share === 1 ? target : plusScaled(from.x, share, way), problem.bounds));
    if (isLower(problem, point, from)) return { point, share };
  }
  return undefined;
}
