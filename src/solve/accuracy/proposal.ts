import type { Point } from '../problem/point.ts';
import type { Conditioning } from './conditioning.ts';

/** An x, and the evidence that a stage has about it. Sizes are absolute, in the problem's units. */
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
  readonly mayNotBeNearest?: boolean;
  /** What those bounds rest on. */
  readonly conditioning?: Conditioning;
}
