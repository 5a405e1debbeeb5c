/** Long enough to hide the cost of a submission; far below the two seconds of a GPU watchdog. */
const TARGET_MS = 40;
const MAX_GROWTH = 8;
/** Whatever a device says of its own time, pieces stop growing once they come back this far apart. */
const MAX_APART_MS = 200;
/** The weight that each piece leaves to those before it. Results that were queued together can arrive together. */
const MEMORY = 0.75;

/** Sizes pieces of work from the time that earlier ones took. */
export class Pacer {
  private lastArrival = 0;
  private recent = { work: 0, milliseconds: 0 };
  private readonly firstWork: number;

  /** `work` is in any unit, as long as `finished` gets the same. The first piece must be safe on any device. */
  constructor(public work: number) {
    this.firstWork = work;
  }

  /**
   * `deviceTime` is the device's own measure in milliseconds, if it has one. Unlike a round trip, it holds no latency.
   */
  finished(work: number, submittedAt: number, deviceTime?: number): void {
    const now = performance.now();
    // A piece queued behind another starts when that one ends.
    const elapsed = Math.max(now - Math.max(submittedAt, this.lastArrival), 1e-3);
    this.lastArrival = now;
    this.recent = {
      work: MEMORY * this.recent.work + work,
      milliseconds: MEMORY * this.recent.milliseconds + elapsed,
    };
    const rate = this.recent.work / this.recent.milliseconds;
    // Without a device time, latency passes for slow work. It must not shrink the pieces to nothing.
    const wanted =
      deviceTime === undefined
        ? Math.max(TARGET_MS * rate, elapsed < MAX_APART_MS ? Math.min(this.work, this.firstWork) : 0)
        : Math.min((TARGET_MS * work) / deviceTime, Math.max(this.work, MAX_APART_MS * rate));
    this.work = Math.min(wanted, Math.max(this.work, work * MAX_GROWTH));
  }
}

/** The host spends about this long on each result, so more pieces than one for each such span gain nothing. */
const LEAST_PIECE_MS = 2;
export const MAX_DEPTH = 32;

/** Finds how many pieces must be in flight for a device to work while their results are on the way. */
export class Lookahead {
  depth = 1;
  private latency = Infinity;

  /** A device with no clock is taken to be as busy as a `Pacer` would keep it. */
  finished(submittedAt: number, deviceTime: number = TARGET_MS): void {
    // A piece that was queued took longer, so the least delay is the latency.
    this.latency = Math.min(this.latency, Math.max(0, performance.now() - submittedAt - deviceTime));
    const wanted = 1 + Math.floor(this.latency / Math.max(deviceTime, LEAST_PIECE_MS));
    // One late result may be a shader being compiled, so the depth grows by stages.
    this.depth = Math.min(wanted, 4 * this.depth, MAX_DEPTH);
  }
}

/** Called between pieces of a long computation. It throws to end it. */
export type Pause = () => Promise<void>;

/** What a pause throws once a limit is reached. */
export class Interruption extends Error {}

/** For `catch`: work that a limit ended gives nothing. */
export function unlessInterrupted(error: unknown): undefined {
  if (!(error instanceof Interruption)) throw error;
}

export const NO_PAUSE: Pause = async () => {};

/** Gives a function that lets timers, signals and painting through now and then during a long computation. */
export function breather(): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last < TARGET_MS) return;
    await new Promise((resolve) => setTimeout(resolve));
    last = performance.now();
  };
}
