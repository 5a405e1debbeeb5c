// Finds the corrupt rows: least trimmed squares from several starts, and then every row that the best fit explains.

import { holdOnHost } from '../../backends/host.ts';
import { selectRows } from '../../core/derived.ts';
import { indices, scatter } from '../../core/maps.ts';
import type { StoredMatrix } from '../../core/matrix.ts';
import { randomStream } from '../../core/random.ts';
import { storedOperator } from '../../operators/stored.ts';
import { Measurements } from '../accuracy/conditioning.ts';
import { type RowChoice, trust } from '../accuracy/trust.ts';
import { Run } from '../control/run.ts';
import { Problem } from '../problem/problem.ts';
import { System } from '../problem/system.ts';
import { choose } from './choice.ts';
import { finalists } from './finalists.ts';
import { openTrimming, type TrimmedRows, Trimming } from './trimming.ts';

/**
 * A dense A is first searched by a sample of this many rows, if it has `saving` times as many. That choice stands if it
 * shows no bad sign.
 */
const SAMPLE = { least: 1500, perColumn: 20, saving: 3 };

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
