import { residualRowsPerPart } from '../backends/costs.ts';
import type { TrialPlan } from '../backends/trials.ts';
import { OptionError } from '../core/errors.ts';
import { widthOf } from '../core/matrix.ts';
import type { Precision } from '../core/precision.ts';
import { drawNormal, NORMAL_DRAWS, streamKey } from '../core/random.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { partsOf, readVector } from '../core/read-vector.ts';
import { makeSampler } from '../core/sampling.ts';
import type { MatrixLike, VectorLike } from '../core/types.ts';
import { rowNorms, unitRhs, unitRows } from '../core/unit-rows.ts';
import { divided, maxAbs, norm, powerOfTwoNear } from '../core/vector.ts';
import { rowsPerStep, type TrialSettings } from './options.ts';
import { findStall } from './pilot.ts';

/** Rounding moves a float32 by up to `share` of itself, and the square of one under `least` is lost. */
const FLOAT32 = { share: 2 ** -24, least: 2 ** -63 };

/** A plan for a back end, and the way back from its scaled numbers to the caller's. */
export interface Study {
  readonly plan: TrialPlan;
  readonly firstTrial: number;
  /** The caller's x is the back end's times this. */
  readonly xScale: number;
  /** Where a trial starts, scaled. Do not write to it. */
  startOf(trial: number): Float64Array;
  /**
   * Gives a function that converts a trial's errors to the caller's units. It raises any error that is smaller than
   * the precision can resolve.
   */
  toCallerErrors(trial: number, precision: Precision): (error: number) => number;
}

export async function planStudy(A: MatrixLike, b: VectorLike, options: TrialSettings): Promise<Study> {
  const { method, sampling, trials, iterations, recordEvery, firstTrial, seed, relaxation } = options;
  const { randomStart = false, trialNoise = 0 } = options;
  const matrix = readMatrix(A, partsOf({ b, x0: options.x0, solution: options.solution }));
  const { parts } = matrix;
  const norms = rowNorms(matrix);
  const rows = unitRows(matrix, norms);
  const givenRhs = readVector(b, 'b', matrix, 'rows');
  const x0 = options.x0 ? readVector(options.x0, 'x0', matrix, 'cols') : new Float64Array(widthOf(matrix));
  const solution = options.solution && readVector(options.solution, 'solution', matrix, 'cols');

  const rhs = unitRhs(rows, givenRhs);
  const noise = trialNoise ? rows.norms.map((size, i) => norms[rows.ids[i]] && trialNoise / size) : undefined;
  const tiny = noise?.indexOf(Infinity) ?? -1;
  if (tiny >= 0)
    throw new OptionError(
      `Row ${rows.ids[tiny]} of A is so small beside 'trialNoise' that x would overflow float64.`,
    );
  const size = Math.max(Number(randomStart), ...[rhs, x0, solution, noise].map((v) => (v ? maxAbs(v) : 0)));
  const xScale = powerOfTwoNear(size);
  const shrink = (vector: Float64Array): Float64Array => divided(vector, xScale);
  const rowScale = powerOfTwoNear(maxAbs(norms));
  const weights = (): Float64Array => rows.norms.map((_, i) => norms[rows.ids[i]] / rowScale);

  /** `vector` plus a trial's normal numbers, from entry `first` of them on, each times its deviation. */
  const perturbed = (
    vector: Float64Array,
    trial: number,
    draw: number,
    deviation: (i: number) => number,
    first = 0,
  ): Float64Array => {
    const [out, key] = [vector.slice(), streamKey(seed, trial)];
    for (let i = 0; i < out.length / parts; i++) {
      const { re, im } = drawNormal(key, draw, first + i, parts);
      out[i * parts] += deviation(i) * re;
      if (parts === 2) out[2 * i + 1] += deviation(i) * im;
    }
    return out;
  };
  const start = shrink(x0);
  const startOf = (trial: number): Float64Array =>
    randomStart ? perturbed(start, trial, NORMAL_DRAWS.start, () => 1 / xScale) : start;

  const plan: TrialPlan = {
    rows,
    rhs: shrink(rhs),
    noise: noise && shrink(noise),
    metric: solution ? { solution: shrink(solution) } : { weights: weights() },
    sampler: makeSampler(method === 'cyclic' ? 'cyclic' : sampling, seed, rows.norms, rowsPerStep(options)),
    trials,
    iterations,
    recordEvery,
    rowsPerPart: solution ? rows.ids.length : residualRowsPerPart(rows),
    relaxation,
    averageFrom: options.averageFrom,
  };
  const pilotRhs = (): Float64Array =>
    noise ? perturbed(plan.rhs, 0, NORMAL_DRAWS.noise, (i) => noise[i] / xScale) : plan.rhs;
  const switchAt =
    method === 'hybrid'
      ? (options.switchAt ?? (await findStall({ ...plan, rhs: pilotRhs() }, startOf(0), options.signal)))
      : undefined;

  // No back end sees the rows of zeros, whose residual is their b.
  const onZeroRows = givenRhs.filter((_, k) => !solution && norms[Math.floor(k / parts)] === 0);
  const cleanLeftover = norm(onZeroRows);
  const leftoverOf = (trial: number): number =>
    noise && onZeroRows.length > 0
      ? norm(perturbed(onZeroRows, trial, NORMAL_DRAWS.noise, () => trialNoise, rows.ids.length))
      : cleanLeftover;
  const floor = size && float32Floor(plan);

  return {
    plan: { ...plan, switchAt },
    firstTrial,
    xScale,
    startOf,
    toCallerErrors(trial, precision): (error: number) => number {
      const [least, leftover] = [precision === 'f32' ? floor : 0, leftoverOf(trial)];
      return solution
        ? (error) => Math.max(error, least) * xScale
        : (error) => Math.hypot(Math.max(error, least) * xScale * rowScale, leftover);
    },
  };
}

/** What rounding alone can do to the vector that errors are measured from: the solution, or b. */
function float32Floor({ metric, rhs, rows }: TrialPlan): number {
  const target =
    'solution' in metric
      ? metric.solution
      : rhs.map((value, k) => value * metric.weights[Math.floor(k / rows.matrix.parts)]);
  return Math.max(FLOAT32.share * norm(target), FLOAT32.least * Math.sqrt(target.length));
}
