import type { StoredMatrix } from '../core/matrix.ts';
import type { Sampler, Span } from '../core/sampling.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import type { Floats } from '../core/vector.ts';
import type { Algebra, Block } from './algebra.ts';
import type { DualEngine, DualSystem } from './dual.ts';

export const KERNELS = ['subgroup', 'workgroup', 'thread'] as const;
export type Kernel = (typeof KERNELS)[number];

export const PRECISIONS = ['f32', 'f64'] as const;
export type Precision = (typeof PRECISIONS)[number];

/** What ran a job. */
export interface BackendInfo {
  name: 'webgpu' | 'cpu' | 'reference';
  adapter: string;
  /** False only on a hardware GPU. */
  software: boolean;
  kernel: string;
  /** Why this back end ran. */
  reason: string;
}

export type EngineInfo = Omit<BackendInfo, 'reason'>;

/** Milliseconds that a WebGPU job spent: on the device for `kernel`, and on the host for the others. */
export interface Profile {
  draw?: number;
  upload?: number;
  kernel?: number;
  readback?: number;
}

/** Each back end reads the settings that apply to it. */
export interface EngineOptions {
  readonly device?: GPUDevice;
  readonly kernel?: Kernel;
  readonly rowGenerator?: 'auto' | 'host' | 'device';
  readonly precision?: Precision;
  readonly threads?: number;
  /** The right-hand sides of a solve, if they are known. */
  readonly columns?: number;
  readonly profile?: Profile;
}

/** What a history records: ‖x − solution‖, or the norm of the unit rows' residuals times `weights`. */
type Metric = { readonly solution: Float64Array } | { readonly weights: Float64Array };

/** A system and a method. Its vectors are scaled to about 1, so they are safe to round to float32. */
export interface TrialPlan {
  readonly rows: UnitRows;
  readonly rhs: Float64Array;
  readonly metric: Metric;
  readonly sampler: Sampler;
  readonly trials: number;
  readonly iterations: number;
  readonly recordEvery: number;
  /** A residual is summed in parts of this many rows, so that no piece of work has to walk them all. */
  readonly rowsPerPart: number;
  readonly relaxation: number;
  /** From this step on, a step's rows are projected onto one after another instead of together. */
  readonly switchAt?: number;
  /** Records describe the mean of the iterates after this step: see averaging.ts. */
  readonly averageFrom?: number;
  /** For each unit row, the deviation of the normal noise that each trial adds to its entry of `rhs`. */
  readonly noise?: Float64Array;
}

/** Stands for a step that never comes, in a kernel's 32-bit counters. */
export const NEVER = 2 ** 32 - 1;

/** A trial's state is x, followed by its lag and its anchor if it averages. */
export function stateVectors({ averageFrom }: TrialPlan): number {
  return averageFrom === undefined ? 1 : 3;
}

export function partsPerRecord({ rows, rowsPerPart }: TrialPlan): number {
  return Math.ceil(rows.ids.length / rowsPerPart);
}

/**
 * A span of steps, and the parts of records that fall in it, from part `firstPart` of record `firstRecord` on.
 * Record i follows step min(i · recordEvery, iterations).
 */
export interface Chunk extends Span {
  readonly firstRecord: number;
  readonly firstPart: number;
  readonly parts: number;
  /** Where to put the trials' states at the end of the chunk, as `load` takes them. */
  readonly saveTo?: Float64Array;
}

/** What a piece of work gives back, beside its results. */
export interface Timed {
  /** By the device's own clock, if it has one. */
  readonly milliseconds?: number;
}

export interface ChunkResult extends Timed {
  /** The norm of each part, by trial and then part. */
  readonly errors: Floats;
}

/** Holds a system and advances one batch of trials at a time. */
export interface TrialEngine {
  readonly info: EngineInfo;
  readonly precision: Precision;
  /** The most trials in a batch. */
  readonly capacity: number;
  /** Whether it draws its own row indices, so that a chunk need not hold them. */
  readonly drawsRows: boolean;
  /**
   * How many full-sized chunks to queue, so that the engine is busy while results come back. It is 1 for an engine on
   * the calling thread.
   */
  readonly inFlight: number;
  load(states: Float64Array, trials: number): void;
  /** May be called again before it settles; chunks keep their order. */
  advance(chunk: Chunk): Promise<ChunkResult>;
  close(): void;
}

/** Where some steps of a solve ended, and what they met. */
export interface Advance extends Timed {
  readonly x: Float64Array;
  /** For each step, the sum of |b_r − a_r·x|² over its rows. */
  readonly residuals: Floats;
  /** The least ‖q‖² of any step, where q is the difference of its two unit rows. A step magnifies errors by 1/‖q‖. */
  readonly smallestGap: number;
  /** Where the same steps took the probe, if one is carried. */
  readonly probe?: Float64Array;
}

/**
 * The row indices of some steps of a solve. A window is a stretch of steps that is long enough to judge progress by.
 */
export interface Submission {
  readonly picks: Uint32Array;
  readonly endsWindow: boolean;
}

export interface Pipelined {
  /** Announces the next calls of `advance`, in order, so that a device can start on them. `begin` cancels them. */
  expect?(submissions: readonly Submission[]): void;
}

/**
 * Takes block-parallel steps on one system, for any right-hand side. Such a step works out `pairs` row pairs at the
 * same x, and combines them into one move.
 */
export interface SolveEngine extends Pipelined {
  readonly info: EngineInfo;
  readonly precision: Precision;
  readonly pairs: number;
  /** The fewest steps that repay a call of `advance`. */
  readonly minSteps: number;
  /** Starts afresh, with no momentum. Both vectors are about 1 in size. */
  begin(rhs: Float64Array, x: Float64Array): void;
  /** Starts a second iterate with b = 0, or drops it. Offered where it can share the rows of the first cheaply. */
  carry?(probe: Float64Array | undefined): void;
  /** Takes a step for each `pairs` pairs of row indices. */
  advance(picks: Uint32Array): Promise<Advance>;
  /**
   * The same rows with damping and bounds, for up to `columns` right-hand sides. Close it before the next is opened.
   */
  openDual(system: DualSystem, columns: number): Promise<DualEngine>;
  close(): void;
}

/** A vector y with an entry for each row of WA, for a diagonal W. It stays on the back end between passes. */
export interface RowVector {
  /** y = keep·y + WAx, in one pass over A that also gives ‖y‖ and AᴴWy. With no x, y stays as it is. */
  sweep(x?: Float64Array, keep?: number): { size: number; adjoint: Float64Array };
  read(): Float64Array;
}

/** How to hand over unit rows in float32, as the shaders read them. */
export interface Packing {
  /** Ranges of unit rows. */
  readonly pieces: readonly [number, number][];
  /** The floats that all rows before this one take, with their padding. */
  floatsBefore(row: number): number;
  /** `floats` starts with that piece, and is good until this returns. */
  take(piece: number, floats: Float32Array): void;
}

/** A matrix on a back end, with float64 passes over the whole of it. */
export interface HeldMatrix {
  readonly rowNorms: Float64Array;
  /** Once for each float of a row. */
  readonly columnNorms: Float64Array;
  readonly algebra: Algebra;
  /** What runs the passes and the algebra. */
  describe(): EngineInfo;
  /** Good until the next call. `weights` is the diagonal of W, by default all ones. */
  rowVector(y: Float64Array, weights?: Float64Array): RowVector;
  /** A times each vector, or Aᴴ if `transposed`. Offered where that is faster than a pass for each. */
  products?(vectors: readonly Float64Array[], transposed: boolean): Float64Array[];
  /** Adds the outer products of rows `from` to `to`, taken as plain floats, to the upper triangle of `out`. */
  addGram(out: Block, from: number, to: number): void;
  /** Adds a sketch of WA to the column `out`, row by row. It has a section of `size` rows for each key. */
  addSketch(out: Block, keys: readonly number[], size: number, weights?: Float64Array): void;
  /** Offered where it is faster than plain TypeScript. */
  packRows?(rows: UnitRows, packing: Packing): void;
  /** `pairs` defaults to what suits the shape and the adapter. */
  openSolve(rows: UnitRows, pairs?: number): Promise<SolveEngine>;
  close(): void;
}

/** A job gives up after this many losses of its device with no progress between them. */
export const MAX_DEVICE_LOSSES = 3;

export interface Backend {
  openTrials(plan: TrialPlan): Promise<TrialEngine>;
  /** Throws for NaN or infinity in A. */
  hold(matrix: StoredMatrix): Promise<HeldMatrix>;
}

/** No chunk holds more row indices or records than this, so memory does not grow with the length of a run. */
export const MAX_CHUNK_WORDS = 2 ** 21;

/** The most row indices and records that a chunk of `trials` trials can hold. */
export function chunkWords(plan: TrialPlan, trials: number): { picks: number; errors: number } {
  return {
    picks: Math.min(MAX_CHUNK_WORDS, trials * plan.iterations * plan.sampler.rowsPerStep),
    errors: Math.min(
      MAX_CHUNK_WORDS,
      trials * (Math.ceil(plan.iterations / plan.recordEvery) + 1) * partsPerRecord(plan),
    ),
  };
}

/**
 * ‖a_r − σ·a_s‖² of unit rows at or below which the difference is rounding error.
 * Such a direction is dropped, which leaves a plain Kaczmarz step.
 */
export const PARALLEL_GAP = { f32: 1e-10, f64: 1e-26 } as const;

/** A block-parallel step leaves out a direction with less than this share of its square outside the others. */
export const DEPENDENT_PIVOT = 1e-4;

/** It also leaves out one whose terms cancel to this share of their squares, which only noise can cause. */
export const CANCELLED_SHARE = 1e-6;

/** The most steps in one call of a solve engine. */
export function maxSolveSteps(pairs: number): number {
  return Math.min(4096, Math.ceil(2 ** 18 / pairs));
}
