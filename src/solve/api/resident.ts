// A request in float32 on a device: from the caller's terms to a run there, and from that to a result.

import type { BackendInfo } from '../../backends/engine.ts';
import type { ResidentMatrix, Survey } from '../../backends/resident.ts';
import { clipped } from '../../core/bounds.ts';
import { DeviceLostError, OptionError } from '../../core/errors.ts';
import { outOfRange, roundedToFloat32 } from '../../core/float32.ts';
import { entryName } from '../../core/matrix.ts';
import type { ResultVector } from '../../core/types.ts';
import { divided, maxAbs, notFinite, powerOfTwoNear, toResultVector, weightedBy } from '../../core/vector.ts';
import { Budget } from '../control/budget.ts';
import { CallerLog } from '../control/log.ts';
import { kaczmarzJob } from '../resident/kaczmarz.ts';
import { followResidentPlan } from '../resident/plan.ts';
import { type MeasuredPoint, ResidentProblem } from '../resident/problem.ts';
import { measure, ResidentRun, type ResidentSettings } from '../resident/run.ts';
import { readsEachWindow } from '../stages/lsqr/on-device.ts';
import { progressOf } from './batches.ts';
import type { RunOptions } from './options.ts';
import type { Column, Keep, SolveRequest } from './request.ts';
import type { SolveResult } from './result.ts';
import type { Terms } from './terms.ts';

/** Why this job cannot stay on a device, if it cannot. */
export function obstacleTo({
  outliers,
  sampling,
}: Pick<RunOptions, 'outliers' | 'sampling'>): string | undefined {
  if (outliers) return "Option 'outliers' needs the rows of A on the host";
  return sampling === 'norm'
    ? "Option 'sampling' is 'norm', which needs the norms of the rows on the host"
    : undefined;
}

function refuse({ row, column, value }: Required<Survey>['fault']): never {
  const place = column === undefined ? `b[${row}]` : entryName(row, column);
  throw Number.isFinite(value)
    ? outOfRange(`${place}, which is ${value.toPrecision(3)},`, 'large')
    : notFinite(place, value);
}

/** Compiles and allocates what a solve with these terms is likely to need. */
export async function warmUp(matrix: ResidentMatrix, { damping, bounds }: Terms): Promise<void> {
  await matrix.openSteps(
    kaczmarzJob({ damping: damping?.[0], bounds }, matrix.structure.rows >= matrix.structure.cols, {
      seed: 0,
    }),
  );
  matrix.reserve(readsEachWindow(matrix.structure, false));
}

function resultOf(run: ResidentRun, log: CallerLog<MeasuredPoint>, backend: BackendInfo): SolveResult {
  const [{ problem, spectrum, matrix }, { point, ...verdict }] = [run, run.verdict];
  const { structure, origin } = problem;
  const residualNorm = problem.residualNormAt(point);
  log.iterate = () => point.x;
  return {
    x: toResultVector(problem.toCallerX(point.x), structure.parts),
    ...verdict,
    rank: spectrum.least > 0 && !problem.damping ? structure.cols : null,
    condition: null,
    residualNorm,
    relativeResidual: residualNorm && residualNorm / problem.residualNormAt(origin),
    outliers: [],
    warnings: [],
    iterations: run.budget.iterations,
    rowsPerIteration: log.kaczmarzRows ?? 2 * matrix.pairs,
    stages: log.end(),
    history: log.history,
    seed: run.settings.seed,
    precision: 'f32',
    backend,
  };
}

/** For a column of which the device told nothing before it was lost. */
function lostResult(x: ResultVector, { seed }: ResidentSettings, backend: BackendInfo): SolveResult {
  const unknown = {
    errorEstimate: null,
    rank: null,
    condition: null,
    residualNorm: Number.NaN,
    relativeResidual: Number.NaN,
  };
  const idle = { iterations: 0, rowsPerIteration: 0, outliers: [], warnings: [], stages: [], history: [] };
  return {
    x,
    status: 'aborted',
    converged: false,
    leastNorm: false,
    ...unknown,
    ...idle,
    seed,
    precision: 'f32',
    backend,
  };
}

/** Writes any x that float32 can hold. */
function forOut(x: Float64Array): Float32Array {
  const largest = maxAbs(x);
  if (largest > 0 && !(Math.fround(largest) < Infinity && largest > 2 ** -126))
    throw outOfRange('x', largest > 1 ? 'large' : 'small');
  return new Float32Array(x);
}

export async function solveResident(
  matrix: ResidentMatrix,
  backend: BackendInfo,
  request: SolveRequest,
  settings: ResidentSettings,
  keep: Keep,
): Promise<void> {
  const { terms, options, buffers, columns, call } = request;
  const { rows, cols, parts } = matrix.structure;
  const obstacle = obstacleTo(options);
  if (obstacle)
    throw new OptionError(
      `${obstacle}, so the job cannot stay on the device. Give arrays, and precision 'f64' or another back end.`,
    );
  if (buffers.b) await matrix.checkBuffer('b', buffers.b, rows * columns);
  if (buffers.out) await matrix.checkBuffer("'out'", buffers.out, cols * columns);
  const roots = terms.weights && weightedBy(new Float64Array(rows).fill(1), terms.weights.map(Math.sqrt));
  const weightUnit = roots ? 2 * powerOfTwoNear(maxAbs(roots)) : 1;
  const damping = terms.damping && weightedBy(new Float64Array(cols * parts).fill(1), terms.damping);
  const [spectrum, progress] = [{ least: 0 }, progressOf(request, parts)];

  const noteLoss = (error: unknown): undefined => {
    if (!(error instanceof DeviceLostError)) throw error;
    call.loss = error;
  };

  async function solveColumn({ b, x0 }: Column, index: number): Promise<SolveResult> {
    const rhs = buffers.b ? { buffer: buffers.b, index, columns } : roundedToFloat32(b, 'b');
    const survey = await matrix.survey(rhs, roots && new Float32Array(divided(roots, weightUnit)));
    if (survey.fault) refuse(survey.fault);
    // Only an exact answer meets a relative tolerance on b = 0.
    const isTrivial = survey.rhsNorm === 0 && !damping && !terms.bounds;
    const problem = new ResidentProblem(matrix.structure, survey, {
      ...options,
      x0: isTrivial ? x0.map(() => 0) : x0,
      damping,
      bounds: terms.bounds,
      weightUnit,
    });
    const start = maxAbs(problem.start) > 0 ? await measure(matrix, problem, problem.start) : problem.origin;
    const budget = new Budget(call, rows);
    const log = new CallerLog(problem, budget, start, progress.listenerFor(index));
    const run = new ResidentRun(matrix, problem, spectrum, settings, budget, log, start);
    await followResidentPlan(run).catch(noteLoss);
    return resultOf(run, log, backend);
  }

  for (let index = 0; index < columns; index++) {
    const [column] = request.take(index, 1);
    const result = call.loss ? undefined : await solveColumn(column, index).catch(noteLoss);
    keep(
      result ?? lostResult(toResultVector(clipped(column.x0, terms.bounds), parts), settings, backend),
      index,
    );
    if (buffers.out && result && !call.loss)
      await matrix.write(forOut(result.x as Float64Array), { buffer: buffers.out, index, columns });
    progress.finish(index);
  }
}
