// Lawson and Hanson's method, with both kinds of bound: free one entry, move to the new face's solution, and hold any
// entry that meets a bound on the way. Where columns are nearly dependent, as in deconvolution, that takes hundreds of
// faces. So one QR is updated from each to the next, and nothing is certified here.
import { type Bounds, clipped, isBlocked } from '../../core/bounds.ts';
import { takeColumns } from '../../core/columns.ts';
import { concatenated, divided, norm, plusScaled } from '../../core/vector.ts';
import { UpdatedQr } from '../../linalg/updated-qr.ts';
import { ROUNDING } from '../findings.ts';
import type { Objective, Point } from '../objective.ts';
import { adjointsOf } from '../products.ts';
import type { Run } from '../run.ts';
import type { Stop } from './stop.ts';

/** Q may take 128 MiB. Past this many columns, building it takes longer than the faces that it saves. */
const MAX_FLOATS = 2 ** 24;
const MAX_COLUMNS = 1024;
/** The method needs a few steps for each column at most, unless rounding makes it cycle. */
const STEPS_PER_COLUMN = 10;

/** The most entries that can be free. */
export function exchangeCapacity({ prepared: { matrix }, regulariser }: Objective): number {
  return Math.min(MAX_COLUMNS, MAX_FLOATS / (matrix.rows + (regulariser.damping ? matrix.cols : 0)));
}

class Exchange {
  /** The free entries, in the order of the QR's columns. */
  readonly free: number[] = [];
  readonly x: Float64Array;
  /**
   * The residual over the rows of [A; d·I]. It is updated, never recomputed, so that its rounding error shrinks with
   * it.
   */
  readonly residual: Float64Array;
  private readonly qr = new UpdatedQr();
  private readonly leastGain: number;

  constructor(
    private readonly objective: Objective,
    private readonly bounds: Bounds,
    start: Point,
  ) {
    this.x = start.x.slice();
    this.residual = this.stacked(
      start.residual.slice(),
      plusScaled(objective.regulariser.centre, -1, start.x),
    );
    this.leastGain = ROUNDING * (objective.magnitudeAt(start) + norm(this.residual));
  }

  admit(j: number): boolean {
    const { matrix } = this.objective.prepared;
    const unit = new Float64Array(matrix.cols).fill(1, j, j + 1);
    const isIndependent = this.qr.append(this.stacked(takeColumns(matrix, j, 1)[0], unit));
    if (isIndependent) this.free.push(j);
    return isIndependent;
  }

  /** The entries that are not free and pull away from their bounds, the strongest first. It takes a pass over A. */
  pulling(movable: Uint32Array): Uint32Array {
    const { prepared, regulariser } = this.objective;
    const [{ rows }, { damping }, isFree] = [prepared.matrix, regulariser, new Set(this.free)];
    const strengths = adjointsOf(prepared, [this.residual.subarray(0, rows)])[0].map((value, j) => {
      const pull = damping ? value + damping * this.residual[rows + j] : value;
      const isHeld = isFree.has(j) || isBlocked(this.bounds, this.x, j, pull);
      return isHeld ? 0 : Math.abs(pull) / Math.hypot(prepared.held.columnNorms[j], damping);
    });
    return movable.filter((j) => strengths[j] > 0).sort((i, j) => strengths[j] - strengths[i]);
  }

  /** Frees entry j and moves x, unless that would gain no more than rounding explains. */
  step(j: number): boolean {
    const { qr, free, bounds, x } = this;
    if (!this.admit(j)) return false;
    let projected = qr.project(this.residual);
    const gain = projected[free.length - 1];
    if (isBlocked(bounds, x, j, gain) || Math.abs(gain) <= this.leastGain) {
      qr.remove(free.length - 1, projected);
      free.pop();
      return false;
    }
    for (;;) {
      const move = qr.solve(projected);
      const ends = free.map((i, k) => (move[k] > 0 ? bounds.upper : bounds.lower)[i]);
      const shares = free.map((i, k) => (move[k] ? Math.max(0, (ends[k] - x[i]) / move[k]) : 1));
      const share = Math.min(1, ...shares);
      for (const [k, i] of free.entries()) x[i] += share * move[k];
      qr.addCombination(this.residual, -share, projected);
      if (!(share < 1)) return true;
      const place = shares.indexOf(share);
      x[free.splice(place, 1)[0]] = ends[place];
      projected = qr.remove(place, divided(projected, 1 / (1 - share)));
    }
  }

  /** A vector over the rows of [A; d·I], from its part for A and that for I. */
  private stacked(head: Float64Array, tail: Float64Array): Float64Array {
    const { damping } = this.objective.regulariser;
    return damping ? concatenated(Float64Array, [head, divided(tail, 1 / damping)]) : head;
  }
}

/** From the solution of the face `columns`, goes on until no entry of `movable` gains by being freed. */
export async function exchange(
  run: Run,
  bounds: Bounds,
  movable: Uint32Array,
  { point, columns }: Stop,
): Promise<Float64Array> {
  const { objective } = run;
  const { rows } = objective.prepared.matrix;
  const state = new Exchange(objective, bounds, point);
  /** Lets timers and signals through. */
  const mayGoOn = (): Promise<boolean> => run.spend(0, 0).then(() => !run.limit());
  const takeStep = async (): Promise<boolean> => {
    for (const j of state.pulling(movable)) if ((await mayGoOn()) && state.step(j)) return true;
    return false;
  };
  for (const j of columns) if (await mayGoOn()) state.admit(j);
  for (
    let left = STEPS_PER_COLUMN * movable.length;
    left > 0 && state.free.length < exchangeCapacity(objective);
    left--
  ) {
    if (!(await takeStep())) break;
    await run.spend(1, rows);
    run.report(norm(state.residual.subarray(0, rows)), () => clipped(state.x, bounds), 0);
  }
  return clipped(state.x, bounds);
}
