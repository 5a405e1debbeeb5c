// What the page and its worker say to each other.
import type { BackendInfo } from '../index.ts';

export type ViewName = 'race' | 'scan' | 'bench';

/** It cancels the view's job. With a task, it then starts the next. */
export interface Request {
  view: ViewName;
  id: number;
  task?: object;
}

/** More of what a job has found, or its end. */
export type Update = { found: object } | { isDone: true } | { failure: string };

export type Reply = { view: ViewName; id: number; update: Update } | { gpu: BackendInfo | null };
