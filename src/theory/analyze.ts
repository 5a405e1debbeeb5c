import { InputError } from '../core/errors.ts';
import { columnOf, rowValues, widthOf } from '../core/matrix.ts';
import { requireMemory } from '../core/memory.ts';
import {
  checkOptions,
  NON_NEGATIVE,
  numberWhere,
  oneOf,
  type Rules,
  SEED,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { breather, listInTurns } from '../core/pacing.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { drawRows, makeSampler } from '../core/sampling.ts';
import type { Matrix, Vector } from '../core/types.ts';
import { rowNorms, type UnitRows, unitRhs, unitRows } from '../core/unit-rows.ts';
import { divided, dot, maxAbs, norm, type Parts, partsOf, readVector } from '../core/vector.ts';
import { singularValues } from '../linalg/singular-values.ts';
import type { Analysis, AnalyzeOptions, PerBound } from './analysis.ts';
import { sumOverPairs } from './pair-sums.ts';
import { coherenceGain, rateOf, stepsFor, theoremDecrement } from './rates.ts';
import { absorbRow, hermitianProduct, realRows, squareMatrix } from './spectrum.ts';

/** The singular values take time in the cube of this: minutes at the limit. */
const MAX_WIDTH = 2048;

const RULES: Rules<AnalyzeOptions> = {
  sampling: oneOf(['uniform', 'norm']),
  tolerance: numberWhere('above 0 and under 1', (value) => value > 0 && value < 1),
  error: VECTOR,
  noise: {
    expected: `a vector or ${NON_NEGATIVE.expected}`,
    accepts: (value) => VECTOR.accepts(value) || NON_NEGATIVE.accepts(value),
  },
  maxPairs: wholeNumber(1, Number.MAX_SAFE_INTEGER),
  seed: SEED,
};

function denseUnitRows({ matrix, ids, norms }: UnitRows): Promise<Float64Array[]> {
  const { parts, cols } = matrix;
  if (widthOf(matrix) > MAX_WIDTH) {
    throw new InputError(
      `A has ${cols} columns; analyze takes at most ${MAX_WIDTH} real or ${MAX_WIDTH / 2} complex ones.`,
    );
  }
  requireMemory('Analysing A', 3 * ids.length * (8 * widthOf(matrix) + 200), 'Analyse a sample of its rows.');
  return listInTurns(ids.length, (i) => {
    const [id, row] = [ids[i], new Float64Array(widthOf(matrix))];
    rowValues(matrix, id).forEach((value, k) => {
      row[columnOf(matrix, id, Math.floor(k / parts)) * parts + (k % parts)] = value / norms[i];
    });
    return row;
  });
}

/** ‖·‖_F²/σ_min² and the rank of the matrix whose rows are `rows` times `factors`. */
async function scaledCondition(
  rows: Float64Array[],
  parts: Parts,
  factors?: Float64Array,
): Promise<[number, number]> {
  const triangle = squareMatrix(rows[0].length);
  const breathe = breather();
  for (const [r, row] of rows.entries()) {
    for (const real of realRows(row, parts)) absorbRow(triangle, divided(real, 1 / (factors?.[r] ?? 1)));
    await breathe();
  }
  const values = await singularValues(triangle, breathe);
  const cutoff = Math.max(rows.length, triangle.length) * Number.EPSILON * values[0];
  const frobenius = values.reduce((sum, value) => sum + value * value, 0) / parts;
  return [
    frobenius / values[values.length - 1] ** 2,
    Math.ceil(values.filter((value) => value > cutoff).length / parts),
  ];
}

/** Row j of Remark 4's matrix has the norm ‖a_j‖·(‖A‖_F² − ‖a_j‖²)^½. The rest is summed, as the difference could cancel. */
function remark4Norms(squares: Float64Array): Float64Array {
  const others = new Float64Array(squares.length);
  for (let j = 1; j < squares.length; j++) others[j] = others[j - 1] + squares[j - 1];
  for (let j = squares.length - 2, after = 0; j >= 0; j--) {
    after += squares[j + 1];
    others[j] += after;
  }
  return squares.map((square, j) => Math.sqrt(square * (others[j] || 1)));
}

/** Every pair once, or for each row some partners at random. A single row is paired with itself. */
function pairing(
  count: number,
  maxPairs: number,
  seed: number,
): { estimated: boolean; of(r: number): Iterable<number> } {
  const all = new Uint32Array(count).map((_, s) => s);
  if ((count * (count - 1)) / 2 <= maxPairs)
    return { estimated: false, of: (r) => all.subarray(0, count > 1 ? r : 1) };
  const sampler = makeSampler('uniform', seed, new Float64Array(count - 1), 1);
  const to = Math.ceil(maxPairs / count);
  return {
    estimated: true,
    of: (r) => drawRows(sampler, { firstTrial: r, trials: 1, from: 0, to }).map((s) => s + Number(s >= r)),
  };
}

/** ‖w‖∞ once the rows are unit vectors. */
function unitNoise(unit: UnitRows, noise: number | Vector): number {
  if (typeof noise === 'number') return noise / unit.norms.reduce((least, size) => Math.min(least, size));
  const { parts } = unit.matrix;
  const scaled = unitRhs(unit, readVector(noise, 'noise', unit.matrix, 'rows'));
  return maxAbs(unit.norms.map((_, i) => norm(scaled.subarray(i * parts, (i + 1) * parts))));
}

/** The paper's quantities and bounds for A, and the sharp rate: what a run will cost, before it is made. */
export async function analyze(A: Matrix, options: AnalyzeOptions = {}): Promise<Analysis> {
  checkOptions(options, RULES);
  const { sampling = 'uniform', tolerance = 1e-6, maxPairs = 2_500_000, seed = 1, noise } = options;
  const matrix = readMatrix(A, partsOf(options.error, noise));
  const { parts, cols } = matrix;
  const allNorms = rowNorms(matrix);
  const unit = unitRows(matrix, allNorms);
  const error = options.error && readVector(options.error, 'error', matrix, 'cols');
  if (error && maxAbs(error) === 0) throw new InputError('error is zero, and so has no direction.');
  const noiseSize = noise === undefined ? undefined : unitNoise(unit, noise);
  const rows = await denseUnitRows(unit);

  const [conditionOfUnitRows, rank] = await scaledCondition(rows, parts);
  const ifFullRank = (value: number): number => (rank < cols ? Number.POSITIVE_INFINITY : value);
  const squares = divided(unit.norms, maxAbs(unit.norms)).map((size) => Math.max(size * size, 1e-140));
  const R = ifFullRank(conditionOfUnitRows);
  const hasEqualNorms = squares.every((square) => square > 1 - 1e-12);
  const Rhat = hasEqualNorms ? R : ifFullRank((await scaledCondition(rows, parts, remark4Norms(squares)))[0]);

  const partners = pairing(rows.length, maxPairs, seed);
  const sums = await sumOverPairs(
    rows,
    parts,
    sampling === 'norm' ? squares : squares.map(() => 1),
    partners.of,
  );
  const { delta, Delta } = sums;
  const D = coherenceGain(delta, Delta);
  const breathe = breather();
  const projection = await hermitianProduct(rows, sums.projection, parts, breathe);
  const sharp = rank < cols ? 0 : Math.min(...(await singularValues(projection, breathe)));

  let remark2: Analysis['remark2'] = null;
  let remark2Decrement: number | null = null;
  if (sums.differences) {
    const values = await singularValues(
      await hermitianProduct(rows, sums.differences, parts, breathe),
      breathe,
    );
    const least = values[values.length - 1];
    const Q =
      least > 1e-13 * values[0]
        ? values.reduce((sum, value) => sum + value) / parts / least
        : Number.POSITIVE_INFINITY;
    const E = 4 * delta ** 3;
    remark2Decrement = theoremDecrement(R, D) + E / Q;
    remark2 = {
      E,
      Q,
      belowSharp: sampling === 'uniform' && Math.min(remark2Decrement, 1) > sharp * (1 + 1e-9),
    };
  }
  const perBound = (convert: (decrement: number) => number): PerBound => ({
    rk: convert(theoremDecrement(R, 0)),
    theorem: convert(theoremDecrement(R, D)),
    remark2: remark2Decrement === null ? null : convert(remark2Decrement),
    remark4: convert(theoremDecrement(Rhat, D)),
    sharp: convert(sharp),
  });

  let oneStep: Analysis['oneStep'] = null;
  if (error) {
    const d = divided(error, norm(error));
    const along = (row: Float64Array): number =>
      realRows(row, parts).reduce((sum, real) => sum + dot(real, d) ** 2, 0);
    oneStep = {
      lemma: rateOf(
        rows.reduce((sum, row, r) => sum + sums.lemmaWeights[r] * along(row), theoremDecrement(R, 0)),
      ),
      exact: rateOf(projection.reduce((sum, row, i) => sum + d[i] * dot(row, d), 0)),
    };
  }

  return {
    rows: matrix.rows,
    cols,
    zeroRows: allNorms.filter((size) => size === 0).length,
    rank,
    rankDeficient: rank < cols,
    estimated: partners.estimated,
    sampling,
    tolerance,
    delta,
    Delta,
    R,
    D,
    Rhat,
    remark2,
    rates: perBound(rateOf),
    iterations: perBound((decrement) => stepsFor(decrement, tolerance)),
    oneStep,
    noiseFloor:
      noiseSize === undefined
        ? null
        : {
            rk: noiseSize && noiseSize * Math.sqrt(R),
            sharp: noiseSize && noiseSize * Math.sqrt((2 * sums.noiseGain) / sharp),
          },
  };
}
