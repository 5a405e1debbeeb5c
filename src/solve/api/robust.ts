// A solve with `outliers` is a search for the corrupt rows, and then a plain solve in which those have weight 0.

import { weightedBy } from '../../core/vector.ts';
import { type RowChoice, trust } from '../accuracy/trust.ts';
import type { Stage } from '../control/log.ts';
import { openRun, type Prepared, settingsOf } from './batches.ts';
import type { RunOptions } from './options.ts';
import type { Column, SolveRequest } from './request.ts';
import type { SolveResult } from './result.ts';

export interface Found {
  readonly choice: RowChoice;
  readonly stage: Stage;
}

/** For one right-hand side, on a system that has all its rows. */
export async function findOutliers(
  prepared: Prepared,
  request: SolveRequest,
  column: Column,
  rows: number,
): Promise<Found> {
  // It brings the code of the trials with it, which a page should load only if it must.
  const { searchRows } = await import('../robust/search.ts');
  const { options } = request;
  const [run, scaling, log] = openRun(
    prepared,
    request,
    column,
    settingsOf(prepared.options, request, prepared.system.A.rows),
  );
  const [{ A }, b] = [prepared.system, scaling.wholeRhs()];
  // An equation 0 = 0 would fit any x, and make the others look loose.
  const sizes = weightedBy(new Float64Array(b.length).fill(1), A.rowNorms as Float64Array);
  const counted = new Float64Array(rows);
  for (let k = 0; k < b.length; k++) if (sizes[k] || b[k]) counted[b.length > rows ? k >> 1 : k] = 1;
  run.begin({ method: 'trimming', scaling: 'none' });
  const choice = await searchRows(run, { b, counted, outliers: options.outliers ?? 0 });
  // The search takes no steps that a limit counts, but the log keeps only a stage that took one.
  log.count(1, 0);
  return { choice, stage: { ...log.end()[0], iterations: 0 } };
}

/** The request for one column without those rows. NaN in b keeps them out of the residual too. */
export function withoutRows(
  request: SolveRequest,
  { b, x0 }: Column,
  index: number,
  rows: number,
  leftOut: number[],
): SolveRequest {
  const { terms, options } = request;
  const [weights, rhs] = [terms.weights?.slice() ?? new Float64Array(rows).fill(1), b.slice()];
  for (const row of leftOut) {
    weights[row] = 0;
    rhs[(row * b.length) / rows] = Number.NaN;
  }
  const onProgress: RunOptions['onProgress'] = (progress) =>
    options.onProgress?.({
      ...progress,
      column: index,
      fraction: (index + progress.fraction) / request.columns,
    });
  return {
    ...request,
    terms: leftOut.length > 0 ? { ...terms, weights } : terms,
    options: { ...options, onProgress },
    columns: 1,
    take: () => [{ b: rhs, x0 }],
  };
}

export function withChoice(result: SolveResult, { choice, stage }: Found): SolveResult {
  const { isAmbiguous, warnings } = trust(choice);
  return {
    ...result,
    ...(isAmbiguous && result.converged && { status: 'ambiguous', converged: false, leastNorm: false }),
    outliers: choice.leftOut,
    warnings,
    stages: [{ ...stage, residualNorm: result.residualNorm }, ...result.stages],
  };
}
