// Rough costs of trials, in multiply-adds, for sizing chunks and choosing where to run.
import { meanRowLength, widthOf } from '../core/matrix.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import { partsPerRecord, type TrialPlan } from './backend.ts';

/** The fixed cost of touching a row: its index, its right-hand side, a reduction. */
const ROW_OVERHEAD = 32;
/** What one team of the slowest driver walks in a few milliseconds. */
const MAX_PART_WORK = 2 ** 18;

function rowWork({ matrix }: UnitRows): number {
  return meanRowLength(matrix) + ROW_OVERHEAD;
}

/** It follows from the shape alone, so that the bits of a residual do too. */
export function residualRowsPerPart(rows: UnitRows): number {
  return Math.min(rows.ids.length, Math.ceil(MAX_PART_WORK / rowWork(rows)));
}

/** One part of a record of one trial. */
export function partWork({ metric, rows, rowsPerPart, averageFrom }: TrialPlan): number {
  const walk = 'solution' in metric ? widthOf(rows.matrix) : (rowsPerPart * rowWork(rows)) / 2;
  return walk + (averageFrom === undefined ? 0 : 3 * widthOf(rows.matrix));
}

/** One step of one trial. */
export function stepWork({ sampler: { rowsPerStep }, rows }: TrialPlan): number {
  // A block is made orthogonal row against row.
  return (rowsPerStep > 2 ? rowsPerStep ** 2 : rowsPerStep) * rowWork(rows);
}

export function totalWork(plan: TrialPlan): number {
  const recordWork = partsPerRecord(plan) * partWork(plan);
  return plan.trials * plan.iterations * (stepWork(plan) + recordWork / plan.recordEvery);
}
