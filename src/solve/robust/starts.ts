// Where the search for clean rows starts. Each start survives a kind of corruption that the others do not.

import { selectRows } from '../../core/derived.ts';
import { diagonal, product, scatter } from '../../core/maps.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { median, orderStatistic } from '../../core/order.ts';
import { Interruption } from '../../core/pacing.ts';
import { randomStream } from '../../core/random.ts';
import { readVector } from '../../core/read-vector.ts';
import { rowDot } from '../../core/rows.ts';
import { unitRows } from '../../core/unit-rows.ts';
import { divided, inverses, multiplied, norm, toResultVector, weightedBy } from '../../core/vector.ts';
import { eliminate } from '../../linalg/eliminate.ts';
import { mapOf } from '../../operators/operator.ts';
import { ruleOf } from '../../trials/methods.ts';
import { withDefaults } from '../../trials/options.ts';
import { runPlanned } from '../../trials/run-trials.ts';
import { storedStudy } from '../../trials/study.ts';
import { limitOf } from '../control/budget.ts';
import type { Fit, Trimming } from './trimming.ts';

/** Quantile 2SRK takes this many steps for each column, over the square of the share that it accepts. */
const STEPS_PER_COLUMN = 50;
const EXACT = {
  /** Exact fits are tried up to this many columns. */
  cols: 20,
  /** Enough are drawn that this many should be to clean rows alone, but no more than `drawn`. */
  clean: 50,
  drawn: 400,
  /** They are scored on this many rows, and the best few are kept. */
  sample: 300,
  kept: 3,
};
const POWER_STEPS = 4;

/** Steps that are too long are passed over, so no size of corruption matters. */
async function quantileStart({ run, equations }: Trimming, matrix: StoredMatrix): Promise<Float64Array> {
  const method = { method: 'quantile-2srk', outliers: equations.outliers } as const;
  const iterations = Math.ceil(
    (STEPS_PER_COLUMN * matrix.cols) / ruleOf(method, matrix.sparse !== undefined).quantile ** 2,
  );
  const settings = withDefaults({
    ...method,
    ...{ trials: 1, iterations, recordEvery: iterations, seed: run.settings.seed },
    // That of the passes, which is never a GPU: one trial is a chain of short steps, and would gain nothing there.
    backend: run.problem.system.A.describe().name,
    // A made-up solution spares it the residuals.
    solution: new Float64Array(matrix.cols),
    onProgress(): void {
      if (limitOf(run.budget.call)) throw new Interruption();
    },
  });
  const study = storedStudy(matrix, toResultVector(equations.b, matrix.parts), settings);
  const { x } = await runPlanned(study, settings);
  return readVector(x, 'x', matrix, 'cols');
}

/** Each x fits as many random rows as A has columns. With few columns, some of those sets are clean. */
function exactFits({ run, equations: { b, outliers } }: Trimming, matrix: StoredMatrix): Float64Array[] {
  const { cols } = matrix;
  const { ids } = unitRows(matrix, run.problem.system.A.rowNorms);
  const random = randomStream(run.settings.seed);
  const draw = (count: number): Uint32Array =>
    new Uint32Array(count).map(() => ids[Math.floor(ids.length * random.uniform())]);
  const sample = ids.length > EXACT.sample ? draw(EXACT.sample) : ids;
  const drawn = Math.min(EXACT.drawn, Math.ceil(EXACT.clean / (1 - outliers) ** cols));
  const [misses, kept] = [new Float64Array(sample.length), Math.ceil((1 - outliers) * sample.length)];
  const fits = Array.from({ length: drawn }, () => {
    const rows = draw(cols);
    const x = eliminate(selectRows(matrix, rows).values, scatter(b.length, rows).transposeTimes(b));
    if (!Number.isFinite(norm(x))) return { x, cost: Infinity };
    for (let i = 0; i < sample.length; i++)
      misses[i] = Math.abs(b[sample[i]] - rowDot(matrix, sample[i], x).re);
    orderStatistic(misses, kept - 1);
    return { x, cost: norm(misses.subarray(0, kept)) };
  });
  return fits
    .sort((first, second) => first.cost - second.cost)
    .slice(0, EXACT.kept)
    .map(({ x }) => x);
}

/** How far each equation lies along the direction in which A's rows, with unit columns, bunch most. */
function bunching(trimming: Trimming): Float64Array {
  const { A } = trimming.run.problem.system;
  const scaled = product(mapOf(A), diagonal(inverses(A.columnNorms)));
  let image = scaled.times(new Float64Array(scaled.cols).map(randomStream(0).normal));
  for (let step = 0; step < POWER_STEPS; step++)
    image = scaled.times(scaled.transposeTimes(divided(image, norm(image) || 1)));
  return trimming.sizes(image);
}

export async function* starts(trimming: Trimming): AsyncGenerator<Fit> {
  const { run, equations } = trimming;
  const { system, start } = run.problem;
  const matrix = system.A.entries?.materialize();
  if (matrix) yield trimming.fitAt(await quantileStart(trimming, matrix));
  const first = trimming.fitAt(start.x);
  yield trimming.refit(first, equations.counted);
  // A long corrupt row would pull the fit onto itself, and so would a bunch of them.
  const lengths = trimming.sizes(
    weightedBy(new Float64Array(equations.b.length).fill(1), system.A.rowNorms as Float64Array),
  );
  const typical = median(lengths.filter((size) => size > 0 && size < Infinity));
  const scales = lengths.map((size) => (size > typical && size < Infinity ? typical / size : 1));
  if (scales.some((scale) => scale < 0.5))
    yield trimming.concentrate(await trimming.refit(first, multiplied(scales, equations.counted)), 2, scales);
  yield trimming.refit(first, trimming.smallest(bunching(trimming)).mask);
  if (matrix?.parts === 1 && matrix.cols <= EXACT.cols)
    for (const x of exactFits(trimming, matrix)) yield trimming.fitAt(x);
}
