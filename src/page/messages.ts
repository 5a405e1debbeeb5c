// What the page and its worker say to each other.
import type { Analysis, BackendInfo, problems, SolveResult, TrialResult } from '../index.ts';
import type { ReadOptions } from '../io/index.ts';
import type { History } from '../plot/curves.ts';

export type Choice =
  | { problem: keyof typeof problems; c: number; noise: number }
  | { problem: 'files'; matrixFile: File; rhsFile?: File; options: ReadOptions };

export interface Task {
  action: 'race' | 'solve';
  choice: Choice;
  backend: 'webgpu' | 'cpu';
  trials: number;
  iterations: number;
}

export interface SystemFacts {
  title: string;
  rows: number;
  cols: number;
  hasSolution: boolean;
  notes: string[];
}

export type Update =
  | { type: 'loaded'; system: SystemFacts }
  /** Without an analysis if the matrix is too large to analyse at once. */
  | { type: 'analysed'; analysis?: Analysis }
  | { type: 'progress'; fraction: number; histories?: History[] }
  | { type: 'raced'; results: TrialResult[] }
  | { type: 'solved'; result: SolveResult }
  | { type: 'failed'; message: string };

/** A new task cancels the one before it. */
export type Request = { id: number; task: Task } | 'cancel';

export type Reply = { id: number; update: Update } | { gpu: BackendInfo | null };
