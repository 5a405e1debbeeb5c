// Finds the corrupt rows: least trimmed squares from several starts, and then every row that the best fit explains.

import { holdOnHost } from '../../../backends/host.ts';
import { selectRows } from '../../../core/derived.ts';
import { diagonal, indices, scatter } from '../../../core/maps.ts';
import type { StoredMatrix } from '../../../core/matrix.ts';
import { median } from '../../../core/order.ts';
import { randomStream } from '../../../core/random.ts';
import { countNonzero, distance, divided, inverses, norm, plusScaled } from '../../../core/vector.ts';
import { residentVectorOf } from '../../../operators/operator.ts';
import { storedOperator } from '../../../operators/stored.ts';
import { Measurements } from '../../accuracy/conditioning.ts';
import { type RowChoice, trust } from '../../accuracy/trust.ts';
import { Run } from '../../control/run.ts';
import { Problem } from '../../problem/problem.ts';
import { System } from '../../problem/system.ts';
import { starts } from './starts.ts';
import { type Fit, type Mask, openTrimming, type TrimmedRows, Trimming } from './trimming.ts';

/** Refits of each start, and of the best of them. */
const REFITS = { each: 2, best: 50 };
const FINALISTS = 3;
const RIVAL_WEIGHT = 0.03;
/** A dense A that is some times taller than this is first searched by a sample. That stands if it shows no bad sign. */
const SAMPLE = { least: 1500, perColumn: 20, saving: 3 };
/** A normal residual is within this many times the median one, 99.7 times in 100. */
const CUT = 3 / 0.6745;
const RECOUNTS = 3;
const SETTLED = 0.003;
const POWER_STEPS = 6;
/** The rounding error in a fit is some times that in one residual. */
const ROUNDING_MARGIN = 100;

function within(sizes: Float64Array, mask: Mask): Float64Array {
  const kept = new Float64Array(countNonzero(mask));
  for (let i = 0, k = 0; i < mask.length; i++) if (mask[i]) kept[k++] = sizes[i];
  return kept;
}

/** The largest residual that counts as clean. A fit makes its own residuals a little too small. */
function cutFor(trimming: Trimming, fit: Fit, mask: Mask, rank: number): number {
  const misses = within(fit.misses, mask);
  const typical = median(misses) * Math.sqrt(misses.length / Math.max(1, misses.length - rank));
  return Math.max(CUT * typical, ROUNDING_MARGIN * trimming.rounding(fit, mask));
}

/** The most that some equations hold of any one direction of x, as a share of what all hold. */
function largestShare(trimming: Trimming, mask: Mask): number {
  const { operator } = trimming.run.problem.system;
  const [part, weights] = trimming.weighted(mask);
  weights.fill(0, trimming.run.problem.system.A.rows);
  const inverse = trimming.factor?.factor.inverse ?? diagonal(inverses(operator.columnNorms));
  const image = residentVectorOf(part, new Float64Array(trimming.rhs.length));
  let direction: Float64Array = new Float64Array(inverse.cols).map(randomStream(0).normal);
  for (let step = 1; step < POWER_STEPS; step++)
    direction = inverse.transposeTimes(
      image.sweep(inverse.times(divided(direction, norm(direction) || 1)), 0).adjoint,
    );
  const x = inverse.times(direction);
  return (image.sweep(x, 0).size / norm(operator.multiply([x])[0])) ** 2 || 0;
}

async function finalists(trimming: Trimming): Promise<Fit[]> {
  const [{ count }, { counted }] = [trimming, trimming.equations];
  const byCost = (fits: Fit[]): Fit[] =>
    fits
      .map((fit) => ({ fit, cost: trimming.cost(fit) }))
      .sort((a, b) => a.cost - b.cost)
      .map(({ fit }) => fit);
  const [tried, ended]: Fit[][] = [[], []];
  for await (const start of starts(trimming)) {
    tried.push(await trimming.concentrate(start, REFITS.each));
  }
  // A rival would fit the rows that the best so far leaves out, so they get most of the weight.
  const [leader] = byCost(tried);
  const weights = trimming
    .smallest(leader.misses)
    .mask.map((isIn, i) => counted[i] * (isIn ? RIVAL_WEIGHT : 1));
  tried.push(await trimming.concentrate(await trimming.refit(leader, weights), REFITS.each));
  for (const fit of byCost(tried)) {
    // One that misses each row by about as much as an earlier one leads to the same place.
    const near = trimming.cost(fit) + ROUNDING_MARGIN * trimming.rounding(fit, counted) * Math.sqrt(count);
    if (ended.length < FINALISTS && ended.every(({ residual }) => distance(residual, fit.residual) > near))
      ended.push(await trimming.concentrate(fit, REFITS.best));
  }
  return byCost(ended);
}

/** Takes back every row that the best fit explains, and gathers the signs by which that choice is judged. */
async function choose(trimming: Trimming, [best, ...others]: Fit[]): Promise<RowChoice> {
  const { count, trusted, run, factor, equations } = trimming;
  const { A } = run.problem.system;
  const rank = Math.min(factor?.rank ?? A.cols, count) / (A.rows / equations.counted.length);

  let [fit, kept, cut] = [best, trimming.smallest(best.misses).mask, 0];
  for (let recount = 0; recount < RECOUNTS; recount++) {
    fit = await trimming.refit(fit, kept);
    cut = cutFor(trimming, fit, kept, rank);
    const [before, { misses }] = [kept, fit];
    kept = misses.map((miss) => Number(miss <= cut));
    // So few rows hardly move the fit.
    if (distance(kept, before) ** 2 <= SETTLED * count) break;
  }
  const leftOut = plusScaled(equations.counted, -1, kept);
  const rivals = others.map((other) => ({
    misfit: trimming.cost(other) / Math.max(trimming.cost(best), ((cut / CUT) * Math.sqrt(trusted)) / 2),
    misses: within(fit.misses, trimming.smallest(other.misses).mask),
  }));
  const rhs = within(trimming.sizes(equations.b), kept);
  return {
    leftOut: Array.from(indices(0, kept.length).filter((i) => leftOut[i] > 0)),
    ...{ count, trusted, rank, cut, rivals },
    misses: within(fit.misses, leftOut),
    typicalMiss: cut / CUT,
    typicalRhs: median(rhs),
    lostShare: countNonzero(leftOut) && largestShare(trimming, leftOut),
  };
}

/** The local minima of a sample of the rows, as fits to all. Gives nothing if the sample misses a direction. */
async function chooseBySample(
  run: Run,
  equations: TrimmedRows,
  matrix: StoredMatrix,
  size: number,
): Promise<RowChoice | undefined> {
  const random = randomStream(run.settings.seed);
  // One row from each of many stretches, so that no pattern in the order of the rows matters.
  const rows = indices(0, size).map((i) => Math.floor(((i + random.uniform()) * matrix.rows) / size));
  const [part, { parts }] = [selectRows(matrix, rows), matrix];
  const b = new Float64Array(size * parts).map(
    (_, k) => equations.b[rows[Math.floor(k / parts)] * parts + (k % parts)],
  );
  const held = await holdOnHost(part, {});
  try {
    const system = new System(storedOperator(part, held));
    const problem = new Problem(system, { b, x0: run.problem.x0 }, run.problem.goal);
    const counted = scatter(matrix.rows, rows).transposeTimes(equations.counted);
    // A sample can hold more than its share of the corrupt rows.
    const outliers = Math.min(0.5, equations.outliers + 1 / Math.sqrt(size));
    const sample = await openTrimming(
      new Run(problem, new Measurements(system), run.settings, run.budget, run.log),
      { b, counted, outliers },
    );
    if (sample.factor?.rank !== matrix.cols || 2 * sample.count < size) return undefined;
    const whole = new Trimming(run, equations, sample.factor);
    return await choose(
      whole,
      (await finalists(sample)).map(({ x }) => whole.fitAt(x)),
    );
  } finally {
    held.close();
  }
}

export async function searchRows(run: Run, equations: TrimmedRows): Promise<RowChoice> {
  const { A, damping } = run.problem.system;
  const [matrix, size] = [A.entries?.materialize(), Math.max(SAMPLE.least, SAMPLE.perColumn * A.cols)];
  const maySample =
    matrix &&
    !matrix.sparse &&
    !damping &&
    A.rows === equations.counted.length &&
    A.rows >= SAMPLE.saving * size;
  const quick = maySample ? await chooseBySample(run, equations, matrix, size) : undefined;
  if (quick && trust(quick).warnings.length === 0) return quick;
  const trimming = await openTrimming(run, equations);
  return choose(trimming, await finalists(trimming));
}
