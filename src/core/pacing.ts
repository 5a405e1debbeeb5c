/** Long enough to hide the cost of a submission; far below the two seconds of a GPU watchdog. */
const TARGET_MS = 40;
const MAX_GROWTH = 8;

/** Sizes pieces of work from the time that earlier ones took. */
export class Pacer {
  private lastFinish = 0;

  /** `work` is in any unit, as long as `finished` gets the same. */
  constructor(public work: number) {}

  finished(work: number, submittedAt: number): void {
    const now = performance.now();
    // A piece queued behind another starts when that one ends.
    const elapsed = now - Math.max(submittedAt, this.lastFinish);
    this.lastFinish = now;
    this.work = Math.min(
      (work * TARGET_MS) / Math.max(elapsed, 1e-3),
      Math.max(this.work, work * MAX_GROWTH),
    );
  }
}

/** Gives a function that lets timers, signals and painting through now and then during a long computation. */
export function breather(): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last < TARGET_MS) return;
    await new Promise((resolve) => setTimeout(resolve));
    last = performance.now();
  };
}
