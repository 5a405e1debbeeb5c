// A face is the problem with some entries of x held still and no bounds on the others: least squares on a view of A.
import { clipped } from '../../core/bounds.ts';
import { concatenated, divided, maxAbs, norm, plusScaled } from '../../core/vector.ts';
import { indices, scatter } from '../../linalg/maps.ts';
import type { Conditioning } from '../findings.ts';
import { Objective } from '../objective.ts';
import type { Prepared } from '../prepared.ts';
import type { Proposal, Proposals } from '../proposal.ts';
import { unaided } from '../regulariser.ts';
import { Run, type StageName } from '../run.ts';
import { keptView, viewOf } from '../view.ts';

/** The stages that solve a plain least-squares problem. */
export type Plan = (run: Run) => Proposals;

function faceObjective(
  { objective }: Run,
  view: Prepared,
  x0: Float64Array,
  held: Float64Array,
  centre: Float64Array,
): Objective {
  const { origin, regulariser, tolerance, errorAllowance } = objective;
  const { residual } = maxAbs(held) > 0 ? objective.pointAt(held) : origin;
  const { damping, bounds } = regulariser;
  const b = damping ? concatenated(Float64Array, [residual, divided(centre, 1 / damping)]) : residual;
  // Which bounds hold is read from the gradient at a face's solution, so that must be as exact as it can be.
  const goals = bounds ? { tolerance: 0, errorAllowance: Math.max(errorAllowance, 1e-6) } : { tolerance };
  return new Objective(view, { b, x0 }, goals);
}

/**
 * A run on a face, starting at `from`. Its steps count towards the outer run. With `isWarm` it always continues from
 * there; otherwise a barely damped face restarts from x0.
 */
export class FaceRun extends Run {
  /** The whole x, from the entries that are free. */
  readonly lift: (free: Float64Array) => Float64Array;

  constructor(
    private readonly outer: Run,
    from: Float64Array,
    columns: Uint32Array,
    isWarm = false,
  ) {
    const { prepared, regulariser } = outer.objective;
    const { damping, bounds, centre } = regulariser;
    const place = scatter(from.length, columns);
    const held = plusScaled(from, -1, place.times(place.transposeTimes(from)));
    const view = bounds ? viewOf(prepared, damping, columns) : keptView(prepared, damping);
    // A barely damped x keeps whatever its start has in A's null space, and that must be x0's part.
    const start = place.transposeTimes(view.view?.undamped && !isWarm ? centre : from);
    super(faceObjective(outer, view, start, held, place.transposeTimes(centre)), outer.account);
    this.lift = (free) => plusScaled(held, this.objective.units.xScale, place.times(free));
    if (!bounds) return;
    this.sharers = 1;
    // LSQR alone has had its turn, and would take far too long for each of many faces.
    if (!outer.account.countsPasses) this.finish = 'auto';
  }

  /** Under bounds there are many faces, and all count as one stage. */
  override begin(name: StageName): void {
    if (!this.outer.objective.regulariser.bounds) super.begin(name);
  }

  override report(size: number, free: () => Float64Array): void {
    const { objective, outer } = this;
    const { damping, bounds, centre } = outer.objective.regulariser;
    const x = this.lift(free());
    const [whole, penalty] = [
      objective.units.toCallerResidual(size),
      damping * norm(plusScaled(x, -1, centre)),
    ];
    outer.report(Math.sqrt(Math.max(0, whole - penalty) * (whole + penalty)), () => clipped(x, bounds), 0);
  }
}

export interface FaceSolution {
  readonly columns: Uint32Array;
  /** It may be out of bounds. */
  readonly x: Float64Array;
  /** Whether x is optimal to working precision, and not just within the tolerance. */
  readonly isOptimal: boolean;
  /** A bound on its distance from the face's solution. */
  readonly error?: number;
  /** Whether that is the solution nearest `from`, should there be many. */
  readonly leastNorm: boolean;
  readonly known?: Conditioning;
}

export async function solveFace(
  run: Run,
  plan: Plan,
  from: Float64Array,
  columns: Uint32Array,
): Promise<FaceSolution> {
  if (columns.length === 0) return { columns, x: from, isOptimal: true, error: 0, leastNorm: true };
  const inner = new FaceRun(run, from, columns);
  const { converged, leastNorm, proposal } = await inner.settle(plan(inner));
  const { point, error, nullPart, suboptimality = Number.POSITIVE_INFINITY, known } = proposal;
  return {
    columns,
    x: inner.lift(point.x),
    isOptimal: converged && (suboptimality <= 1 || error === 0),
    error: error === undefined ? undefined : (error + nullPart) * inner.objective.units.xScale,
    leastNorm,
    known,
  };
}

/** The better of a stage's bound on the error, and the one that damping gives. */
export function withDampingBound(objective: Objective, proposal: Proposal): Proposal {
  const { error } = unaided(objective, proposal.point);
  return error === undefined ? proposal : { ...proposal, error: Math.min(error, proposal.error ?? error) };
}

/** Damping with no bounds: there is one face. */
export async function* damped(run: Run, plan: Plan): Proposals {
  const { x, isOptimal, error, known } = await solveFace(
    run,
    plan,
    run.best.x,
    indices(0, run.best.x.length),
  );
  const suboptimality = isOptimal ? 0 : Number.POSITIVE_INFINITY;
  yield withDampingBound(run.objective, {
    point: run.check(x),
    suboptimality,
    error,
    nullPart: 0,
    known: known?.isBorrowed ? known : undefined,
  });
}
