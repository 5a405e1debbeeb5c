// A face is the problem with some entries of x held still and no bounds on the others: least squares on some columns.
import { type Bounds, clipped } from '../../../core/bounds.ts';
import { indices, scatter } from '../../../core/maps.ts';
import { maxAbs, plusScaled } from '../../../core/vector.ts';
import { columnsOperator } from '../../../operators/columns-of.ts';
import { type Conditioning, Measurements } from '../../accuracy/conditioning.ts';
import { errorBound } from '../../accuracy/error-bounds.ts';
import { Run } from '../../control/run.ts';
import { goalOfError } from '../../problem/goal.ts';
import { Problem } from '../../problem/problem.ts';
import { System } from '../../problem/system.ts';

/** What takes runs with no bounds to their end. */
export type SolveUnbounded = (runs: readonly Run[]) => Promise<void>;

/** The entries of x that can change. An entry whose column of A is zero stays where it starts. */
export function movableColumns({ system }: Problem, { lower, upper }: Bounds): Uint32Array {
  return indices(0, lower.length).filter((j) => lower[j] < upper[j] && system.A.columnNorms[j] > 0);
}

export interface Face {
  /** Its steps count towards the outer run, and all as one stage of that. */
  readonly run: Run;
  /** The whole x, from the entries that are free. It may be out of bounds. */
  lift(free: Float64Array): Float64Array;
}

/** The other entries are held as in `from`. The free ones start as in `start`. */
export function openFace(outer: Run, columns: Uint32Array, from: Float64Array, start: Float64Array): Face {
  const { problem, settings, budget, log } = outer;
  const { A, damping } = problem.system;
  const { times: embed, transposeTimes: restrict } = scatter(from.length, columns);
  const held = plusScaled(from, -1, embed(restrict(from)));
  const lift = (free: Float64Array): Float64Array => plusScaled(held, 1, embed(free));
  const system = new System(columnsOperator(A, columns), damping && restrict(damping));
  const b = problem.system.onRowsOfA((maxAbs(held) > 0 ? problem.pointAt(held) : problem.origin).residual);
  // Which bounds hold is read from the gradient at a face's solution, so that must be as exact as it can be.
  const goal = goalOfError(system, 0, Math.max(problem.goal.errorAllowance, 1e-6));
  const run = new Run(
    new Problem(system, { b, x0: restrict(damping ? problem.x0 : start), start: restrict(start) }, goal),
    new Measurements(system),
    // LSQR alone has had its turn, and would take far too long for each of many faces.
    { ...settings, rhsCount: 1, finish: budget.countsPasses ? settings.finish : 'auto' },
    budget,
    {
      isWatched: log.isWatched,
      begin(): void {},
      pause(): void {},
      checked(): void {},
      count: (steps, rows) => log.count(steps, rows),
      report: (misfit, free) => outer.report(misfit, () => clipped(lift(free()), problem.bounds)),
    },
  );
  return { run, lift };
}

export interface FaceSolution {
  readonly columns: Uint32Array;
  /** It may be out of bounds. */
  readonly x: Float64Array;
  /** Whether x is optimal to working precision, and not just within the tolerance. */
  readonly isOptimal: boolean;
  /** A bound on its distance from the face's solution. */
  readonly error?: number;
  /** Whether that is the solution nearest the start, should there be many. */
  readonly leastNorm: boolean;
  readonly conditioning?: Conditioning;
}

export async function solveFace(
  outer: Run,
  solve: SolveUnbounded,
  columns: Uint32Array,
  from: Float64Array,
): Promise<FaceSolution> {
  if (columns.length === 0) return { columns, x: from, isOptimal: true, error: 0, leastNorm: true };
  const { system, x0 } = outer.problem;
  // A barely damped x keeps whatever its start has in A's null space, and that must be x0's part.
  const { run, lift } = openFace(outer, columns, from, system.isBarelyDamped ? x0 : from);
  const release = system.A.entries?.algebra.mark();
  try {
    await solve([run]);
    const { converged, leastNorm, proposal } = run.conclude();
    const { point, suboptimality = Infinity, conditioning } = proposal;
    const [isOptimal, error] = [converged && suboptimality <= 1, errorBound(run.problem, proposal)];
    return { columns, x: lift(point.x), isOptimal, error, leastNorm, conditioning };
  } finally {
    release?.();
  }
}
