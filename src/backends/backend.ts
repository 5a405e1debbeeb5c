import type { Sampler, Span } from '../core/sampling.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import type { Floats } from '../core/vector.ts';

export const KERNELS = ['subgroup', 'workgroup', 'thread'] as const;
export type Kernel = (typeof KERNELS)[number];

/** What ran a job. */
export interface BackendInfo {
  name: 'webgpu' | 'reference';
  adapter: string;
  /** False only on a hardware GPU. */
  software: boolean;
  kernel: string;
}

/** What a history records: ‖x − solution‖, or the norm of the unit rows' residuals times `weights`. */
export type Metric = { readonly solution: Float64Array } | { readonly weights: Float64Array };

/** A system and a method. Its vectors are scaled to about 1, so they are safe to round to float32. */
export interface TrialPlan {
  readonly rows: UnitRows;
  readonly rhs: Float64Array;
  readonly metric: Metric;
  readonly sampler: Sampler;
  readonly trials: number;
  readonly iterations: number;
  readonly recordEvery: number;
}

/** A span of steps, and the records that fall in it. Record i follows step min(i · recordEvery, iterations). */
export interface Chunk extends Span {
  readonly firstRecord: number;
  readonly records: number;
  /** Whether to read the iterates back too. */
  readonly checkpoint: boolean;
}

export interface ChunkResult {
  /** By trial, then record. */
  readonly errors: Floats;
  /** By trial, as `load` takes them. */
  readonly iterates?: Float64Array;
}

/** Holds a system and advances one batch of trials at a time. */
export interface TrialEngine {
  readonly info: BackendInfo;
  /** The most trials in a batch. */
  readonly capacity: number;
  load(iterates: Float64Array, trials: number): void;
  /** May be called again before it settles. Chunks run in the order of the calls. */
  advance(chunk: Chunk): Promise<ChunkResult>;
  close(): void;
}

export interface Backend {
  openTrials(plan: TrialPlan): Promise<TrialEngine>;
}

/** No chunk holds more row indices or records than this, so memory does not grow with the length of a run. */
export const MAX_CHUNK_WORDS = 2 ** 21;

/**
 * ‖a_r − σ·a_s‖² of unit rows at or below which the difference is rounding error (some tens of ulps).
 * Such a direction is dropped, which leaves a plain Kaczmarz step.
 */
export const PARALLEL_GAP = { f32: 1e-12, f64: 1e-26 } as const;
