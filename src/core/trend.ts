/** Pairs in a window: about one relaxation time of a well-conditioned system, and enough for a steady mean. */
export function windowPairs(cols: number): number {
  return Math.max(128, cols);
}

/** How fast the sampled residual of a run is falling, from its level in each window. */
export class Trend {
  /** Running sums of the logarithms of the levels. */
  private readonly sums: number[] = [0];

  /** Gives the number of windows so far. */
  add(level: number): number {
    return this.sums.push(this.sums[this.sums.length - 1] + Math.log(level)) - 1;
  }

  /**
   * On a log scale, the last of `parts` equal parts of the run against the one before: early progress says little of
   * the rest.
   */
  fallPerWindow(parts = 4): number {
    const { sums } = this;
    const windows = sums.length - 1;
    const span = Math.floor(windows / parts);
    return (2 * sums[windows - span] - sums[windows - 2 * span] - sums[windows]) / span ** 2;
  }
}
