// Puts the system of a study into an arena.

import { CORRUPTION, type FreshProblem } from '../../core/fresh.ts';
import { indices } from '../../core/maps.ts';
import { rowStart } from '../../core/matrix.ts';
import type { Precision } from '../../core/precision.ts';
import { writeUnitRow } from '../../core/unit-rows.ts';
import { PARALLEL_SEPARATION } from '../backend.ts';
import type { TrialPlan } from '../trials.ts';
import type { Arena, Fields } from './arena.ts';
import { FLOAT_ARRAY, layOutMatrix, type MatrixLayout } from './layout.ts';

/** From assembly/trials.ts: the trials in hand, and the most steps and rows that it draws for each at a time. */
const [TOGETHER, DRAWN_STEPS, DRAWN_ROWS] = [2, 64, 512];
/** A trial's fresh rows are kept while all fit in this much. Otherwise only a few steps' are, in a sixteenth of it. */
const KEPT_BYTES = 2 ** 19;

function drawnSteps({ sampler }: TrialPlan, rows: number = DRAWN_ROWS): number {
  return Math.max(
    1,
    Math.min(DRAWN_STEPS, 4 * Math.floor(Math.min(rows, DRAWN_ROWS) / sampler.rowsPerStep / 4)),
  );
}

/** A table of the gaps of all pairs saves a quarter of a step, for as long as a core's own cache can hold it. */
const MAX_TABULATED_ROWS = 512;

interface LoadedSystem
  extends Pick<
    Fields<'Trials'>,
    'system' | 'solution' | 'weights' | 'gaps' | 'scratch' | 'fresh' | 'drawnSteps'
  > {
  readonly layout: MatrixLayout;
}

function tabulatesGaps({ rows: { matrix, ids }, rule, trials, iterations }: TrialPlan): boolean {
  const isFused = rule.chosen === 2 && rule.name !== 'greedy' && !matrix.sparse && matrix.parts === 1;
  const fits = ids.length <= MAX_TABULATED_ROWS && matrix.cols <= 4096;
  return isFused && fits && trials * iterations > 4 * ids.length ** 2;
}

function loadStored(arena: Arena, plan: TrialPlan, precision: Precision): LoadedSystem {
  const { rows, rhs, metric, noise } = plan;
  const { matrix, ids } = rows;
  const type = FLOAT_ARRAY[precision];
  const layout = layOutMatrix(arena, matrix, precision);
  const values = arena.view<Float32Array | Float64Array>(type, layout.values, layout.valueCount);
  if (layout.valueCount > matrix.values.length) values.fill(0);
  if (matrix.sparse)
    arena.view(Uint32Array, layout.columns, matrix.sparse.indices.length).set(matrix.sparse.indices);
  ids.forEach((id, i) => {
    writeUnitRow(rows, i, values, matrix.sparse ? rowStart(matrix, id) * matrix.parts : id * layout.stride);
  });
  let solution = 0;
  if ('solution' in metric) {
    solution = arena.zeros(layout.vectorBytes);
    arena.view<Float32Array | Float64Array>(type, solution, layout.stride).set(metric.solution);
  }
  const vectors = { rhs: arena.copyOf(rhs), noise: noise ? arena.copyOf(noise) : 0 };
  const scales = new Float64Array(ids.length).fill(1);
  const system = layout.withUnitRows(ids, scales, {
    ...vectors,
    parallelSeparation: PARALLEL_SEPARATION[precision],
  });
  const gaps = tabulatesGaps(plan) ? arena.allocate(4 * ids.length * (ids.length + 1)) : 0;
  if (gaps) arena.kernels.tabulateGaps(system, precision === 'f32', gaps);
  const weights = 'weights' in metric ? arena.copyOf(metric.weights) : 0;
  return {
    layout,
    system,
    gaps,
    solution,
    weights,
    scratch: arena.zeros(layout.vectorBytes),
    fresh: 0,
    drawnSteps: drawnSteps(plan),
  };
}

function loadFresh(arena: Arena, plan: TrialPlan, fresh: FreshProblem, precision: Precision): LoadedSystem {
  const { cols } = plan.rows.matrix;
  const fitting = KEPT_BYTES / (cols * FLOAT_ARRAY[precision].BYTES_PER_ELEMENT);
  const keepsAll = fresh.rows <= fitting;
  const steps = drawnSteps(plan, keepsAll ? DRAWN_ROWS : fitting / 16);
  const slots = keepsAll ? fresh.rows : steps * plan.sampler.rowsPerStep;
  const rows = TOGETHER * slots;
  const layout = layOutMatrix(arena, { ...plan.rows.matrix, rows }, precision);
  const { vectorBytes } = layout;
  arena.kernels.clear(layout.values, rows * vectorBytes);
  const more = { rhs: arena.zeros(8 * rows), parallelSeparation: PARALLEL_SEPARATION[precision] };
  const room = { slots, isMade: keepsAll ? arena.zeros(rows) : 0, floats: arena.zeros(vectorBytes + 32) };
  return {
    layout,
    system: layout.withUnitRows(indices(0, rows), new Float64Array(rows).fill(1), more),
    fresh: arena.record('Fresh', { ...fresh, ...room, cols, corruption: CORRUPTION }),
    drawnSteps: steps,
    solution: arena.zeros(TOGETHER * vectorBytes),
    scratch: arena.zeros(vectorBytes),
    gaps: 0,
    weights: 0,
  };
}

export function loadSystem(arena: Arena, plan: TrialPlan, precision: Precision): LoadedSystem {
  return plan.fresh ? loadFresh(arena, plan, plan.fresh, precision) : loadStored(arena, plan, precision);
}
