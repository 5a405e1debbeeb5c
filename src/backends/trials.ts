// What a back end is given to run trials, and what it gives back.
import type { FreshProblem } from '../core/fresh.ts';
import { widthOf } from '../core/matrix.ts';
import type { Precision } from '../core/precision.ts';
import type { Sampler, Span } from '../core/sampling.ts';
import type { UnitRows } from '../core/unit-rows.ts';
import type { Floats } from '../core/vector.ts';
import type { EngineInfo } from './engine.ts';
import type { Stepper, Timed } from './stepper.ts';

/** What a history records: ‖x − solution‖, or the norm of the unit rows' residuals times `weights`. */
type Metric = { readonly solution: Float64Array } | { readonly weights: Float64Array };

/** What a step does with the rows that were drawn. Each language has a file for each: see reference/rules. */
export const RULES = ['all', 'greedy', 'quantile-row', 'quantile-pair'] as const;

export interface Rule {
  readonly name: (typeof RULES)[number];
  /** How many of the rows it steps on. */
  readonly chosen: number;
  /** For a quantile rule, the share of steps that it means to take. */
  readonly quantile: number;
}

/**
 * The quantile rule for pairs keeps a limit on the length of a step. It moves that by this share at each step, and
 * starts it at the shortest of a few steps that are not taken. It never falls to 0, which stands for no limit yet.
 */
export const LIMIT = { rate: 0.05, warmUp: 8, least: 1e-30 } as const;

/** A system and a method. Its vectors are scaled to about 1, so they are safe to round to float32. */
export interface TrialPlan {
  /** With `fresh`, it only has the shape of a row, and `rhs` and the solution are not read. */
  readonly rows: UnitRows;
  readonly fresh?: FreshProblem;
  readonly rhs: Float64Array;
  readonly metric: Metric;
  readonly sampler: Sampler;
  readonly rule: Rule;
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

/** Whether the rule keeps a number from one step to the next. */
export function remembers({ rule }: TrialPlan): boolean {
  return rule.name === 'quantile-pair';
}

/**
 * A trial's state is x, then its lag and its anchor if it averages. If the rule remembers, a last vector holds that.
 */
export function stateVectors(plan: TrialPlan): number {
  return (plan.averageFrom === undefined ? 1 : 3) + Number(remembers(plan));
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
}

export interface ChunkResult extends Timed {
  /** The norm of each part, by trial and then part. */
  readonly errors: Floats;
}

/** Holds a system and advances one batch of trials at a time. It starts from, and reads back, their states in a row. */
export interface TrialStepper extends Stepper<Float64Array, Chunk, ChunkResult, Float64Array> {
  readonly info: EngineInfo;
  readonly precision: Precision;
  /** The most trials in a batch. */
  readonly capacity: number;
  /** Whether it draws its own row indices, so that a chunk need not hold them. */
  readonly drawsRows: boolean;
}

export function stateLength(plan: TrialPlan): number {
  return stateVectors(plan) * widthOf(plan.rows.matrix);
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
