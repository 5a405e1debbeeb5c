import { holdOnHost } from '../backends/host.ts';
import { InputError } from '../core/errors.ts';
import {
  checkOptions,
  FALL,
  NON_NEGATIVE,
  oneOf,
  type Rules,
  SEED,
  SIGNAL,
  VECTOR,
  wholeNumber,
} from '../core/options.ts';
import { breather } from '../core/pacing.ts';
import { readMatrix } from '../core/read-matrix.ts';
import { partsOf, readVector } from '../core/read-vector.ts';
import { rowDot } from '../core/rows.ts';
import { abs2 } from '../core/scalar.ts';
import type { MatrixLike, Vector } from '../core/types.ts';
import { rowNorms, type UnitRows, unitRhs, unitRows } from '../core/unit-rows.ts';
import { divided, dot, maxAbs, norm } from '../core/vector.ts';
import type { Analysis, AnalyzeOptions, PerBound } from './analysis.ts';
import { byFactoring, canFactor } from './factored.ts';
import { forecastOf } from './forecast.ts';
import { byIterating } from './iterated.ts';
import { coherenceGain, rateOf, stepsFor, theoremDecrement } from './rates.ts';
import { type Condition, dividedRows, type Subject, type Survey } from './survey.ts';

/**
 * An analysis does about as much with A as a solve for this many right-hand sides, and starts threads where that
 * would.
 */
const LIKE_COLUMNS = 16;

const RULES: Rules<AnalyzeOptions> = {
  sampling: oneOf(['uniform', 'norm']),
  tolerance: FALL,
  error: VECTOR,
  noise: {
    expected: `a vector or ${NON_NEGATIVE.expected}`,
    accepts: (value) => VECTOR.accepts(value) || NON_NEGATIVE.accepts(value),
  },
  maxPairs: wholeNumber(1, Number.MAX_SAFE_INTEGER),
  seed: SEED,
  signal: SIGNAL,
};

/** ‖w‖∞ once the rows are unit vectors. */
function unitNoise(unit: UnitRows, noise: number | Vector): number {
  if (typeof noise === 'number') return noise / unit.norms.reduce((least, size) => Math.min(least, size));
  const { parts } = unit.matrix;
  const scaled = unitRhs(unit, readVector(noise, 'noise', unit.matrix, 'rows'));
  return maxAbs(unit.norms.map((_, i) => norm(scaled.subarray(i * parts, (i + 1) * parts))));
}

interface Findings {
  /** For uniform pairs, for Remark 4's matrix, and for the pairs of the caller's sampling. */
  readonly uniform: Survey;
  readonly byNorm: Condition;
  readonly drawn: Survey;
  readonly isIterated: boolean;
}

async function study(
  subject: Subject,
  norms: Float64Array,
  isByNorm: boolean,
  error?: Float64Array,
): Promise<Findings> {
  const surveyor = canFactor(subject.matrix, subject.held.algebra) ? byFactoring : byIterating;
  const isIterated = surveyor === byIterating;
  const squares = divided(norms, maxAbs(norms)).map((size) => Math.max(size * size, 1e-140));
  const hasEqualNorms = squares.every((square) => square > 1 - 1e-12);
  const uniform = await surveyor.survey(
    subject,
    squares.map(() => 1),
    error,
  );
  if (hasEqualNorms) return { uniform, byNorm: uniform, drawn: uniform, isIterated };
  const drawn = isByNorm ? await surveyor.survey(subject, squares, error) : uniform;
  return {
    uniform,
    byNorm: isByNorm ? drawn : await surveyor.condition(subject, squares),
    drawn,
    isIterated,
  };
}

/** What a run of 2SRK on A will cost, before it is made: a forecast, the paper's bounds, and the sharp one. */
export async function analyze(A: MatrixLike, options: AnalyzeOptions = {}): Promise<Analysis> {
  checkOptions(options, RULES);
  const { sampling = 'uniform', tolerance = 1e-6, maxPairs = 2_500_000, seed = 1, noise } = options;
  const given = readMatrix(A, partsOf({ error: options.error, noise }));
  const { cols } = given;
  const allNorms = rowNorms(given);
  const unit = unitRows(given, allNorms);
  const error = options.error && readVector(options.error, 'error', given, 'cols');
  if (error && maxAbs(error) === 0) throw new InputError('error is zero, and so has no direction.');
  const direction = error && divided(error, norm(error));
  const noiseSize = noise === undefined ? undefined : unitNoise(unit, noise);

  const breathe = breather();
  const pause = (): Promise<void> => breathe().then(() => options.signal?.throwIfAborted());
  const matrix = dividedRows(given, unit.ids, unit.norms);
  const held = await holdOnHost(matrix, { columns: LIKE_COLUMNS });
  const subject = { matrix, held, maxPairs, seed, pause };
  const findings = study(subject, unit.norms, sampling === 'norm', direction);
  const { uniform, byNorm, drawn, isIterated } = await findings.finally(() => held.close());

  const { rank, tally, Q } = uniform;
  const { delta, Delta } = tally;
  const [R, Rhat] = [uniform.R, byNorm.R].map((value) => (rank < cols ? Infinity : value));
  const D = coherenceGain(delta, Delta);
  const E = 4 * delta ** 3;
  const sharp = rank < cols ? 0 : drawn.least;
  const byRemark2 = Q === undefined ? null : theoremDecrement(R, D) + E / Q;
  const belowSharp = sampling === 'uniform' && Math.min(byRemark2 ?? 0, 1) > sharp * (1 + 1e-9);
  const perBound = (convert: (decrement: number) => number): PerBound => ({
    rk: convert(theoremDecrement(R, 0)),
    theorem: convert(theoremDecrement(R, D)),
    remark2: byRemark2 === null ? null : convert(byRemark2),
    remark4: convert(theoremDecrement(Rhat, D)),
    sharp: convert(sharp),
  });
  const { modes, errorModes } = drawn;
  const { expected, forecast } = await forecastOf(modes, errorModes ?? modes, tolerance, pause);
  const byLemma = (d: Float64Array): number =>
    tally.lemmaWeights.reduce(
      (sum, weight, r) => sum + weight * abs2(rowDot(matrix, r, d)),
      theoremDecrement(R, 0),
    );

  return {
    rows: given.rows,
    cols,
    zeroRows: allNorms.filter((size) => size === 0).length,
    rank,
    rankDeficient: rank < cols,
    estimated: uniform.estimated || drawn.estimated,
    iterated: isIterated ? { settled: uniform.settled && drawn.settled && byNorm.settled } : null,
    sampling,
    tolerance,
    delta,
    Delta,
    R,
    D,
    Rhat,
    remark2: Q === undefined ? null : { E, Q, belowSharp },
    rates: perBound(rateOf),
    iterations: { expected, ...perBound((decrement) => stepsFor(decrement, tolerance)) },
    forecast,
    oneStep:
      direction && errorModes
        ? { lemma: rateOf(byLemma(direction)), exact: rateOf(dot(errorModes.values, errorModes.shares)) }
        : null,
    noiseFloor:
      noiseSize === undefined
        ? null
        : {
            rk: noiseSize && noiseSize * Math.sqrt(R),
            sharp: noiseSize && noiseSize * Math.sqrt((2 * drawn.tally.noiseGain) / sharp),
          },
  };
}
