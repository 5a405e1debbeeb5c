import { toResultVector } from '../core/vector.ts';
import { certify, conclude, isAsGood, isEnough, type Verdict } from './certify.ts';
import { proposals } from './plan.ts';
import { backendOf } from './prepared.ts';
import type { SolveResult } from './result.ts';
import type { Run } from './run.ts';

/** Takes proposals until one is enough, a limit is reached or no stage has another. */
async function finalVerdict(run: Run): Promise<Verdict> {
  const { objective } = run;
  for await (const proposal of proposals(run)) {
    const verdict = certify(objective, proposal);
    run.latest = proposal;
    if (isEnough(objective, verdict)) return verdict;
    if (verdict.converged && (!run.leader || isAsGood(verdict, run.leader))) run.leader = verdict;
    if (run.limit()) break;
  }
  const { leader, latest, best } = run;
  // The best point may be one that a stage checked and passed over, of which nothing more is known.
  const unproposed = { point: best, nullPart: Number.POSITIVE_INFINITY, known: latest?.known };
  return conclude(objective, leader?.proposal ?? (latest?.point === best ? latest : unproposed), run.limit());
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
