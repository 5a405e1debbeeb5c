// Finds which bounds hold at the solution. Each move solves a face, roughly at first and then exactly, and makes a
// projected search towards that solution. Entries are freed only at a face's own solution, and each of those costs less
// than the last, so no face comes twice. Where columns are nearly dependent the searches get nowhere, and single
// exchanges take over.

import { NEGLIGIBLE } from '../../../backends/costs.ts';
import { type Bounds, clipped, isBlocked, isInside } from '../../../core/bounds.ts';
import { concatenated, plusScaled } from '../../../core/vector.ts';
import type { Run } from '../../control/run.ts';
import type { Point } from '../../problem/point.ts';
import type { Problem } from '../../problem/problem.ts';
import type { FactorChoice } from '../factored/choice.ts';
import { mostLsqrSteps } from '../lsqr/alone.ts';
import { correct, isStationary } from '../lsqr/correction.ts';
import { equilibrate } from '../lsqr/equilibration.ts';
import { isLower, isNearerAtSameFit, searchTowards } from './descent.ts';
import { exchange, exchangeCapacity, isQuickToExchange } from './exchange.ts';
import { type FaceSolution, movableColumns, openFace, type SolveUnbounded, solveFace } from './face.ts';
import { type Candidate, proposalAt, releaseCandidates } from './optimality.ts';

/** Each restart of LSQR costs a few passes, and forgets what it has learnt. */
const MIN_STEPS = 8;
/** Rough moves are worth making if they can have this many passes for the work of two factors. */
const USEFUL_STEPS = 120;
/** A search that must go less than this share of the way has met nearly dependent columns. */
const POOR_SHARE = 1 / 16;

function joined(first: Uint32Array, second: Uint32Array): Uint32Array {
  return concatenated(Uint32Array, [first, second]).sort();
}

class Search {
  private readonly problem: Problem;
  private readonly movable: Uint32Array;
  /** Exchanges end at the solution or as near as rounding lets them, so they are worth starting only once. */
  private mayExchange = true;

  constructor(
    private readonly run: Run,
    private readonly bounds: Bounds,
    private readonly solveUnbounded: SolveUnbounded,
  ) {
    this.problem = run.problem;
    this.movable = movableColumns(run.problem, bounds);
  }

  /**
   * Moves with a few steps of LSQR for each face. They find most bounds, for a small share of the work of exact ones.
   */
  async approach(mostSteps: number): Promise<void> {
    const { run, problem } = this;
    run.begin({ method: 'lsqr', scaling: problem.system.hasUnevenColumns ? 'columns' : 'none' });
    for (let [point, steps, left] = [run.best, MIN_STEPS, mostSteps]; left > 0 && !run.isOver; ) {
      const columns = this.unblocked(point);
      if (columns.length === 0) return;
      const face = openFace(run, columns, point.x, point.x);
      const { start, system, origin } = face.run.problem;
      const scaled = equilibrate(system, { columns: true });
      const { z, isDone } = await correct(face.run, {
        ...scaled,
        rhs: start.residual,
        adjoint: start.gradient,
        mayReorthogonalize: false,
        maxSteps: Math.min(steps, left),
        from: start,
        isDone: (report) =>
          report.residual <= system.A.epsilon * origin.residualNorm || isStationary(report, scaled),
      });
      left -= steps;
      const target = face.lift(plusScaled(start.x, 1, scaled.preconditioner.times(z)));
      const moved = searchTowards(run, point, target);
      if (!moved) return;
      point = moved.point;
      steps = moved.share === 1 ? 2 * steps : Math.max(MIN_STEPS, steps / 2);
      run.offer({ point, nullPart: Infinity });
      if (isDone && moved.share === 1) return;
    }
  }

  async finish(): Promise<void> {
    const { run, problem, movable } = this;
    run.begin({ method: 'active-set', scaling: 'none' });
    if (run.isOver) return;
    let best = await (isQuickToExchange(problem)
      ? this.exchangeFrom(run.best)
      : this.descend(run.best, this.unblocked(run.best)));
    /** Takes the next candidate if it is an improvement. */
    const movesTo = (next: Candidate, isAhead: typeof isLower = isLower): boolean => {
      const isBetter = isAhead(problem, next.point, best.point);
      if (isBetter) best = next;
      return isBetter;
    };
    // Rounding could make ties go round in a circle.
    for (let tiesLeft = movable.length; !run.isOver; ) {
      const { point, columns } = best;
      const [clear, doubtful] = releaseCandidates(problem, movable, best);
      if (clear.length > 0) {
        if (run.offer({ point, nullPart: Infinity })) return;
        if (movesTo(await this.descend(point, joined(columns, clear)))) continue;
      }
      // Beside nearly dependent columns, a gradient that is lost in rounding can still lead a long way.
      const loose = joined(clear, doubtful);
      const face = loose.length > 0 ? await this.solve(joined(columns, loose), point.x) : undefined;
      const wide = face ? { ...face, point: problem.pointAt(face.x) } : best;
      const descent = (): Promise<Candidate> => this.descend(point, wide.columns, face);
      const goesOn =
        (isLower(problem, wide.point, point) && movesTo(await descent())) ||
        (isNearerAtSameFit(problem, wide.point, point) &&
          tiesLeft-- > 0 &&
          movesTo(await descent(), isNearerAtSameFit));
      if (!goesOn) return void run.offer(proposalAt(problem, movable, best, wide));
    }
  }

  /** The movable entries that are not pressed against a bound. */
  private unblocked({ x, gradient }: Point): Uint32Array {
    return this.movable.filter((j) => !isBlocked(this.bounds, x, j, gradient[j]));
  }

  private solve(columns: Uint32Array, from: Float64Array): Promise<FaceSolution> {
    const { start, system } = this.problem;
    // With no bound in the way, the answer is the solution nearest x0, as it is without bounds.
    const isWhole = columns.length === this.movable.length && system.leastDamping === 0;
    return solveFace(this.run, this.solveUnbounded, columns, isWhole ? start.x : from);
  }

  /**
   * Moves towards a face's solution, holds the entries that meet a bound, and solves again, until one is within the
   * bounds.
   */
  private async descend(from: Point, free: Uint32Array, solved?: FaceSolution): Promise<Candidate> {
    const { run, bounds } = this;
    const face = solved ?? (await this.solve(free, from.x));
    const within = clipped(face.x, bounds);
    const outside = free.filter((j) => within[j] !== face.x[j]);
    if (outside.length === 0 || run.isOver)
      return { ...face, isOptimal: face.isOptimal && outside.length === 0, point: run.check(within) };
    const shareAt = (j: number): number => (within[j] - from.x[j]) / (face.x[j] - from.x[j]);
    const first = outside.reduce((least, j) => Math.min(least, shareAt(j)), 1);
    const moved = searchTowards(run, from, face.x, Math.max(first, POOR_SHARE / 2));
    if (!moved && first < POOR_SHARE && this.mayExchange && free.length < exchangeCapacity(this.problem))
      return this.exchangeFrom(from);
    // A move that ends at the first bound never raises the cost.
    const held = new Set(outside.filter((j) => !(shareAt(j) > (moved?.share ?? first))));
    const x = clipped(plusScaled(from.x, first, plusScaled(face.x, -1, from.x)), bounds);
    for (const j of held) x[j] = within[j];
    const stillFree = free.filter((j) => !held.has(j));
    return this.descend(moved?.point ?? run.check(x), stillFree);
  }

  /** Goes as far as single exchanges can, and solves the face on which they end. */
  private async exchangeFrom(from: Point): Promise<Candidate> {
    const { run, bounds, movable } = this;
    this.mayExchange = false;
    const point = run.check(await exchange(run, movable, from));
    const free = movable.filter((j) => isInside(bounds, point.x, j));
    return this.descend(point, free);
  }
}

type Costs = { factor?: FactorChoice; passWork: number };

/** The stage, given what solves its faces. */
export function activeSet(solveUnbounded: SolveUnbounded): (run: Run, costs: Costs) => Promise<void> {
  return async (run, { factor, passWork }) => {
    const { problem, settings, budget } = run;
    const search = new Search(run, problem.bounds as Bounds, solveUnbounded);
    const work = (!budget.countsPasses && factor?.work) || Infinity;
    const steps = Math.min(mostLsqrSteps(problem.system.A), (2 * work) / passWork);
    const isDear = steps > USEFUL_STEPS && work > NEGLIGIBLE && !isQuickToExchange(problem);
    if (isDear || settings.finish === 'lsqr') await search.approach(Math.max(steps, USEFUL_STEPS));
    await search.finish();
  };
}
