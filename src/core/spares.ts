/** Long enough to span the gap between one call and the next. */
export const KEEP_MS = 2000;

/** Things that are costly to make, kept for a short while after use. */
export class Spares<Item> {
  private readonly timers = new Map<Item, ReturnType<typeof setTimeout>>();

  constructor(
    private readonly maxKept: () => number,
    private readonly dispose: (item: Item) => void = () => {},
  ) {}

  take(): Item | undefined {
    const [item] = this.timers.keys();
    this.forget(item);
    return item;
  }

  keep(item: Item): void {
    if (this.timers.size >= this.maxKept()) {
      this.dispose(item);
      return;
    }
    const timer = setTimeout(() => {
      this.forget(item);
      this.dispose(item);
    }, KEEP_MS);
    // In Node the wait must not keep the process alive.
    timer.unref?.();
    this.timers.set(item, timer);
  }

  forget(item: Item): void {
    clearTimeout(this.timers.get(item));
    this.timers.delete(item);
  }
}
