// What a suite gives the benchmark to time.
import type { BackendInfo, Kernel } from '../backends/engine.ts';
import { distance, type Floats, norm } from '../core/vector.ts';

export const SUITES = ['trials', 'solve', 'scan', 'batch'] as const;
export type Suite = (typeof SUITES)[number];

/** What tells one job from another, but for its back end. */
export interface Label {
  suite: Suite;
  /** The kind of system. */
  problem: string;
  /** The shape of A. */
  rows: number;
  cols: number;
  /** How many trials or systems run at once. */
  trials: number;
  rowGenerator?: 'host' | 'device';
}

/** The least that a run must do, by the textbook count. What can stay in a cache is counted once. */
export interface Work {
  bytes: number;
  flops: number;
}

export interface Outcome extends Work {
  readonly backend: BackendInfo;
  /** Says what is wrong with the answer, if anything is. It is not timed. */
  fault(): Promise<string | undefined>;
}

export interface Job {
  readonly label: Label;
  /** Only trials take more than one iteration. */
  run(iterations: number): Promise<Outcome>;
  close?(): Promise<void>;
}

/** Options of the library that say where a job runs. */
export interface Place {
  readonly backend: 'webgpu' | 'cpu';
  readonly kernel?: Kernel;
  readonly signal?: AbortSignal;
}

export async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** For an x that may be `allowed` from the truth, as a share of its length. */
export function faultIn(x: Floats, truth: Float64Array, allowed: number): string | undefined {
  const error = distance(Float64Array.from(x), truth) / norm(truth);
  if (error <= allowed) return undefined;
  return `x is off by ${error.toExponential(1)}, where ${allowed.toExponential(1)} is allowed`;
}
