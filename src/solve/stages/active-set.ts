// Finds which bounds hold at the solution. A face fixes some entries of x at their bounds and leaves the rest free.
// Each x accepted solves a face exactly and costs less than the last, so no face comes twice. The search frees many
// entries at once while that works, and then falls back on one at a time.
import { type Bounds, clipped, isBlocked } from '../../core/bounds.ts';
import { concatenated, plusScaled } from '../../core/vector.ts';
import { indices } from '../../linalg/maps.ts';
import type { Objective, Point } from '../objective.ts';
import type { Proposals } from '../proposal.ts';
import { isLower, isNearerAtSameFit, pullAt, unaided } from '../regulariser.ts';
import type { Run } from '../run.ts';
import { exchange, exchangeCapacity } from './exchange.ts';
import { type FaceSolution, type Plan, solveFace } from './face.ts';
import { noiseAt, proposalAt, type Stop } from './stop.ts';

/** Freeing many entries at once ends within a few rounds, if it suits the problem at all. */
const BLOCK_ROUNDS = 8;

/** The entries of x that can change. An entry whose column of A is zero stays where it starts. */
function movable({ prepared }: Objective, { lower, upper }: Bounds): Uint32Array {
  return indices(0, lower.length).filter((j) => lower[j] < upper[j] && prepared.held.columnNorms[j] > 0);
}

/** The movable entries that are not pressed against a bound. */
export function unblocked(objective: Objective, bounds: Bounds, point: Point): Uint32Array {
  const pull = pullAt(objective, point);
  return movable(objective, bounds).filter((j) => !isBlocked(bounds, point.x, j, pull[j]));
}

class Search {
  readonly movable: Uint32Array;

  constructor(
    private readonly run: Run,
    private readonly plan: Plan,
    private readonly bounds: Bounds,
  ) {
    this.movable = movable(run.objective, bounds);
  }

  async solve(from: Float64Array, columns: Uint32Array): Promise<FaceSolution> {
    const { prepared, start, regulariser } = this.run.objective;
    // With no bound in the way, the answer is the solution nearest x0, as it is without bounds.
    const isWhole = columns.length === this.movable.length && !regulariser.damping;
    const free = prepared.held.algebra.mark();
    return solveFace(this.run, this.plan, isWhole ? start.x : from, columns).finally(free);
  }

  /**
   * Moves towards a face's solution, holds the entries that meet a bound, and solves again, until a solution is within
   * the bounds. A careful move ends at the first bound, and so never raises the cost. Any other goes all the way.
   */
  async descend(from: Float64Array, first: FaceSolution, isCareful: boolean): Promise<Stop> {
    const { run, bounds } = this;
    for (let [x, face] = [from, first]; ; ) {
      const within = clipped(face.x, bounds);
      const outside = face.columns.filter((j) => within[j] !== face.x[j]);
      if (outside.length === 0 || run.limit())
        return { ...face, isOptimal: face.isOptimal && outside.length === 0, point: run.check(within) };
      const shareAt = (j: number): number => (within[j] - x[j]) / (face.x[j] - x[j]);
      const share = isCareful ? outside.reduce((least, j) => Math.min(least, shareAt(j)), 1) : 1;
      const held = new Set(outside.filter((j) => !(shareAt(j) > share)));
      x = clipped(plusScaled(x, share, plusScaled(face.x, -1, x)), bounds);
      for (const j of held) x[j] = within[j];
      face = await this.solve(
        x,
        face.columns.filter((j) => !held.has(j)),
      );
    }
  }

  /** Goes as far as single exchanges can, and solves the face on which they end. */
  async exchange(stop: Stop): Promise<Stop> {
    const { run, bounds, movable } = this;
    const x = await exchange(run, bounds, movable, stop);
    if (run.limit()) return { ...stop, isOptimal: false, point: run.check(x) };
    const inside = movable.filter((j) => x[j] > bounds.lower[j] && x[j] < bounds.upper[j]);
    return this.descend(x, await this.solve(x, inside), true);
  }

  /**
   * Of the entries held at a bound: those that pull away from it, the strongest first, and those whose pull is too
   * small to tell from rounding.
   */
  candidates(stop: Stop): { pulling: Uint32Array; doubtful: Uint32Array } {
    const { objective } = this.run;
    const { columnNorms } = objective.prepared.held;
    const [pull, noise, isFree] = [
      pullAt(objective, stop.point),
      noiseAt(objective, stop),
      new Set(stop.columns),
    ];
    const inward = pull.map((value, j) => (stop.point.x[j] <= this.bounds.lower[j] ? value : -value));
    const strength = (j: number): number =>
      inward[j] / Math.hypot(columnNorms[j], objective.regulariser.damping);
    const held = this.movable.filter((j) => !isFree.has(j));
    return {
      pulling: held.filter((j) => inward[j] > noise[j]).sort((i, j) => strength(j) - strength(i)),
      doubtful: held.filter((j) => Math.abs(inward[j]) <= noise[j]),
    };
  }
}

function joined(first: Uint32Array, second: Uint32Array): Uint32Array {
  return concatenated(Uint32Array, [first, second]).sort();
}

export async function* activeSet(run: Run, plan: Plan, bounds: Bounds): Proposals {
  const { objective } = run;
  run.begin({ method: 'active-set', scaling: 'none' });
  if (run.limit()) return;
  const search = new Search(run, plan, bounds);
  const from = run.best;
  let stop = await search.descend(
    from.x,
    await search.solve(from.x, unblocked(objective, bounds, from)),
    false,
  );

  /** Takes the next stop if it is an improvement. */
  const movesTo = (next: Stop, isAhead: typeof isLower = isLower): boolean => {
    const isBetter = isAhead(objective, next.point, stop.point);
    if (isBetter) stop = next;
    return isBetter;
  };

  // Rounding could make ties go round in a circle.
  let tiesLeft = search.movable.length;
  for (let [round, most] = [0, Number.POSITIVE_INFINITY]; !run.limit(); round++) {
    const { point, columns } = stop;
    const { pulling, doubtful } = search.candidates(stop);
    const mayExchange = columns.length < exchangeCapacity(objective);
    if (pulling.length > 0 && most > 0) {
      if (objective.regulariser.damping) yield unaided(objective, point);
      if (mayExchange && (round >= BLOCK_ROUNDS || most < Number.POSITIVE_INFINITY)) {
        if (!movesTo(await search.exchange(stop))) most = 0;
        continue;
      }
      const freed = pulling.subarray(0, most);
      const face = await search.solve(point.x, joined(columns, freed));
      if (movesTo(await search.descend(point.x, face, freed.length === 1))) most *= 2;
      else most = freed.length > 1 ? Math.ceil(freed.length / 4) : 0;
      continue;
    }
    // Beside nearly dependent columns, a pull that is lost in rounding can still lead a long way.
    const loose = joined(pulling, doubtful);
    if (loose.length === 0) return yield proposalAt(objective, search.movable, stop, stop);
    const face = await search.solve(point.x, joined(columns, loose));
    const wide = { ...face, point: objective.pointAt(face.x) };
    const descent = (): Promise<Stop> => search.descend(point.x, face, true);
    const goesOn =
      (isLower(objective, wide.point, point) &&
        movesTo(await (mayExchange ? search.exchange(stop) : descent()))) ||
      (isNearerAtSameFit(objective, wide.point, point) &&
        tiesLeft-- > 0 &&
        movesTo(await descent(), isNearerAtSameFit));
    if (!goesOn) return yield proposalAt(objective, search.movable, stop, wide);
    most = Number.POSITIVE_INFINITY;
  }
}
