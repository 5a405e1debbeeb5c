import { WORKER_SCRIPT } from '../../../build/inlined.ts';
import { BackendError } from '../../core/errors.ts';
import { platform, type Thread } from '../../core/platform.ts';
import { Spares } from '../../core/spares.ts';
import type { Job } from './kernels.ts';

/** Runs jobs in the order given. */
export interface Executor {
  run(job: Job): Promise<ArrayBuffer[]>;
  /** Only a job that ran to its end leaves its worker for the next. */
  release(ranToEnd: boolean): void;
}

interface Waiter {
  resolve(results: ArrayBuffer[]): void;
  reject(error: Error): void;
}

const idleWorkers = new Spares<KernelWorker>(
  () => platform.cores(),
  (worker) => worker.stop('it was idle'),
);
let busyWorkers = 0;

class KernelWorker implements Executor {
  private readonly thread: Thread;
  private readonly waiting: Waiter[] = [];
  private failure?: BackendError;

  constructor(module: WebAssembly.Module) {
    this.thread = platform.startThread(WORKER_SCRIPT, {
      onMessage: (results) => this.waiting.shift()?.resolve(results as ArrayBuffer[]),
      onFailure: (reason) => this.stop(reason),
    });
    this.thread.post(module);
  }

  acquire(): this {
    busyWorkers++;
    this.thread.setIdle(false);
    return this;
  }

  run(job: Job): Promise<ArrayBuffer[]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      this.waiting.push({ resolve, reject });
      this.thread.post(job);
    });
  }

  release(ranToEnd: boolean): void {
    busyWorkers--;
    if (!ranToEnd || this.failure || this.waiting.length > 0) {
      this.stop('its job was given up');
    } else {
      this.thread.setIdle(true);
      idleWorkers.keep(this);
    }
  }

  stop(reason: string): void {
    if (this.failure) return;
    this.failure = new BackendError(`A worker thread stopped: ${reason}.`);
    idleWorkers.forget(this);
    this.thread.terminate();
    for (const { reject } of this.waiting.splice(0)) reject(this.failure);
  }
}

/** Threads that a new job may take, so that concurrent calls do not each start one for every core. */
export function freeCores(): number {
  return platform.cores() - busyWorkers;
}

/** Gives `count` workers that have run `setup`, or none if this environment cannot start them. */
export async function hireWorkers(
  module: WebAssembly.Module,
  count: number,
  setup: Job,
): Promise<Executor[]> {
  const workers: Executor[] = [];
  try {
    while (workers.length < count) workers.push((idleWorkers.take() ?? new KernelWorker(module)).acquire());
    await Promise.all(workers.map((worker) => worker.run(setup)));
    return workers;
  } catch {
    for (const worker of workers) worker.release(false);
    return [];
  }
}
