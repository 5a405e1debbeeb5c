// What a job would take on the cpu and on a GPU, for `'auto'` to choose by. It goes by the shape of the job alone, so
// that all shards of a study choose alike. `kaczmarz bench` measures each constant beside its value here.
import { meanRowLength, mostRank, type StoredMatrix } from '../core/matrix.ts';
import type { TrialPlan } from './backend.ts';
import { stepWork, totalWork } from './work.ts';

/**
 * In milliseconds. Work is in the units of work.ts. The GPU's are estimates for a modest one, which no hardware has
 * confirmed.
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

/** The cores that a machine is taken to have. */
const CORES = 4;
/** A GPU step of a solve takes this many pairs, in three dispatches. Starting a dispatch costs about ten `gpuStep`. */
const GPU_PAIRS = 1024;
const STEPS_PER_DISPATCH = 10;
/** A GPU's block-parallel steps read this many times the rows that single pairs do. */
const MORE_ROWS = 2;
/** A solve's rows come from main memory, and sparse ones scatter too, which makes their work this much dearer. */
const FROM_MEMORY = { dense: 5, sparse: 15 };
/** What a solve takes: rows for each column of a consistent system, or passes over a damped one. */
const ROWS_PER_COLUMN = 50;
const DAMPED_PASSES = 30;
/** Each further right-hand side that shares a row adds this much of the first one's time. */
const SHARED = 0.3;

export interface Times {
  readonly cpu: number;
  readonly gpu: number;
}

function setUp({ values }: StoredMatrix): number {
  return MODEL.gpuStart + values.length * MODEL.upload;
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

/** For the 2SRK stage, which is all that a GPU takes over. */
export function solveTimes(matrix: StoredMatrix, isDamped: boolean, columns: number): Times {
  const rows = isDamped ? DAMPED_PASSES * matrix.rows : ROWS_PER_COLUMN * mostRank(matrix);
  const windows = isDamped ? DAMPED_PASSES : ROWS_PER_COLUMN / 2;
  const perRow = (meanRowLength(matrix) + 32) * FROM_MEMORY[matrix.sparse ? 'sparse' : 'dense'];
  const work = rows * perRow * (1 + SHARED * (columns - 1));
  const dispatches = (3 * MORE_ROWS * rows) / (2 * GPU_PAIRS);
  const waiting = dispatches * STEPS_PER_DISPATCH * MODEL.gpuStep + windows * MODEL.roundTrip;
  return {
    // The cpu gives each core eight right-hand sides.
    cpu: (work * MODEL.cpuWork) / Math.min(CORES, Math.ceil(columns / 8)),
    gpu: setUp(matrix) + MORE_ROWS * work * MODEL.gpuWork + waiting * Math.ceil(columns / 64),
  };
}
