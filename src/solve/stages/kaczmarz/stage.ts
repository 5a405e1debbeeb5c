// The 2SRK stage. One right-hand side with no damping or bounds takes the primal form of backends/kaczmarz.ts, and all
// else the dual form.
import { DAMPED_PASSES } from '../../../backends/costs.ts';
import { mostRank } from '../../../core/matrix.ts';
import { windowPairs } from '../../../core/trend.ts';
import type { Run } from '../../control/run.ts';
import type { Problem } from '../../problem/problem.ts';
import { dualSteps } from './dual.ts';
import { DUAL_WINDOW_WORK } from './patience.ts';
import { primalSteps } from './primal.ts';

/** A row cuts the squared error by at most about 1/rank, so ten digits take this many pairs for each unit of rank. */
const PAIRS_PER_RANK = 23;
/** Under bounds, about this many factors are built: one for each set of free columns that is tried. */
const FACTORS_UNDER_BOUNDS = 6;

function isPrimal({ system, bounds }: Problem, rhsCount: number): boolean {
  return !system.damping && !bounds && rhsCount === 1;
}

/**
 * The factor by which 2SRK is favoured over LSQR and factoring. With damping its error bound costs nothing, bounds do
 * not slow it, and several right-hand sides share each row that it loads.
 */
function advantageOf({ system, bounds }: Problem, rhsCount: number): number {
  return (bounds ? 3 : system.damping ? 2 : 1) * (rhsCount > 1 ? 3 : 1);
}

/** The least work that 2SRK could take, and what it may take before another way is better. */
export type KaczmarzOutlook = { readonly leastWork: number; readonly allowance: number };

export function kaczmarzOutlook(problem: Problem, rhsCount: number, factorWork: number): KaczmarzOutlook {
  const { A, damping } = problem.system;
  const allowance = advantageOf(problem, rhsCount) * factorWork * (problem.bounds ? FACTORS_UNDER_BOUNDS : 1);
  // Under bounds, only damping makes the system consistent.
  if (!A.kaczmarz || (problem.bounds && !damping)) return { leastWork: Infinity, allowance };
  const pairs = damping
    ? (DAMPED_PASSES.least * A.rows) / 2
    : Math.max(PAIRS_PER_RANK * mostRank(A), 4 * windowPairs(0));
  const leastWork =
    pairs * A.kaczmarz.pairWork + 2 * A.passWork + (damping ? DAMPED_PASSES.least * DUAL_WINDOW_WORK : 0);
  return { leastWork, allowance };
}

export async function kaczmarz(runs: readonly Run[], outlook: { kaczmarz: KaczmarzOutlook }): Promise<void> {
  const [{ problem, settings }] = runs;
  const rival = { work: outlook.kaczmarz.allowance, advantage: advantageOf(problem, settings.rhsCount) };
  await (isPrimal(problem, settings.rhsCount) ? primalSteps(runs[0], rival) : dualSteps(runs, rival));
}
