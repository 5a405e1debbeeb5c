// The one cost model: what sizes pieces of work, orders the stages of a solve, and chooses a back end. Work is counted
// in multiply-adds on data that is in the cache. It comes from the shape of a job alone, never from a clock or the
// number of threads, so that a seed repeats a run and all shards of a study choose alike.

import { floatCount, meanRowLength, mostRank, rowStart, type Structure, widthOf } from '../core/matrix.ts';
import type { Precision } from '../core/precision.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import { partsPerRecord, type TrialPlan } from './trials.ts';

/**
 * In milliseconds. The GPU's are estimates for a modest one, which no hardware has confirmed. `kaczmarz bench`
 * measures each.
 */
export const MODEL = {
  /** A unit of work on one core. */
  cpuWork: 2e-7,
  /** The same on a GPU that has enough to do. */
  gpuWork: 5e-9,
  /** A step of a trial on a GPU, however few trials there are. */
  gpuStep: 1e-3,
  /** Getting a device and compiling the shaders. */
  gpuStart: 300,
  /** Converting and uploading one number of A. */
  upload: 3e-6,
  /** Submitting work and reading its result. */
  roundTrip: 2,
} as const;

/** Work that nobody would miss: 2 ms. */
export const NEGLIGIBLE = 1e7;
/** A flop within a product of matrices. */
const FLOP = 1 / 6.4;
/** The fixed cost of touching a row: its index, its right-hand side, a reduction. */
const ROW_OVERHEAD = 32;
/** To make a row costs this many times as much as to step on it. */
const FRESH_ROW = { uniform: 2, normal: 6 };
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
export function stepWork({ sampler: { rowsPerStep }, rows, rule, fresh }: TrialPlan): number {
  // A block is made orthogonal row against row, and each row of a greedy sample meets the first one chosen.
  const reads = rule.chosen > 2 || rule.name === 'greedy' ? rule.chosen : 1;
  const toMake = fresh ? FRESH_ROW[fresh.isNormal ? 'normal' : 'uniform'] : 0;
  return rowsPerStep * (reads + toMake) * rowWork(rows);
}

export function totalWork(plan: TrialPlan): number {
  const recordWork = partsPerRecord(plan) * partWork(plan);
  return plan.trials * plan.iterations * (stepWork(plan) + recordWork / plan.recordEvery);
}

/** A product with A and one with Aᴴ, in one reading of the rows from main memory. */
export function passWork(matrix: Structure): number {
  const perFloat = matrix.sparse ? 7.5 : 1.5 * matrix.parts;
  return perFloat * floatCount(matrix) + 15 * matrix.rows + 60 * widthOf(matrix) + 15_000;
}

/** One pair of a solve's 2SRK. Its rows come from main memory, in no order. */
export function pairWork(matrix: Structure): number {
  return 200 + (matrix.sparse ? 50 : 7.5 * matrix.parts) * meanRowLength(matrix);
}

export function gramWork(matrix: Structure): number {
  if (!matrix.sparse) return matrix.rows * (widthOf(matrix) + 8) ** 2 * FLOP;
  let products = 0;
  for (let row = 0; row < matrix.rows; row++)
    products += (rowStart(matrix, row + 1) - rowStart(matrix, row)) ** 2;
  return 5 * products * matrix.parts ** 2;
}

export function choleskyWork(width: number): number {
  return (width ** 3 / 3) * FLOP + 40 * width ** 2;
}

export function qrWork(rows: number, cols: number): number {
  const [short, long] = [Math.min(rows, cols), Math.max(rows, cols)];
  // A wide matrix has its row space factored too.
  return (rows < cols ? 3 : 1) * (2 * short ** 2 * (long - short / 3) * FLOP + 50 * rows * cols + 500 * rows);
}

/** The cores that a machine is taken to have. */
const CORES = 4;
/** A GPU step of a solve takes this many pairs, in three dispatches. Starting a dispatch costs about ten `gpuStep`. */
const GPU_PAIRS = 1024;
const STEPS_PER_DISPATCH = 10;
/** A GPU's block-parallel steps read this many times the rows that single pairs do. */
const MORE_ROWS = 2;
/** What a solve takes: rows for each column of a consistent system, or passes over a damped one. */
const ROWS_PER_COLUMN = 50;
export const DAMPED_PASSES = { least: 12, typical: 30 };
/** The steps of LSQR on a well-conditioned A, and the passes that stay on the host if a GPU takes those in float64. */
const LSQR_PASSES: Record<Precision, number> = { f32: 30, f64: 60 };
const REFINEMENTS = 4;
/** To copy A for the cpu, in passes. Float32 has to be widened first. */
const HOLD_PASSES: Record<Precision, number> = { f32: 8, f64: 4 };
/** Passes wait for memory, so more cores than this gain nothing. */
const PASS_CORES = 2;
/** Against `MODEL.upload`: to upload floats as they are, and to upload a sparse A with its transpose. */
const RAW_UPLOAD = 0.2;
const SPARSE_UPLOADS = 10;
/** A guess at how much faster a GPU steps than the host. */
export const HARDWARE_SPEEDUP = 10;
/** Each further right-hand side that shares a row adds this much of the first one's time. */
const SHARED = 0.3;

export interface Times {
  readonly cpu: number;
  readonly gpu: number;
}

function setUp(matrix: Structure): number {
  return MODEL.gpuStart + floatCount(matrix) * MODEL.upload;
}

export function trialTimes(plan: TrialPlan): Times {
  const work = totalWork(plan);
  // One team walks a trial from end to end, up to a thousand floats at a time.
  const walk = (MODEL.gpuStep * work) / plan.trials / Math.min(stepWork(plan), 2048);
  return {
    cpu: (work * MODEL.cpuWork) / Math.min(CORES, plan.trials),
    gpu: setUp(plan.rows.matrix) + Math.max(work * MODEL.gpuWork, walk),
  };
}

/** For the 2SRK stage. */
function kaczmarzTimes(matrix: Structure, isDamped: boolean, columns: number): Times {
  const rows = isDamped ? DAMPED_PASSES.typical * matrix.rows : ROWS_PER_COLUMN * mostRank(matrix);
  const windows = isDamped ? DAMPED_PASSES.typical : ROWS_PER_COLUMN / 2;
  const work = (rows / 2) * pairWork(matrix) * (1 + SHARED * (columns - 1));
  const dispatches = (3 * MORE_ROWS * rows) / (2 * GPU_PAIRS);
  const waiting = dispatches * STEPS_PER_DISPATCH * MODEL.gpuStep + windows * MODEL.roundTrip;
  return {
    // The cpu gives each core eight right-hand sides.
    cpu: (work * MODEL.cpuWork) / Math.min(CORES, Math.ceil(columns / 8)),
    gpu: MORE_ROWS * work * MODEL.gpuWork + waiting * Math.ceil(columns / 64),
  };
}

/** Without damping, A is taken to need LSQR after 2SRK, as measured data do. */
export function solveTimes(
  matrix: Structure,
  isDamped: boolean,
  columns: number,
  precision: Precision = 'f64',
): Times {
  const [isResident, pass] = [precision === 'f32', passWork(matrix)];
  const steps = kaczmarzTimes(matrix, isDamped, columns);
  const onHost = (passes: number): number => (passes * pass * MODEL.cpuWork) / PASS_CORES;
  const passes = isDamped ? 0 : LSQR_PASSES[precision];
  const onGpu =
    passes * (pass * MODEL.gpuWork + 3 * STEPS_PER_DISPATCH * MODEL.gpuStep) + 4 * MODEL.roundTrip;
  const holding = onHost(HOLD_PASSES[precision]);
  // The cpu can factor a narrow A instead.
  const byFactor = matrix.sparse ? Infinity : REFINEMENTS + gramWork(matrix) / pass;
  const cpu = holding + steps.cpu + onHost(Math.min(passes, byFactor));
  if (!isResident)
    return { cpu, gpu: setUp(matrix) + holding + steps.gpu + onGpu + onHost(Math.min(passes, REFINEMENTS)) };
  // Each right-hand side is solved alone. Only a sparse A has to be rearranged on the host.
  const upload = floatCount(matrix) * MODEL.upload * (matrix.sparse ? SPARSE_UPLOADS : RAW_UPLOAD);
  return { cpu, gpu: MODEL.gpuStart + upload + columns * (kaczmarzTimes(matrix, isDamped, 1).gpu + onGpu) };
}

/** For work that any number of cores can share, and that takes a GPU this many dispatches and an upload of `floats`. */
export function parallelTimes(work: number, dispatches: number, floats = 0): Times {
  const setUp =
    MODEL.gpuStart + floats * MODEL.upload * RAW_UPLOAD + dispatches * STEPS_PER_DISPATCH * MODEL.gpuStep;
  return { cpu: (work * MODEL.cpuWork) / CORES, gpu: setUp + work * MODEL.gpuWork };
}
