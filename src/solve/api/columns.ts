// Takes any number of right-hand sides down the plan, in batches.
import { REFERENCE_INFO } from '../../backends/reference/equations.ts';
import { clipped } from '../../core/bounds.ts';
import { splitParts } from '../../core/derived.ts';
import { OptionError } from '../../core/errors.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { freshSeed } from '../../core/random.ts';
import { matrixTimes } from '../../core/rows.ts';
import { maxAbs, norm, type Parts, plusScaled, toResultVector } from '../../core/vector.ts';
import type { Measurements } from '../accuracy/conditioning.ts';
import { Budget, limitOf } from '../control/budget.ts';
import { CallerLog, type LogReport } from '../control/log.ts';
import { followPlan } from '../control/plan.ts';
import { Run, type Settings } from '../control/run.ts';
import { goalOf } from '../problem/goal.ts';
import { Problem } from '../problem/problem.ts';
import { Scaling } from '../problem/scaling.ts';
import type { System } from '../problem/system.ts';
import type { OpenMatrix } from './open.ts';
import type { SolveOptions } from './options.ts';
import type { SolveRequest } from './request.ts';
import type { SolveResult } from './result.ts';

const MAX_BATCH = 64;
/** A right-hand side keeps about ten vectors over the rows and columns. A batch may take this much for them. */
const BATCH_BYTES = 2 ** 28;

/** A system on a back end, and what has been measured of it. */
export interface Prepared {
  readonly matrix: OpenMatrix;
  readonly system: System;
  readonly measurements: Measurements;
  /** Whether the options of the matrix ask for 2SRK. */
  readonly asksForKaczmarz: boolean;
}

export type Keep = (result: SolveResult, column: number) => void;

/** Tells the caller of each column's steps, and of the mean of how far all have come. */
class Progress {
  private readonly fractions: Float64Array;
  private sum = 0;

  constructor(
    private readonly request: SolveRequest,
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

  tell(column: number, report: LogReport): void {
    this.request.options.onProgress?.({
      ...report,
      fraction: this.reach(column, report.fraction),
      column,
      x: () => toResultVector(report.x(), this.parts),
    });
  }
}

function settingsOf({ asksForKaczmarz, system }: Prepared, { options, columns }: SolveRequest): Settings {
  const {
    finish = 'auto',
    sampling,
    seed = freshSeed(),
    maxPasses = Number.POSITIVE_INFINITY,
    pairs = 0,
  } = options as SolveOptions;
  if (maxPasses > 0 && 2 * pairs > maxPasses * system.A.rows)
    throw new OptionError(
      `Option 'maxPasses' is ${maxPasses}, but one step of ${pairs} 'pairs' reads more rows than that.`,
    );
  // A caller who sets `maxPasses` wants to stop part-way, and a factor would jump straight to the solution.
  const follows = finish === 'auto' && Number.isFinite(maxPasses) ? 'lsqr' : finish;
  return {
    finish: follows,
    asksForKaczmarz: asksForKaczmarz || follows !== 'auto' || sampling !== undefined,
    sampling,
    seed,
    sharers: columns,
  };
}

function resultOf({ matrix, system }: Prepared, run: Run, scaling: Scaling, log: CallerLog): SolveResult {
  const { proposal, ...verdict } = run.conclude();
  const { point, conditioning = run.problem.bounds ? undefined : run.measurements.factors.qr } = proposal;
  // With damping, they are of A itself only if its factor was borrowed.
  const ofA = system.damping && !conditioning?.isBorrowed ? undefined : conditioning;
  const [residualNorm, stages, backend] = [scaling.residualNormAt(point), log.end(), matrix.backend()];
  log.iterate = () => point.x;
  const pairs = system.A.kaczmarz?.pairs ?? 0;
  return {
    x: toResultVector(scaling.toCallerX(point.x), system.A.parts),
    ...verdict,
    rank: ofA?.rank ?? null,
    condition: ofA?.condition ?? null,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / scaling.rhsNorm,
    iterations: run.budget.iterations,
    rowsPerIteration: log.kaczmarzRows ?? 2 * pairs,
    stages,
    history: log.history,
    seed: run.settings.seed,
    backend,
  };
}

/** Passes each column's result to `keep`, in order. */
export async function solveColumns(prepared: Prepared, request: SolveRequest, keep: Keep): Promise<void> {
  const [{ matrix, system, measurements }, { options, terms, columns, call }] = [prepared, request];
  const { rows, cols, parts } = system.A;
  const [settings, progress] = [settingsOf(prepared, request), new Progress(request, parts)];
  const size = Math.max(1, Math.min(MAX_BATCH, Math.floor(BATCH_BYTES / (80 * parts * (rows + cols)))));
  for (let first = 0; first < columns; first += size) {
    const batch = request.take(first, Math.min(size, columns - first)).map((column, i) => {
      const scaling = new Scaling(matrix, system, { ...column, bounds: terms.bounds });
      const [problem, budget] = [
        new Problem(system, scaling.posed, goalOf(system, scaling, options)),
        new Budget(call, rows),
      ];
      const log = new CallerLog(scaling, budget, problem.start, (report) => progress.tell(first + i, report));
      return [new Run(problem, measurements, settings, budget, log), scaling, log] as const;
    });
    await followPlan(batch.map(([run]) => run));
    for (const [i, column] of batch.entries()) {
      keep(resultOf(prepared, ...column), first + i);
      progress.reach(first + i, 1);
    }
    await call.breathe();
  }
}

/** Where a limit came before a large A was even on its back end: each x is its start, of which nothing is claimed. */
export function keepStarts(
  A: StoredMatrix,
  { terms, call, options, columns, take }: SolveRequest,
  keep: Keep,
): void {
  const [matrix, seed] = [terms.real ? splitParts(A) : A, options.seed ?? freshSeed()];
  const backend = { ...REFERENCE_INFO, reason: 'a limit came before A was on a back end' };
  for (let column = 0; column < columns; column++) {
    const [{ b, x0 }] = take(column, 1);
    const x = clipped(x0, terms.bounds);
    const image = maxAbs(x) > 0 ? matrixTimes(matrix, x) : new Float64Array(b.length);
    const [residualNorm, rhsNorm] = [plusScaled(b, -1, image), b].map((vector) =>
      norm(vector.filter(Number.isFinite)),
    );
    keep(
      {
        x: toResultVector(x, matrix.parts),
        status: limitOf(call) ?? 'aborted',
        ...{ converged: false, leastNorm: false, errorEstimate: null, rank: null, condition: null },
        residualNorm,
        relativeResidual: residualNorm && residualNorm / rhsNorm,
        ...{ iterations: 0, rowsPerIteration: 0, stages: [], seed, backend },
        history: [{ iteration: 0, residualNorm, estimated: false }],
      },
      column,
    );
  }
}
