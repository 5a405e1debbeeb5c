// What the page and its worker say to each other.
import type { BackendInfo } from '../index.ts';
import type { RaceTask, RaceUpdate } from './race/job.ts';
import type { ScanTask, ScanUpdate } from './scan/job.ts';

export type Task = RaceTask | ScanTask;
export type Failure = { type: 'failed'; message: string };
export type Update = RaceUpdate | ScanUpdate | Failure;

/** A new task cancels the one before it. */
export type Request = { id: number; task: Task } | 'cancel';

export type Reply = { id: number; update: Update } | { gpu: BackendInfo | null };

/** One of the page's views. It asks for tasks through its `Runner`. */
export interface View {
  start(): void;
  /** Takes the files that were dropped on the page. */
  take(files: File[]): void;
  /** Shows an error in place of any result. */
  fail(message: string): void;
}

export interface Runner {
  /** The WebGPU adapter: null if there is none, and undefined until the worker has looked. */
  gpu?: BackendInfo | null;
  run<Own extends Update>(task: Task, listener: (update: Own) => void): void;
  /** The task then sends what it has. After `forget`, it sends nothing more. */
  cancel(): void;
  forget(): void;
}
