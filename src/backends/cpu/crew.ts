import { WORKER_SCRIPT } from '../../../build/inlined.ts';
import { BackendError } from '../../core/errors.ts';
import { platform, type Thread } from '../../core/platform.ts';
import type { Precision } from '../../core/precision.ts';
import { KEEP_MS } from '../../core/spares.ts';
import type { EngineInfo } from '../engine.ts';
import { Board, MAX_TASKS, type Task } from './board.ts';
import { invoke, type Kernels } from './kernels.ts';

/** Multiply-adds that repay handing a task to another thread: some 20 µs. */
const TASK_WORK = 2 ** 17;
/** A task takes milliseconds. After this long, the thread that took it must have been killed. */
const LOST_AFTER_MS = 20_000;

/** Helpers of all crews, so that many open solvers do not each start one for every core. */
let liveHelpers = 0;

/** Passes over A use up the memory's bandwidth long before this. */
const MAX_DEFAULT_THREADS = 16;

/** For a job that is large enough to share out. */
export function sharingThreads(wanted?: number): number {
  return platform.sharesMemory() ? (wanted ?? Math.min(platform.cores(), MAX_DEFAULT_THREADS)) : 1;
}

export function cpuInfo(precision: Precision, threads: number): EngineInfo {
  const adapter = `WebAssembly SIMD, ${threads} ${threads === 1 ? 'thread' : 'threads'}`;
  return { name: 'cpu', adapter, software: true, kernel: `simd-${precision}` };
}

export function repaysTask(work: number): boolean {
  return work >= TASK_WORK;
}

/** Cuts 0…length into at most `most` ranges that each repay a task. All but the last are multiples of four long. */
export function ranges(length: number, work: number, most: number = MAX_TASKS): [number, number][] {
  const count = Math.max(1, Math.floor(Math.min(most, work / TASK_WORK)));
  const step = 4 * Math.ceil(length / count / 4);
  const all: [number, number][] = [];
  for (let from = 0; from < length; from += step) all.push([from, Math.min(length, from + step)]);
  return all;
}

/** The calling thread and its helpers, on one memory. Nothing waits for a helper to start: it joins in when it can. */
export class Crew {
  private readonly helpers = new Set<Thread>();
  private board?: Board;
  private allowed = 1;
  private isHired = false;
  private wasBusy = false;
  private idleCheck?: ReturnType<typeof setInterval>;

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly kernels: Kernels,
  ) {}

  get threads(): number {
    return 1 + this.helpers.size;
  }

  allow(threads: number): void {
    if (threads !== this.allowed) this.dismiss();
    this.allowed = threads;
  }

  /** Returns when all tasks are done. The calling thread does `meanwhile` first, and then takes tasks too. */
  run(tasks: readonly Task[], meanwhile?: () => void): void {
    if (tasks.length > 1 || meanwhile) this.hire();
    const { board } = this;
    if (!board || (tasks.length === 1 && !meanwhile)) {
      for (const task of tasks) invoke(this.kernels, task);
      meanwhile?.();
      return;
    }
    this.wasBusy = true;
    board.post(tasks);
    meanwhile?.();
    board.work();
    // A page's main thread may not block, so it spins. Time in which the process was suspended does not count.
    for (let waited = 0, last = performance.now(); !board.isDone && waited < LOST_AFTER_MS; ) {
      const now = performance.now();
      waited += Math.min(now - last, 10);
      last = now;
    }
    if (board.isDone && !board.hasFailed) return;
    this.dismiss();
    throw new BackendError(
      "A worker thread stopped in the middle of its work. Try again with 'threads' set to 1.",
    );
  }

  dismiss(): void {
    for (const helper of this.helpers) this.release(helper);
    clearInterval(this.idleCheck);
    this.board = undefined;
    this.isHired = false;
  }

  private hire(): void {
    if (this.isHired || this.allowed === 1) return;
    this.isHired = true;
    const board = new Board(this.kernels);
    const limit = Math.max(this.allowed - 1, 2 * platform.cores());
    try {
      while (this.threads < this.allowed && liveHelpers < limit) {
        const helper = platform.startThread(WORKER_SCRIPT, {
          onMessage: () => {},
          onFailure: () => this.release(helper),
        });
        this.helpers.add(helper);
        liveHelpers++;
        helper.setIdle(true);
        helper.post({ module: this.module, memory: this.kernels.memory, board: board.buffer });
        this.board = board;
      }
    } catch {
      // Where threads cannot start, the calling thread does all the work.
    }
    this.idleCheck = setInterval(() => {
      if (!this.wasBusy) this.dismiss();
      this.wasBusy = false;
    }, KEEP_MS);
    this.idleCheck.unref?.();
  }

  private release(helper: Thread): void {
    if (!this.helpers.delete(helper)) return;
    liveHelpers--;
    helper.terminate();
  }
}
