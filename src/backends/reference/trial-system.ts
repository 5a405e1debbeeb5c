import { type FreshProblem, freshRow, freshSolution } from '../../core/fresh.ts';
import { indices } from '../../core/maps.ts';
import { drawNormal, NORMAL_DRAWS, type StreamKey, streamKey } from '../../core/random.ts';
import { scaled } from '../../core/scalar.ts';
import { norm } from '../../core/vector.ts';
import type { TrialPlan } from '../trials.ts';
import { Equations } from './equations.ts';

/** The system of one trial. */
export interface TrialSystem {
  readonly equations: Equations;
  readonly solution?: Float64Array;
  /** Gives the numbers by which `equations` knows these rows, until the next call. */
  take(rows: Uint32Array): number[];
}

function freshSystem(fresh: FreshProblem, key: StreamKey, count: number, cols: number): TrialSystem {
  const solution = freshSolution(fresh, key, cols);
  const [values, norms, rhs] = [count * cols, count, count].map((length) => new Float64Array(length));
  const take = (row: number, place: number): number => {
    const entries = values.subarray(place * cols, (place + 1) * cols);
    const entry = freshRow(fresh, key, row, solution, entries);
    norms[place] = norm(entries) || 1;
    rhs[place] = entry / norms[place];
    return place;
  };
  const rows = { matrix: { rows: count, cols, parts: 1, values }, ids: indices(0, count), norms } as const;
  return { equations: new Equations(rows, rhs), solution, take: (drawn) => Array.from(drawn, take) };
}

export function trialSystem(
  { rows, rhs, noise, metric, sampler, fresh }: TrialPlan,
  trial: number,
): TrialSystem {
  const key = streamKey(sampler.seed, trial);
  if (fresh) return freshSystem(fresh, key, sampler.rowsPerStep, rows.matrix.cols);
  const equations = new Equations(rows, rhs);
  equations.shift =
    noise && ((r) => scaled(drawNormal(key, NORMAL_DRAWS.noise, r, rows.matrix.parts), noise[r]));
  return {
    equations,
    solution: 'solution' in metric ? metric.solution : undefined,
    take: (drawn) => [...drawn],
  };
}
