// Takes any number of right-hand sides down the plan, in batches.

import { REFERENCE_INFO } from '../../backends/reference/equations.ts';
import { clipped } from '../../core/bounds.ts';
import { splitParts } from '../../core/derived.ts';
import { OptionError } from '../../core/errors.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { freshSeed } from '../../core/random.ts';
import { matrixTimes } from '../../core/rows.ts';
import type { ResultVector } from '../../core/types.ts';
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
import type { Column, Keep, SolveRequest } from './request.ts';
import type { SolveResult } from './result.ts';

const MAX_BATCH = 64;
/** A right-hand side keeps about ten vectors over the rows and columns. A batch may take this much for them. */
const BATCH_BYTES = 2 ** 28;

/** A system on a back end, and what has been measured of it. */
export interface Prepared {
  readonly matrix: OpenMatrix;
  readonly system: System;
  readonly measurements: Measurements;
  readonly options: Pick<SolveOptions, 'pairs' | 'kernel' | 'precision'>;
}

export interface Progress {
  /** Absent if nobody listens. */
  listenerFor(column: number): ((report: LogReport) => void) | undefined;
  finish(column: number): void;
}

/** Tells the caller of each column's progress, with a fraction that is the mean over all. */
export function progressOf(
  { columns, options: { onProgress } }: Pick<SolveRequest, 'columns' | 'options'>,
  parts: Parts,
): Progress {
  const fractions = new Float64Array(columns);
  let sum = 0;
  const reach = (column: number, fraction: number): number => {
    sum += Math.max(0, fraction - fractions[column]);
    fractions[column] = Math.max(fraction, fractions[column]);
    return Math.min(1, sum / columns);
  };
  return {
    listenerFor: (column) =>
      onProgress &&
      ((report): void => {
        const x = (): ResultVector => toResultVector(report.x(), parts);
        onProgress({ ...report, fraction: reach(column, report.fraction), column, x });
      }),
    finish: (column) => void reach(column, 1),
  };
}

export function settingsOf(
  { pairs, kernel }: Prepared['options'],
  { options, columns }: SolveRequest,
  rows: number,
): Settings {
  const { finish = 'auto', sampling, seed = freshSeed(), maxPasses = Infinity, maxIterations } = options;
  if (pairs && maxPasses > 0 && 2 * pairs > maxPasses * rows)
    throw new OptionError(`Option 'maxPasses' is ${maxPasses}, but one step of ${pairs} 'pairs' reads more.`);
  // A caller who sets `maxPasses` wants to stop part-way, and a factor would jump straight to the solution.
  const follows = finish === 'auto' && Number.isFinite(maxPasses) ? 'lsqr' : finish;
  const asks = follows !== 'auto' || (pairs ?? kernel ?? sampling ?? maxIterations) !== undefined;
  return { finish: follows, asksForKaczmarz: asks, sampling, seed, rhsCount: columns };
}

function resultOf(
  { matrix, system, options }: Prepared,
  run: Run,
  scaling: Scaling,
  log: CallerLog,
): SolveResult {
  const { proposal, ...verdict } = run.conclude();
  const { point, conditioning = run.problem.bounds ? undefined : run.measurements.factors.qr } = proposal;
  // With damping, they are of A itself only if its factor was borrowed.
  const ofA = system.damping && !conditioning?.isOfUndampedA ? undefined : conditioning;
  const [residualNorm, stages, backend] = [scaling.residualNormAt(point), log.end(), matrix.backend()];
  if (backend.name === 'webgpu' && stages.every((stage) => stage.backend !== 'webgpu'))
    backend.reason += ', though no stage on the GPU could pay';
  log.iterate = () => point.x;
  const pairs = system.A.kaczmarz?.pairs ?? 0;
  return {
    x: toResultVector(scaling.toCallerX(point.x), system.A.parts),
    ...verdict,
    rank: ofA?.rank ?? null,
    condition: ofA?.condition ?? null,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / scaling.rhsNorm,
    outliers: [],
    warnings: [],
    iterations: run.budget.iterations,
    rowsPerIteration: log.kaczmarzRows ?? 2 * pairs,
    stages,
    history: log.history,
    seed: run.settings.seed,
    precision: options.precision ?? 'f64',
    backend,
  };
}

export function openRun(
  prepared: Prepared,
  request: SolveRequest,
  column: Column,
  settings: Settings,
  tell?: (report: LogReport) => void,
): [Run, Scaling, CallerLog] {
  const { matrix, system, measurements, options } = prepared;
  const scaling = new Scaling(matrix, system, { ...column, bounds: request.terms.bounds });
  const problem = new Problem(
    system,
    scaling.posed,
    goalOf(system, scaling, request.options, options.precision ?? 'f64'),
  );
  const budget = new Budget(request.call, system.A.rows);
  const log = new CallerLog(scaling, budget, problem.start, tell);
  return [new Run(problem, measurements, settings, budget, log), scaling, log];
}

/** Passes each column's result to `keep`, in order. */
export async function solveColumns(prepared: Prepared, request: SolveRequest, keep: Keep): Promise<void> {
  const { columns, call } = request;
  const { rows, cols, parts } = prepared.system.A;
  const [settings, progress] = [settingsOf(prepared.options, request, rows), progressOf(request, parts)];
  const size = Math.max(1, Math.min(MAX_BATCH, Math.floor(BATCH_BYTES / (80 * parts * (rows + cols)))));
  for (let first = 0; first < columns; first += size) {
    const batch = request
      .take(first, Math.min(size, columns - first))
      .map((column, i) => openRun(prepared, request, column, settings, progress.listenerFor(first + i)));
    await followPlan(batch.map(([run]) => run));
    for (const [i, column] of batch.entries()) {
      keep(resultOf(prepared, ...column), first + i);
      progress.finish(first + i);
    }
    await call.breathe();
  }
}

/** Where a limit came before a large A was even on its back end: each x is its start, of which nothing is claimed. */
export function keepStarts(
  A: StoredMatrix,
  request: SolveRequest,
  { precision = 'f64' }: Prepared['options'],
  keep: Keep,
): void {
  const { terms, call, options } = request;
  const [matrix, seed] = [terms.real ? splitParts(A) : A, options.seed ?? freshSeed()];
  const backend = { ...REFERENCE_INFO, reason: 'a limit came before A was on a back end' };
  const unknown = { converged: false, leastNorm: false, errorEstimate: null, rank: null, condition: null };
  const idle = { ...unknown, status: limitOf(call) ?? 'aborted', iterations: 0, rowsPerIteration: 0, seed };
  for (let column = 0; column < request.columns; column++) {
    const [{ b, x0 }] = request.take(column, 1);
    const x = clipped(x0, terms.bounds);
    const residual = maxAbs(x) > 0 ? plusScaled(b, -1, matrixTimes(matrix, x)) : b;
    const [residualNorm, rhsNorm] = [residual, b].map((vector) => norm(vector.filter(Number.isFinite)));
    const history = [{ iteration: 0, residualNorm, estimated: false }];
    const fit = { residualNorm, relativeResidual: residualNorm && residualNorm / rhsNorm };
    keep(
      {
        x: toResultVector(x, matrix.parts),
        ...idle,
        ...fit,
        outliers: [],
        warnings: [],
        stages: [],
        history,
        precision,
        backend,
      },
      column,
    );
  }
}
