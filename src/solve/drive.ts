import { toResultVector } from '../core/vector.ts';
import { certify, isAsGood, isEnough, type Verdict } from './certify.ts';
import { proposals } from './plan.ts';
import { backendOf } from './prepared.ts';
import type { Proposal } from './proposal.ts';
import type { SolveResult } from './result.ts';
import { MAX_ESTIMATED_COLUMNS, type Run } from './run.ts';

/** Takes proposals until one is enough, a limit is reached or no stage has another. */
async function finalVerdict(run: Run): Promise<Verdict> {
  const { objective } = run;
  for await (const proposal of proposals(run)) {
    const verdict = certify(objective, proposal);
    run.latest = proposal;
    if (isEnough(verdict, objective.errorAllowance, run.needsEstimate)) return verdict;
    if (verdict.converged && (!run.leader || isAsGood(verdict, run.leader))) run.leader = verdict;
    if (run.limit()) break;
  }
  const { leader, latest, best } = run;
  const unseen = { point: best, nullPart: Number.POSITIVE_INFINITY, known: latest?.known };
  const proposal: Proposal = leader?.proposal ?? (latest?.point === best ? latest : unseen);
  // Where no stage could vouch for x, the estimate says that no digit of it is sure.
  const isOwed =
    leader && run.needsEstimate && !run.limit() && objective.prepared.matrix.cols <= MAX_ESTIMATED_COLUMNS;
  const error = proposal.error ?? (isOwed ? Number.POSITIVE_INFINITY : undefined);
  return certify(objective, { ...proposal, error }, run.limit());
}

export async function drive(run: Run): Promise<SolveResult> {
  const { objective } = run;
  const { prepared } = objective;
  const { proposal, ...verdict } = await finalVerdict(run);
  const residualNorm = objective.toCallerResidual(proposal.point.size);
  const result: SolveResult = {
    x: toResultVector(objective.toCallerX(proposal.point), prepared.matrix.parts),
    ...verdict,
    rank: proposal.known?.rank ?? null,
    condition: proposal.known?.condition ?? null,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / objective.rhsNorm,
    iterations: run.iterations,
    rowsPerIteration: 2 * prepared.engine.pairs,
    stages: run.end(),
    history: run.history,
    seed: run.seed,
    backend: backendOf(prepared),
  };
  if (run.loss) throw Object.assign(run.loss, { partial: result });
  return result;
}
