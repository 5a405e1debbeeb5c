import { residualRowsPerPart } from '../backends/costs.ts';
import type { TrialPlan } from '../backends/trials.ts';
import { counted, OptionError } from '../core/errors.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import { median } from '../core/order.ts';
import type { Precision } from '../core/precision.ts';
import { drawNormal, NORMAL_DRAWS, type StreamKey, streamKey } from '../core/random.ts';
import { readVector } from '../core/read-vector.ts';
import { makeSampler } from '../core/sampling.ts';
import type { VectorLike } from '../core/types.ts';
import { rowNorms, unitRhs, unitRows } from '../core/unit-rows.ts';
import { divided, maxAbs, norm, type Parts, plusScaled, powerOfTwoNear, weightedBy } from '../core/vector.ts';
import { ruleOf } from './methods.ts';
import type { TrialSettings } from './options.ts';

/** Rounding moves a float32 by up to `share` of itself, and the square of one under `least` is lost. */
export const FLOAT32 = { share: 2 ** -24, least: 2 ** -63 };

/** In medians of b: the largest entry that sets the scale of a quantile method, and the largest that is kept. */
const GARBAGE = { scaled: 2 ** 20, clamped: 2 ** 50 };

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

/** `vector` plus a trial's normal numbers, from entry `first` of them on, each times its deviation. */
function perturbed(
  vector: Float64Array,
  parts: Parts,
  key: StreamKey,
  draw: number,
  deviation: (i: number) => number,
  first = 0,
): Float64Array {
  const out = vector.slice();
  for (let i = 0; i < out.length / parts; i++) {
    const { re, im } = drawNormal(key, draw, first + i, parts);
    out[i * parts] += deviation(i) * re;
    if (parts === 2) out[2 * i + 1] += deviation(i) * im;
  }
  return out;
}

export function startsOf(
  x0: Float64Array,
  parts: Parts,
  xScale: number,
  options: TrialSettings,
): Study['startOf'] {
  const [start, { randomStart, seed }] = [divided(x0, xScale), options];
  return (trial) =>
    randomStart
      ? perturbed(start, parts, streamKey(seed, trial), NORMAL_DRAWS.start, () => 1 / xScale)
      : start;
}

/** The part of a plan that follows from the options. `norms` has an entry for each row that may be drawn. */
export function methodOf(
  options: TrialSettings,
  norms: Float64Array,
  isSparse: boolean,
): Omit<TrialPlan, 'rows' | 'rhs' | 'metric' | 'rowsPerPart'> {
  const { method, sampling, seed, trials, iterations, recordEvery, relaxation, averageFrom, switchAt } =
    options;
  const rule = ruleOf(options, isSparse, norms.length);
  if (options.sampleSize && rule.drawn > norms.length)
    throw new OptionError(
      `Option 'sampleSize' is ${options.sampleSize}, so a step draws ${rule.drawn} rows, but A has only ${counted(norms.length, 'nonzero row')}.`,
    );
  const sampler = makeSampler(method === 'cyclic' ? 'cyclic' : sampling, seed, norms, rule.drawn);
  return { sampler, rule, trials, iterations, recordEvery, relaxation, averageFrom, switchAt };
}

export function storedStudy(matrix: StoredMatrix, b: VectorLike, options: TrialSettings): Study {
  const { firstTrial, seed, randomStart = false, trialNoise = 0 } = options;
  const { parts } = matrix;
  const norms = rowNorms(matrix);
  const rows = unitRows(matrix, norms);
  const givenRhs = readVector(b, 'b', matrix, 'rows');
  const x0 = options.x0 ? readVector(options.x0, 'x0', matrix, 'cols') : new Float64Array(widthOf(matrix));
  const solution = options.solution && readVector(options.solution, 'solution', matrix, 'cols');

  const method = methodOf(options, rows.norms, matrix.sparse !== undefined);
  const whole = unitRhs(rows, givenRhs);
  // A quantile rule must see the clean rows, however large the garbage in the others.
  const typical =
    method.rule.quantile > 0 ? median(whole.filter(Boolean).map(Math.abs)) || Infinity : Infinity;
  const clamp = (most: number): Float64Array =>
    most < Infinity ? whole.map((value) => Math.max(-most, Math.min(most, value))) : whole;
  const rhs = clamp(GARBAGE.clamped * typical);
  const noise = trialNoise ? rows.norms.map((size, i) => norms[rows.ids[i]] && trialNoise / size) : undefined;
  const tiny = noise?.indexOf(Infinity) ?? -1;
  if (tiny >= 0)
    throw new OptionError(
      `Row ${rows.ids[tiny]} of A is so small beside 'trialNoise' that x would overflow float64.`,
    );
  const size = Math.max(
    Number(randomStart),
    ...[clamp(GARBAGE.scaled * typical), x0, solution, noise].map((v) => (v ? maxAbs(v) : 0)),
  );
  const xScale = powerOfTwoNear(size);
  const shrink = (vector: Float64Array): Float64Array => divided(vector, xScale);
  const rowScale = powerOfTwoNear(maxAbs(norms));
  const weights = (): Float64Array => rows.norms.map((_, i) => norms[rows.ids[i]] / rowScale);

  const plan: TrialPlan = {
    ...method,
    rows,
    rhs: shrink(rhs),
    noise: noise && shrink(noise),
    metric: solution ? { solution: shrink(solution) } : { weights: weights() },
    rowsPerPart: solution ? rows.ids.length : residualRowsPerPart(rows),
  };

  // No back end sees the rows of zeros, whose residual is their b.
  const onZeroRows = givenRhs.filter((_, k) => !solution && norms[Math.floor(k / parts)] === 0);
  const cleanLeftover = norm(onZeroRows);
  const leftoverOf = (trial: number): number =>
    noise && onZeroRows.length > 0
      ? norm(
          perturbed(
            onZeroRows,
            parts,
            streamKey(seed, trial),
            NORMAL_DRAWS.noise,
            () => trialNoise,
            rows.ids.length,
          ),
        )
      : cleanLeftover;
  const floor = size && float32Floor(plan);
  const clampedOff = rhs === whole ? 0 : norm(weightedBy(plusScaled(whole, -1, rhs), rows.norms));

  return {
    plan,
    firstTrial,
    xScale,
    startOf: startsOf(x0, parts, xScale, options),
    toCallerErrors(trial, precision): (error: number) => number {
      const [least, leftover] = [precision === 'f32' ? floor : 0, Math.hypot(leftoverOf(trial), clampedOff)];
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
