// The 2SRK stage. One right-hand side with no damping or bounds takes the primal form of backends/kaczmarz.ts, and all
// else the dual form.

import { mostRank } from '../../../core/matrix.ts';
import { windowPairs } from '../../../core/trend.ts';
import type { Run } from '../../control/run.ts';
import type { Problem } from '../../problem/problem.ts';
import { dualSteps } from './dual.ts';
import { DUAL_WINDOW_WORK } from './patience.ts';
import { primalSteps } from './primal.ts';

/** A row cuts the squared error by at most about 1/rank, so ten digits take this many pairs for each unit of rank. */
const PAIRS_PER_RANK = 23;
/** Damped steps seldom end in fewer passes than this. */
const DAMPED_PASSES = 12;
/** Under bounds, about this many factors are built: one for each set of free columns that is tried. */
const FACTORS_UNDER_BOUNDS = 6;

function isPrimal({ system, bounds }: Problem, sharers: number): boolean {
  return !system.damping && !bounds && sharers === 1;
}

/**
 * The factor by which 2SRK is favoured over LSQR and factoring. With damping its error bound costs nothing, bounds do
 * not slow it, and several right-hand sides share each row that it loads.
 */
function advantageOf({ system, bounds }: Problem, sharers: number): number {
  return (bounds ? 3 : system.damping ? 2 : 1) * (sharers > 1 ? 3 : 1);
}

/** The least work that 2SRK could take, and what it may take before another way is better. */
export type KaczmarzOutlook = { readonly leastWork: number; readonly allowance: number };

export function kaczmarzOutlook(problem: Problem, sharers: number, factorWork: number): KaczmarzOutlook {
  const { A, damping } = problem.system;
  const allowance = advantageOf(problem, sharers) * factorWork * (problem.bounds ? FACTORS_UNDER_BOUNDS : 1);
  // Under bounds, only damping makes the system consistent.
  if (!A.kaczmarz || (problem.bounds && !damping)) return { leastWork: Infinity, allowance };
  const pairs = damping
    ? (DAMPED_PASSES * A.rows) / 2
    : Math.max(PAIRS_PER_RANK * mostRank(A), 4 * windowPairs(0));
  const leastWork =
    pairs * A.kaczmarz.pairWork + 2 * A.passWork + (damping ? DAMPED_PASSES * DUAL_WINDOW_WORK : 0);
  return { leastWork, allowance };
}

export async function kaczmarz(runs: readonly Run[], allowance: number): Promise<void> {
  const [{ problem, settings }] = runs;
  const rival = { work: allowance, advantage: advantageOf(problem, settings.sharers) };
  await (isPrimal(problem, settings.sharers) ? primalSteps(runs[0], rival) : dualSteps(runs, rival));
}
