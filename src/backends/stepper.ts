// Every iteration is a stepper, and one pipeline feeds them all. Neither timing nor a lost device changes a result.
import { DeviceLostError } from '../core/errors.ts';
import { breather, Lookahead, type Pacer } from '../core/pacing.ts';

/** What a piece of work gives back, beside its results. */
export interface Timed {
  /** By the device's own clock, if it has one. */
  readonly milliseconds?: number;
}

/** An iteration whose vectors and scalars stay where it runs. Calls take effect in order, and need not be awaited. */
export interface Stepper<Start, Steps, Report extends Timed, State> {
  /** The fewest pieces to keep queued, so that it is busy while results come back. By default 1. */
  readonly inFlight?: number;
  /** Whether results may be slow to come back, as from a GPU. More pieces are then sent ahead. */
  readonly isRemote?: boolean;
  /** Begins at `start`, or goes on from a state that was read since that start. */
  load(start: Start, state?: State): void;
  /** Gives a few numbers. */
  advance(steps: Steps): Promise<Report>;
  read(): Promise<State>;
  close(): void;
}

/** Steps `from` to `to`, within a window: the steps by which progress is judged. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
  readonly startsWindow: boolean;
  /** Whether `read` comes next, so that one readback can serve both. */
  readonly isRead?: boolean;
}

export interface Piece<Steps> {
  readonly steps: Steps;
  /** Whether to read the state after it. */
  readonly saves: boolean;
  /** What sized the piece, and is to hear how long that much `work` took. */
  readonly pacer: Pacer;
  readonly work: number;
}

/** A job gives up after this many losses of its device with no progress between them. */
export const MAX_DEVICE_LOSSES = 3;

type AnyStepper = Stepper<never, never, Timed, unknown>;
type StartOf<S extends AnyStepper> = Parameters<S['load']>[0];
type StepsOf<S extends AnyStepper> = Parameters<S['advance']>[0];

export interface Outcome<S extends AnyStepper> {
  readonly steps: StepsOf<S>;
  readonly report: Awaited<ReturnType<S['advance']>>;
  readonly state?: Awaited<ReturnType<S['read']>>;
}

interface Sent<S extends AnyStepper> {
  readonly piece: Piece<StepsOf<S>>;
  readonly sentAt: number;
  readonly outcome: Promise<Outcome<S>>;
}

/** Paces a stepper, sends its work ahead, and repeats that work on a new device if the old one is lost. */
export class Pipeline<S extends AnyStepper> {
  private readonly lookahead = new Lookahead();
  private readonly breathe = breather();

  /** `reopen` gives the same stepper on a new device. */
  constructor(
    public stepper: S,
    private readonly reopen?: () => Promise<S>,
  ) {}

  /**
   * Takes pieces from `next` until it has none, and gives their outcomes in order. Pieces that were sent ahead are
   * dropped if the caller stops early.
   */
  async *run(start: StartOf<S>, next: () => Piece<StepsOf<S>> | undefined): AsyncGenerator<Outcome<S>, void> {
    let queue: Sent<S>[] = [];
    let sinceSaved: StepsOf<S>[] = [];
    let saved: unknown;
    this.stepper.load(start);
    for (let losses = 0; ; ) {
      await this.fill(queue, next);
      if (queue.length === 0) return;
      const { piece, sentAt } = queue[0];
      let outcome: Outcome<S>;
      try {
        outcome = await queue[0].outcome;
      } catch (error) {
        await this.replaceStepper(error, ++losses);
        this.stepper.load(start, saved);
        // These outcomes were given already. If one fails, so does the next that is awaited.
        for (const steps of sinceSaved) this.stepper.advance(steps).catch(() => {});
        queue = queue.map((sent) => this.send(sent.piece));
        continue;
      }
      queue.shift();
      if (piece.work > 0) piece.pacer.finished(piece.work, sentAt, outcome.report.milliseconds);
      if (this.stepper.isRemote) this.lookahead.finished(sentAt, outcome.report.milliseconds);
      if (piece.saves) [saved, sinceSaved, losses] = [outcome.state, [], 0];
      else sinceSaved.push(piece.steps);
      yield outcome;
    }
  }

  close(): void {
    this.stepper.close();
  }

  private async fill(queue: Sent<S>[], next: () => Piece<StepsOf<S>> | undefined): Promise<void> {
    const { inFlight = 1 } = this.stepper;
    // The load is rounded to whole pieces. Very short ones could otherwise be queued without end.
    const [wantedLoad, mostPieces] = [inFlight - 0.5, inFlight ** 2];
    // A piece that is shorter than its pacer would now make it counts as a share of one.
    const queued = (): number =>
      queue.reduce((sum, { piece }) => sum + Math.min(1, piece.work / piece.pacer.work), 0);
    while (queue.length < this.lookahead.depth || (queue.length < mostPieces && queued() < wantedLoad)) {
      // To send a piece can take a while, as when its rows are drawn on the host.
      if (queue.length > 0) await this.breathe();
      const piece = next();
      if (!piece) return;
      queue.push(this.send(piece));
    }
  }

  private send(piece: Piece<StepsOf<S>>): Sent<S> {
    const [{ steps, saves }, { stepper }, sentAt] = [piece, this, performance.now()];
    const outcome = Promise.all([stepper.advance(steps), saves ? stepper.read() : undefined]).then(
      ([report, state]) => ({ steps, report, state }) as Outcome<S>,
    );
    // Nothing awaits a piece that is dropped.
    outcome.catch(() => {});
    return { piece, sentAt, outcome };
  }

  private async replaceStepper(error: unknown, losses: number): Promise<void> {
    if (!(error instanceof DeviceLostError) || !this.reopen || losses > MAX_DEVICE_LOSSES) throw error;
    // If no other device can be had, the loss stands.
    const replacement = await this.reopen().catch(() => Promise.reject(error));
    this.stepper.close();
    this.stepper = replacement;
  }
}
