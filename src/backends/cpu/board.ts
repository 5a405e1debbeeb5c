// A list of tasks in shared memory, from which every thread of a solve takes the next one that is free. Tasks are cut
// by shape alone and write to separate places, so the result does not depend on which thread runs which.
import { type Call, invoke, type Kernels, PAGE_BYTES } from './kernels.ts';

/** Calls that one thread makes in order. */
export type Task = readonly Call[];

export const MAX_TASKS = 64;
const TASK_FLOATS = 32;
/** Counters of tasks, which only ever rise and may wrap. Each has a cache line to itself. */
const [POSTED, TAKEN, DONE] = [0, 16, 32];
const [FIRST, PAGES, FAILED] = [1, 2, 33];
const COUNTER_BYTES = 192;
/** Waking a thread takes about this long, so one that expects more work soon is better off spinning. */
const SPIN_MS = 0.2;

export class Board {
  private readonly counters: Int32Array;
  /** For each call: its number of arguments plus one, its kernel, and those arguments. A zero ends a task. */
  private readonly slots: Float64Array;
  private readonly names: string[];
  private pages = 0;

  constructor(
    private readonly kernels: Kernels,
    readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(COUNTER_BYTES + 8 * MAX_TASKS * TASK_FLOATS),
  ) {
    this.counters = new Int32Array(buffer, 0, COUNTER_BYTES / 4);
    this.slots = new Float64Array(buffer, COUNTER_BYTES);
    this.names = Object.keys(kernels);
  }

  get isDone(): boolean {
    return Atomics.load(this.counters, DONE) === Atomics.load(this.counters, POSTED);
  }

  get hasFailed(): boolean {
    return Atomics.load(this.counters, FAILED) !== 0;
  }

  /** The tasks before must be done. */
  post(tasks: readonly Task[]): void {
    const { counters, slots, names } = this;
    for (const [i, task] of tasks.entries()) {
      let at = i * TASK_FLOATS;
      for (const call of task) {
        slots[at++] = call.length;
        slots[at++] = names.indexOf(call[0]);
        for (let k = 1; k < call.length; k++) slots[at++] = Number(call[k]);
      }
      slots[at] = 0;
    }
    counters[FIRST] = counters[POSTED];
    counters[PAGES] = this.kernels.memory.buffer.byteLength / PAGE_BYTES;
    Atomics.add(counters, POSTED, tasks.length);
    Atomics.notify(counters, POSTED);
  }

  /** Runs tasks until none is free. Gives the number posted by then. */
  work(): number {
    const { counters } = this;
    for (;;) {
      const ticket = Atomics.load(counters, TAKEN);
      if (ticket === Atomics.load(counters, POSTED)) return ticket;
      if (Atomics.compareExchange(counters, TAKEN, ticket, ticket + 1) !== ticket) continue;
      try {
        invoke(this.kernels, this.read((ticket - counters[FIRST]) | 0));
      } catch {
        Atomics.store(counters, FAILED, 1);
      }
      Atomics.add(counters, DONE, 1);
    }
  }

  /** The life of a helper thread, until it is terminated. */
  serve(): never {
    for (;;) {
      const posted = this.work();
      const until = performance.now() + SPIN_MS;
      while (Atomics.load(this.counters, POSTED) === posted && performance.now() < until);
      Atomics.wait(this.counters, POSTED, posted);
    }
  }

  private read(task: number): Task {
    const { slots, names, counters } = this;
    // A thread may not hear at once that another has grown the memory.
    if (this.pages < counters[PAGES]) this.pages = this.kernels.memory.grow(0);
    const calls: unknown[] = [];
    for (let at = task * TASK_FLOATS; slots[at] > 0; at += slots[at] + 1)
      calls.push([names[slots[at + 1]], ...slots.subarray(at + 2, at + 1 + slots[at])]);
    return calls as Task;
  }
}
