// What the worker's jobs share.
import type { SolveProgress } from '../index.ts';
import type { NamedBytes } from '../io/index.ts';

const REPORT_EVERY_MS = 50;

/** It sends each thing as it finds it. What is sent later under the same name replaces it. */
export type Job<Task, Found> = (task: Task, signal: AbortSignal, send: Send<Found>) => Promise<void>;
export type Send<Found> = (found: Partial<Found>) => void;

/** A report of a solve, with the `level` that is plotted for it. */
export type Step = Pick<SolveProgress, 'method' | 'backend' | 'passes'> & { level: number };

export function stepOf({ method, backend, passes }: Omit<Step, 'level'>, level: number): Step {
  return { method, backend, passes, level };
}

export async function bytesOf(file: File): Promise<NamedBytes> {
  return { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) };
}

/** Gives a function that says whether a report is due. The first `free` always are. */
export function reportTimer(free = 1): () => boolean {
  let [count, last] = [0, 0];
  return () => {
    if (++count > free && performance.now() - last < REPORT_EVERY_MS) return false;
    last = performance.now();
    return true;
  };
}
