// Takes any number of right-hand sides through the plan, in batches.
import { OptionError } from '../core/errors.ts';
import { breather } from '../core/pacing.ts';
import { freshSeed } from '../core/random.ts';
import { type Parts, toResultVector } from '../core/vector.ts';
import { Account, type Call, type Listener } from './account.ts';
import type { Folding } from './fold.ts';
import { Objective } from './objective.ts';
import type { SolveOptions } from './options.ts';
import { advanceTogether, proposals } from './plan.ts';
import { backendOf, type Prepared } from './prepared.ts';
import type { Request } from './request.ts';
import type { SolveResult } from './result.ts';
import { Run } from './run.ts';
import { releaseView } from './view.ts';

const MAX_BATCH = 64;
/** A right-hand side keeps about ten vectors over the rows and columns. A batch may take this much for them. */
const BATCH_BYTES = 2 ** 28;

async function finish(run: Run): Promise<SolveResult> {
  const { objective, account } = run;
  const { prepared } = objective;
  const { proposal, ...verdict } = await run.settle(proposals(run));
  const { point, known } = proposal;
  const residualNorm = objective.units.residualNormAt(point);
  account.iterate = () => point.x;
  return {
    x: toResultVector(objective.units.toCallerX(point.x), prepared.matrix.parts),
    ...verdict,
    rank: known?.rank ?? null,
    condition: known?.condition ?? null,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / objective.units.rhsNorm,
    iterations: account.iterations,
    rowsPerIteration: account.rowsPerIteration,
    stages: account.end(),
    history: account.history,
    seed: run.seed,
    backend: backendOf(prepared),
  };
}

/** Tells the caller of each column's steps, and of the mean of how far all have come. */
class Progress {
  private readonly fractions: Float64Array;
  private sum = 0;

  constructor(
    private readonly request: Request,
    private readonly parts: Parts,
  ) {
    this.fractions = new Float64Array(request.columns);
  }

  reach(column: number, fraction: number): number {
    const { fractions } = this;
    this.sum += Math.max(0, fraction - fractions[column]);
    fractions[column] = Math.max(fraction, fractions[column]);
    return Math.min(1, this.sum / fractions.length);
  }

  listener(column: number): Listener {
    return (progress, x) =>
      this.request.options.onProgress?.({
        ...progress,
        fraction: this.reach(column, progress.fraction),
        column,
        x: () => toResultVector(x(), this.parts),
      });
  }
}

/**
 * Passes each column's result to `keep`, in order. Gives the loss of the caller's device, if that cut the call short.
 */
export async function drive(
  prepared: Prepared,
  folding: Folding,
  request: Request,
  keep: (result: SolveResult) => void,
): Promise<Call['loss']> {
  const { options, terms, columns, startedAt } = request;
  const call: Call = { options, startedAt, columns, seed: options.seed ?? freshSeed(), breathe: breather() };
  const { rows, cols, parts } = prepared.matrix;
  const { maxPasses = 0, pairs = 0 } = options as SolveOptions;
  if (maxPasses > 0 && 2 * pairs > maxPasses * rows)
    throw new OptionError(
      `Option 'maxPasses' is ${maxPasses}, but one step of ${pairs} 'pairs' reads more rows than that.`,
    );
  const size = Math.max(1, Math.min(MAX_BATCH, Math.floor(BATCH_BYTES / (80 * parts * (rows + cols)))));
  const progress = new Progress(request, parts);
  for (let first = 0; first < columns; first += size) {
    const runs = request.take(first, Math.min(size, columns - first)).map((column, i) => {
      const objective = new Objective(prepared, { ...terms, ...column, folding }, options);
      return new Run(objective, new Account(objective, call, progress.listener(first + i)));
    });
    const { damping, bounds } = runs[0].objective.regulariser;
    releaseView(prepared, bounds ? undefined : damping);
    await advanceTogether(runs);
    for (const [i, run] of runs.entries()) {
      keep(await finish(run));
      progress.reach(first + i, 1);
    }
    await call.breathe();
  }
  return call.loss;
}
