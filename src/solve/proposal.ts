import { inverses, maxAbs, multiplied } from '../core/vector.ts';
import type { Conditioning } from './findings.ts';
import type { Objective, Point } from './objective.ts';

/** An x, and the evidence that a stage has about it. Sizes are absolute, in the objective's units. */
export interface Proposal {
  readonly point: Point;
  /**
   * How far x is from a least-squares solution, in units of what rounding explains. Absent if the stage did not look.
   */
  readonly suboptimality?: number;
  /** A bound on the part of x − x0 in A's null space. */
  readonly nullPart: number;
  /** A bound on the rest of x − x*, if the stage has one. */
  readonly error?: number;
  /** Set where another solution may be nearer x0. The error is then from the solution nearest x. */
  readonly mayHaveRivals?: boolean;
  /** What those bounds rest on. */
  readonly known?: Conditioning;
}

/** A stage proposes better and better points for as long as it is asked and can. */
export type Proposals = AsyncGenerator<Proposal, void>;

/** The relative rounding error allowed for in the sums that make a residual. */
export const ROUNDING_SLACK = 64 * Number.EPSILON;

/**
 * The residual's largest component along a unit column, over what rounding explains. It is under 1 at every optimum,
 * whatever the columns' scales. The converse needs more, since nearly dependent columns can hide a large error.
 */
export function gradientExcess(objective: Objective, point: Point, doubt = 0): number {
  const largest = maxAbs(multiplied(point.gradient, inverses(objective.prepared.held.columnNorms)));
  return largest / (Math.max(1e-11, 2 * doubt) * point.size + ROUNDING_SLACK * objective.magnitudeAt(point));
}
