// Lawson and Hanson's method, with both kinds of bound: free one entry, move to the new face's solution, and hold any
// entry that meets a bound on the way. Where columns are nearly dependent, as in deconvolution, that takes hundreds of
// faces. So one QR is updated from each to the next, and nothing is certified here.

import { NEGLIGIBLE } from '../../../backends/costs.ts';
import { type Bounds, clipped, isBlocked, isInside } from '../../../core/bounds.ts';
import { takeColumns } from '../../../core/columns.ts';
import { mostRank } from '../../../core/matrix.ts';
import { concatenated, divided, maxAbs, multiplied, norm } from '../../../core/vector.ts';
import { UpdatedQr } from '../../../linalg/updated-qr.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';

/** Q may take 128 MiB. Past this many columns, building it takes longer than the faces that it saves. */
const MAX_FLOATS = 2 ** 24;
const MAX_COLUMNS = 1024;
/** The method needs a few steps for each column at most, unless rounding makes it cycle. */
const STEPS_PER_COLUMN = 10;

/** The most entries that can be free. */
export function exchangeCapacity({ system }: Problem): number {
  return Math.min(MAX_COLUMNS, MAX_FLOATS / system.operator.rows);
}

/** Whether to free every entry in turn would take no more than a few solves of a face. */
export function isQuickToExchange({ system: { operator } }: Problem): boolean {
  const rank = mostRank(operator);
  return rank * (operator.passWork + 5 * operator.rows * rank) <= 10 * NEGLIGIBLE;
}

class Exchange {
  /** The free entries, in the order of the QR's columns. */
  readonly free: number[] = [];
  readonly x: Float64Array;
  /** It is updated, never recomputed, so that its rounding error shrinks with it. */
  readonly residual: Float64Array;
  private readonly qr = new UpdatedQr();
  private readonly leastGain: number;

  constructor(
    private readonly problem: Problem,
    private readonly bounds: Bounds,
    start: Point,
  ) {
    this.x = start.x.slice();
    this.residual = start.residual.slice();
    this.leastGain = problem.system.rounding * (problem.termSize(start.x) + start.residualNorm);
  }

  admit(j: number): boolean {
    const isIndependent = this.qr.append(this.column(j));
    if (isIndependent) this.free.push(j);
    return isIndependent;
  }

  /** The entries that are not free and can move down their gradient, the steepest first. It takes a pass over A. */
  *steepest(movable: Uint32Array): Generator<number> {
    const { operator } = this.problem.system;
    const [gradient] = operator.multiplyAdjoint([this.residual]);
    const slopes = new Float64Array(gradient.length);
    for (const j of movable)
      if (!isBlocked(this.bounds, this.x, j, gradient[j]))
        slopes[j] = Math.abs(gradient[j]) / operator.columnNorms[j];
    for (const j of this.free) slopes[j] = 0;
    for (let most = maxAbs(slopes); most > 0; most = maxAbs(slopes)) {
      const j = slopes.indexOf(most);
      slopes[j] = 0;
      yield j;
    }
  }

  /** Frees entry j and moves x, unless that would gain no more than rounding explains. */
  step(j: number): boolean {
    const { qr, free, bounds, x } = this;
    if (!this.admit(j)) return false;
    // At a face's solution the residual is orthogonal to its columns.
    const projected = qr.project(this.residual, free.length - 1);
    const gain = projected[free.length - 1];
    if (isBlocked(bounds, x, j, gain) || Math.abs(gain) <= this.leastGain) {
      qr.remove(free.length - 1, projected);
      free.pop();
      return false;
    }
    this.move(projected);
    return true;
  }

  /** To the solution of the face, less the entries that meet a bound on the way. `start` is Qᵀ times the residual. */
  move(start: Float64Array = this.qr.project(this.residual)): void {
    const { qr, free, bounds, x } = this;
    for (let projected = start; ; ) {
      const move = qr.solve(projected);
      const ends = free.map((i, k) => (move[k] > 0 ? bounds.upper : bounds.lower)[i]);
      const shares = free.map((i, k) => (move[k] ? Math.max(0, (ends[k] - x[i]) / move[k]) : 1));
      const share = Math.min(1, ...shares);
      for (const [k, i] of free.entries()) x[i] += share * move[k];
      qr.addCombination(this.residual, -share, projected);
      if (!(share < 1)) return;
      const place = shares.indexOf(share);
      x[free.splice(place, 1)[0]] = ends[place];
      projected = qr.remove(place, divided(projected, 1 / (1 - share)));
    }
  }

  private column(j: number): Float64Array {
    const { A, operator, damping } = this.problem.system;
    const unit = new Float64Array(A.cols).fill(1, j, j + 1);
    if (!A.entries) return operator.multiply([unit])[0];
    const [column] = takeColumns(A.entries.materialize(), j, 1);
    return damping ? concatenated(Float64Array, [column, multiplied(unit, damping)]) : column;
  }
}

/** Goes on from any point within the bounds, until no entry of `movable` gains by being freed. */
export async function exchange(run: Run, movable: Uint32Array, from: Point): Promise<Float64Array> {
  const [{ problem }, bounds] = [run, run.problem.bounds as Bounds];
  const state = new Exchange(problem, bounds, from);
  /** Lets timers and signals through. */
  const mayGoOn = (): Promise<boolean> => run.spend(0, 0).then(() => !run.isOver);
  const takeStep = async (): Promise<boolean> => {
    for (const j of state.steepest(movable)) if (!(await mayGoOn()) || state.step(j)) return !run.isOver;
    return false;
  };
  for (const j of movable) if (isInside(bounds, from.x, j) && (await mayGoOn())) state.admit(j);
  state.move();
  for (let left = STEPS_PER_COLUMN * movable.length; left > 0; left--) {
    if (state.free.length >= exchangeCapacity(problem) || !(await takeStep())) break;
    await run.spend(1, problem.system.A.rows);
    run.report(norm(problem.system.onRowsOfA(state.residual)), () => clipped(state.x, bounds));
  }
  return clipped(state.x, bounds);
}
