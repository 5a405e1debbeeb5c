// How many windows to send to a device. Slow readbacks must not hold it up, so they are sent well ahead. But all that
// are sent count, and their number follows from the windows seen so far. So timing changes no result.

export interface Reach {
  /** Windows to send before any has come back. */
  readonly first: number;
  /** Later, up to this many are sent ahead for each that has been seen, and always one. */
  readonly lead: number;
  /** It gives up once it has seen `least` windows, if at their rate it would need over `most`. */
  readonly least: number;
  readonly most: number;
}

export class Horizon {
  /** The number of windows that are to be taken, so far. */
  until: number;
  private isOpen = true;
  /** For each window and iterate, the logarithm of the factor by which its level had yet to fall. */
  private readonly logs: number[][] = [];

  constructor(private readonly reach: Reach) {
    this.until = reach.first;
  }

  get hasArrived(): boolean {
    return this.windowsLeft() === 0;
  }

  /** How far an iterate has come, on a log scale. */
  fractionOf(iterate: number): number {
    return 1 - this.logs[this.logs.length - 1][iterate] / this.logs[0][iterate];
  }

  /** Takes each iterate's level in the next window, and what it is to reach. */
  add(levels: readonly number[], aims: readonly number[]): void {
    const { lead, least, most } = this.reach;
    const seen = this.logs.push(levels.map((level, i) => Math.log(level === 0 ? 0 : level / aims[i])));
    const left = this.windowsLeft();
    const isHopeless = seen + left > most;
    this.isOpen &&= left > 0 && levels.every(Number.isFinite) && !(isHopeless && seen >= least);
    if (this.isOpen)
      this.until = Math.max(this.until, seen + (isHopeless ? 1 : Math.max(1, Math.min(left, lead * seen))));
  }

  /** At the recent rate, for the slowest iterate. */
  private windowsLeft(): number {
    const { logs } = this;
    const span = Math.max(1, Math.floor(logs.length / 3));
    const lefts = logs.at(-1)?.map((last, i) => {
      const fall = ((logs[logs.length - 1 - span]?.[i] ?? last) - last) / span;
      return last <= 0 ? 0 : fall > 0 ? Math.ceil(last / fall) : Infinity;
    });
    return Math.max(...(lefts ?? [Infinity]));
  }
}
