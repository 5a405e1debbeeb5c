import type { TrialPlan } from '../backends/backend.ts';
import { residualRowsPerPart } from '../backends/work.ts';
import { widthOf } from '../core/matrix.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { makeSampler } from '../core/sampling.ts';
import type { Matrix, Vector } from '../core/types.ts';
import { rowNorms, unitRhs, unitRows } from '../core/unit-rows.ts';
import { divided, maxAbs, norm, partsOf, powerOfTwoNear, readVector } from '../core/vector.ts';
import { rowsPerStep, type TrialSettings } from './options.ts';
import { findStall } from './pilot.ts';

/** A plan for a back end, and the way back from its scaled numbers to the caller's. */
export interface Study {
  readonly plan: TrialPlan;
  readonly firstTrial: number;
  /** The scaled x0. */
  readonly start: Float64Array;
  /** The caller's x is the back end's times this. */
  readonly xScale: number;
  toCallerError(error: number): number;
}

export async function planStudy(A: Matrix, b: Vector, options: TrialSettings): Promise<Study> {
  const { method, sampling, trials, iterations, recordEvery, firstTrial, seed, relaxation } = options;
  const matrix = readMatrix(A, partsOf(b, options.x0, options.solution));
  const norms = rowNorms(matrix);
  const rows = unitRows(matrix, norms);
  const givenRhs = readVector(b, 'b', matrix, 'rows');
  const x0 = options.x0 ? readVector(options.x0, 'x0', matrix, 'cols') : new Float64Array(widthOf(matrix));
  const solution = options.solution && readVector(options.solution, 'solution', matrix, 'cols');

  const rhs = unitRhs(rows, givenRhs);
  const xScale = powerOfTwoNear(Math.max(maxAbs(rhs), maxAbs(x0), solution ? maxAbs(solution) : 0));
  const shrink = (vector: Float64Array): Float64Array => divided(vector, xScale);
  const rowScale = powerOfTwoNear(maxAbs(norms));
  const zeroRowResidual = norm(givenRhs.filter((_, k) => norms[Math.floor(k / matrix.parts)] === 0));
  const weights = (): Float64Array => rows.norms.map((_, i) => norms[rows.ids[i]] / rowScale);

  const start = shrink(x0);
  const plan: TrialPlan = {
    rows,
    rhs: shrink(rhs),
    metric: solution ? { solution: shrink(solution) } : { weights: weights() },
    sampler: makeSampler(method === 'cyclic' ? 'cyclic' : sampling, seed, rows.norms, rowsPerStep(options)),
    trials,
    iterations,
    recordEvery,
    rowsPerPart: solution ? rows.ids.length : residualRowsPerPart(rows),
    relaxation,
    averageFrom: options.averageFrom,
  };

  return {
    plan:
      method === 'hybrid'
        ? { ...plan, switchAt: options.switchAt ?? (await findStall(plan, start, options.signal)) }
        : plan,
    firstTrial,
    start,
    xScale,
    toCallerError: solution
      ? (error) => error * xScale
      : (error) => Math.hypot(error * xScale * rowScale, zeroRowResidual),
  };
}
