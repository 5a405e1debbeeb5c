import type { Sampler } from '../core/sampling.ts';
import { Kaczmarz } from './kaczmarz.ts';
import { BAD_SPREAD, LeastSquares } from './least-squares.ts';
import type { Point } from './problem.ts';
import type { Status } from './result.ts';
import type { Run } from './run.ts';
import { spread } from './system.ts';

interface Ending {
  readonly point: Point;
  readonly status: Status;
}

function unconverged(run: Run): Ending {
  // A limit can cut short the polishing of an answer that already meets the tolerance.
  const status = run.limit() && run.problem.isSolvedAt(run.best) ? 'solved' : (run.limit() ?? 'stalled');
  return { point: run.best, status };
}

/** Rows of very different size ruin LSQR's rate, and scaling them is harmless if the system is consistent. */
async function finish(run: Run, start: Point): Promise<Ending> {
  const { problem } = run;
  const { rowWeights } = problem.system;
  let from = start;
  if (problem.noiseSize === 0 && spread(rowWeights) > BAD_SPREAD) {
    const { point, verdict } = await new LeastSquares(run, rowWeights).minimize(start);
    if (verdict !== 'open' && problem.isSolvedAt(point)) return { point, status: 'solved' };
    from = point;
  }
  const { point, verdict } = await new LeastSquares(run).minimize(from);
  if (verdict === 'open') return problem.isSolvedAt(point) ? { point, status: 'solved' } : unconverged(run);
  if (verdict === 'solved' || point.size <= problem.tolerance * problem.origin.size)
    return { point, status: 'solved' };
  return verdict === 'optimal' ? { point, status: 'least-squares' } : unconverged(run);
}

/** 2SRK, then LSQR if it is allowed and needed. */
export async function runStages(run: Run, sampler: Sampler, lsqrFollows: boolean): Promise<Ending> {
  const { problem, start } = run;
  const { system } = problem;
  const kaczmarz = new Kaczmarz(run, sampler, lsqrFollows);

  const { point, mayHaveDrifted } = await run.stage('2srk', 'rows', async () => {
    const point = await kaczmarz.refine();
    const hasMoved = point !== start || run.best !== start;
    // No residual shows a drift into A's null space, and no later step removes it.
    const isExposed = lsqrFollows && hasMoved && system.engine.mayDrift && !run.limit();
    if (isExposed) system.hasFullRank ||= await kaczmarz.showsFullRank();
    return { point, mayHaveDrifted: isExposed && !system.hasFullRank };
  });

  const isSolved = problem.isSolvedAt(point);
  const isSettled = !mayHaveDrifted && spread(system.columnSizes) <= BAD_SPREAD;
  if (isSolved && (isSettled || !lsqrFollows || run.limit())) return { point, status: 'solved' };
  if (!lsqrFollows || run.limit()) return unconverged(run);
  return finish(run, mayHaveDrifted ? start : isSolved ? point : run.best);
}
