// One right-hand side of the damped 2SRK in backends/dual.ts: when to stop, and how accurate its x is. That file
// defines y, z and the gap b − d²y − Ax. A window is a stretch of steps. A round is a run of windows, after which the
// gap is computed afresh in float64.
import type { Precision } from '../../backends/backend.ts';
import type { DualState } from '../../backends/dual.ts';
import { clipped } from '../../core/bounds.ts';
import { dot, norm, plusScaled } from '../../core/vector.ts';
import { ROUNDING } from '../findings.ts';
import type { Point } from '../objective.ts';
import { adjointsOf } from '../products.ts';
import { type Proposal, ROUNDING_SLACK } from '../proposal.ts';
import { responseToRhs } from '../regulariser.ts';
import type { Run } from '../run.ts';
import type { Patience } from './patience.ts';

/**
 * A round ends once it has cut the gap by this much, or taken this many windows: rounding may by then have built up.
 */
const ROUND: Record<Precision, { reduction: number; windows: number }> = {
  f32: { reduction: 1e-4, windows: 64 },
  f64: { reduction: 1e-14, windows: 4096 },
};
/** Rounds that may reach their aim and yet leave the true gap as it was. */
const MAX_FAILURES = 3;

export class DualColumn {
  state: DualState;
  gaveUp = false;
  private point: Point;
  /** The size of the terms that cancel in the residual at that point. */
  private magnitude: number;
  private level: number;
  private readonly firstLevel: number;
  /** The norm of the true gap when the round began. */
  private gapSize: number;
  /** `wanted` is the gap at which to end it, and `residualSize` the norm of d²y, which the residual tends to. */
  private readonly round = { windows: 0, wanted: 0, residualSize: 0, hasArrived: false };
  private failures = 0;

  constructor(
    readonly run: Run,
    private readonly patience: Patience,
    private readonly precision: Precision,
  ) {
    const { origin, start, regulariser } = run.objective;
    const y = new Float64Array(origin.residual.length);
    this.state = { rhs: origin.residual, y, z: regulariser.centre, gap: start.residual };
    this.point = start;
    this.magnitude = run.objective.magnitudeAt(start);
    this.level = start.size;
    this.gapSize = start.size;
    this.firstLevel = start.size;
  }

  /**
   * Takes note of a window. `level` is the norm of the gap, estimated from the rows drawn. Gives whether the round is
   * over.
   */
  observe(level: number, readY: () => Float64Array): boolean {
    const { run, round } = this;
    const { prepared, regulariser } = run.objective;
    // A window's level is its mean, and so above the level at its end.
    const reached = level * Math.sqrt(Math.min(1, level / this.level || 1));
    this.level = level;
    // The sizes that follow from y settle early, so it is read less and less often, and in the first round only.
    const isDue = (++round.windows & (round.windows - 1)) === 0;
    if (isDue && this.point === run.objective.start) this.survey(readY());
    run.report(
      Math.hypot(reached, round.residualSize),
      () => clipped(this.zFrom(adjointsOf(prepared, [readY()])[0]), regulariser.bounds),
      Math.log(this.firstLevel / reached) / Math.log(this.firstLevel / round.wanted),
    );
    const { reduction, windows } = ROUND[this.precision];
    round.hasArrived = reached <= Math.max(round.wanted, reduction * this.gapSize);
    const hasRunOut = this.patience.hasRunOut(level, reached / round.wanted);
    this.gaveUp = !Number.isFinite(level) || (hasRunOut && !round.hasArrived && !run.account.spendsAllPasses);
    return round.hasArrived || this.gaveUp || round.windows >= windows;
  }

  /** z = x0 + Aᴴy. Steps in float32 keep that only roughly, so it is worked out afresh. */
  zFrom(adjoint: Float64Array): Float64Array {
    return plusScaled(this.run.objective.regulariser.centre, 1, adjoint);
  }

  /**
   * Ends a round at `point`, whose x is z clipped to the bounds. That x is the exact solution for the right-hand side
   * b − gap, so the gap bounds its error.
   */
  propose(y: Float64Array, z: Float64Array, point: Point): Proposal {
    const { round, run } = this;
    const { objective } = run;
    const { damping, bounds, centre } = objective.regulariser;
    const gap = plusScaled(point.residual, -damping * damping, y);
    const size = norm(gap);
    if (round.hasArrived && !(size < 0.8 * this.gapSize)) this.gaveUp ||= ++this.failures >= MAX_FAILURES;
    this.state = { ...this.state, y, z, gap };
    this.point = point;
    this.gapSize = size;
    [round.windows, round.hasArrived] = [0, false];

    const magnitude = objective.magnitudeAt(point);
    this.magnitude = magnitude;
    this.survey(y);
    const drift = ROUNDING * (norm(objective.prepared.held.columnNorms) * norm(y) + norm(centre));
    const suboptimality = size && size / (ROUNDING_SLACK * magnitude);
    if (!damping) return { point, suboptimality, nullPart: drift, mayHaveRivals: bounds !== undefined };
    const error = (size + ROUNDING * magnitude) * responseToRhs(objective) + drift;
    return { point, suboptimality, nullPart: 0, error };
  }

  private survey(y: Float64Array): void {
    const { point, round, gapSize } = this;
    const { start, regulariser } = this.run.objective;
    round.residualSize = regulariser.damping ** 2 * norm(y);
    round.wanted = Math.min(this.wantedGap(y), point === start ? gapSize : gapSize / 2);
  }

  /** The gap at which the run would end. */
  private wantedGap(y: Float64Array): number {
    const { point } = this;
    const { objective } = this.run;
    const { start, regulariser, tolerance } = objective;
    const rounding = (ROUNDING_SLACK / 4) * this.magnitude;
    if (!objective.endsOnError)
      return Math.max(rounding / 16, point.size / (2 * objective.excess(point)) || 0);
    if (!regulariser.damping) return rounding;
    // Before the first check there is no x. But yᴴA(x − start) is at least ‖x − start‖², and seldom much more.
    const moved = (): number =>
      Math.sqrt(Math.abs(dot(y, start.residual) - (this.round.residualSize / regulariser.damping) ** 2));
    const size = norm(point.x) + (point === start ? moved() : 0);
    return Math.max(rounding, (tolerance * size) / responseToRhs(objective));
  }
}
