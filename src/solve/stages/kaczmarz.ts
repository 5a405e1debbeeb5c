import type { Precision } from '../../backends/backend.ts';
import { makeSampler } from '../../core/sampling.ts';
import { unitRhs } from '../../core/unit-rows.ts';
import { divided, norm, plusScaled } from '../../core/vector.ts';
import { pairCost } from '../costs.ts';
import { probedError } from '../findings.ts';
import type { Point } from '../objective.ts';
import type { Proposal, Proposals } from '../proposal.ts';
import type { Run } from '../run.ts';
import { Patience } from './patience.ts';
import { Probe } from './probe.ts';
import { Windows } from './windows.ts';

/** How far one round may cut the residual: a little short of what the precision allows. */
const ROUND_REDUCTION: Record<Precision, number> = { f32: 1e-5, f64: 1e-13 };
/** A sampled residual under this times ‖x‖ may be rounding error. */
const ROUNDING_LEVEL: Record<Precision, number> = { f32: 6e-6, f64: 1e-14 };
/**
 * A step runs partly along q, the difference of its two unit rows, and rounding tilts that by ε/‖q‖. In float64 the
 * tilt is negligible down to this ‖q‖²; in float32 it never is.
 */
const DRIFT_GAP = 1e-6;

export interface KaczmarzPlan {
  /** The time that the next stage would take, in the units of costs.ts. Absent if none follows. */
  readonly allowance?: number;
  /** Whether to measure A with a probe, for want of a cheap factor. */
  readonly measures: boolean;
}

/** Rounds of refinement in float64 around the engine's own precision. */
class Refinement {
  point: Point;
  gaveUp = false;
  /**
   * Whether rounding may have moved x into A's null space, where no residual shows it and no later step removes it.
   */
  mayHaveDrifted = false;
  readonly windows: Windows;

  constructor(
    private readonly run: Run,
    private readonly allowance?: number,
    private readonly rider?: Probe,
  ) {
    const { prepared, start } = run.objective;
    this.point = start;
    this.windows = new Windows(
      run,
      makeSampler(run.sampling ?? 'uniform', run.seed, prepared.rows.norms, 2),
      0,
    );
  }

  /** Goes on until `excessAt` is 1 or less, and keeps the last point that was an improvement. */
  async reach(excessAt: (point: Point) => number): Promise<void> {
    const { run } = this;
    const { rows } = run.objective.prepared;
    while (excessAt(this.point) > 1 && !this.gaveUp && !run.limit()) {
      const from = this.point;
      // The correction solves the system with the residual on the right, scaled to a mean square of 1.
      const scale = from.balancedSize / Math.sqrt(rows.ids.length);
      const rhs = divided(unitRhs(rows, from.residual), scale);
      for (const correction of await this.descend(rhs, scale, Math.min(excessAt(from), 1e20))) {
        const next = run.check(plusScaled(from.x, scale, correction));
        const isReached = excessAt(next) <= 1;
        if (isReached || next.balancedSize < this.point.balancedSize) this.point = next;
        if (isReached) return;
      }
      this.gaveUp ||= this.point.balancedSize > from.balancedSize / 1.5;
    }
  }

  /**
   * Runs one round, and gives corrections to try: the last, and the one with the lowest sampled residual. Only the
   * lowest is given if 2SRK gives way to another stage, or fails.
   */
  private async descend(rhs: Float64Array, scale: number, excess: number): Promise<Float64Array[]> {
    const { run, rider, windows, point: from } = this;
    const { prepared } = run.objective;
    const { engine } = prepared;
    const patience = new Patience(prepared, windows.length, this.allowance);
    let lowest: { level: number; x: Float64Array } = {
      level: Number.POSITIVE_INFINITY,
      x: new Float64Array(from.x.length),
    };
    engine.begin(rhs, lowest.x);
    engine.carry?.(rider?.x);
    for (;;) {
      const window = await windows.next();
      this.gaveUp = !window;
      if (!window) return [lowest.x];
      const { level, x } = window;
      this.mayHaveDrifted ||= engine.precision === 'f32' || window.smallestGap < DRIFT_GAP;
      if (window.probe) rider?.observe(window.probe, window);
      if (!rider?.x) engine.carry?.(undefined);
      run.report(level * from.size, () => plusScaled(from.x, scale, x));

      const atRoundingFloor =
        level > 0.9 * lowest.level && level < ROUNDING_LEVEL[engine.precision] * norm(x);
      if (level < lowest.level) lowest = { level, x };
      // A window's level is its mean, and so above the level at its end.
      const remaining = 1.5 * level * excess;
      if (remaining <= 1 || level <= ROUND_REDUCTION[engine.precision] || atRoundingFloor)
        return [...new Set([x, lowest.x])];
      this.gaveUp = !run.account.spendsAllPasses && patience.hasRunOut(level, remaining, x);
      if (this.gaveUp && this.allowance !== undefined) return [lowest.x];
      if (this.gaveUp || run.limit()) return [...new Set([x, lowest.x])];
    }
  }
}

function propose({ objective }: Run, { point, mayHaveDrifted }: Refinement): Proposal {
  const known = objective.prepared.findings.probes.none;
  if (!known || known.nullVectors.length > 0)
    return { point, nullPart: mayHaveDrifted ? Number.POSITIVE_INFINITY : 0 };
  return { point, nullPart: 0, known, error: probedError(objective, point, known, point.gradient) };
}

/** 2SRK, to the tolerance and then, if the error bound asks for it, beyond. */
export async function* kaczmarz(run: Run, { allowance, measures }: KaczmarzPlan): Proposals {
  const { objective } = run;
  const { engine, matrix, findings } = objective.prepared;
  run.begin({ method: '2srk', scaling: 'rows' }, engine.pairs);
  const rides = measures && engine.carry && (run.sampling ?? 'uniform') === 'uniform';
  const rider = rides ? new Probe(run, allowance ?? 0) : undefined;
  const refinement = new Refinement(run, allowance, rider);
  await refinement.reach((point) => objective.excess(point));
  engine.carry?.(undefined);

  const fits = objective.fits(refinement.point);
  // If no factor will replace this x, only a probe can show that it has not drifted into the null space.
  const isKept = run.finish === 'lsqr' || (run.finish === 'none' && fits);
  if (measures || (isKept && refinement.mayHaveDrifted)) {
    // A probe falls at the rate of the solve, so one that takes much longer never will.
    const spent = refinement.windows.stream.takenPairs * pairCost(matrix);
    await (rider ?? new Probe(run, allowance ?? 4 * spent)).finish();
  }
  yield propose(run, refinement);

  const known = findings.probes.none;
  if (!known || !fits) return;
  const wanted = (objective.errorAllowance * norm(refinement.point.x)) / (4 * known.inverseNorm);
  if (wanted < known.doubt * objective.magnitudeAt(refinement.point)) return;
  await refinement.reach((point) => Math.max(objective.excess(point), point.size / wanted));
  yield propose(run, refinement);
}
