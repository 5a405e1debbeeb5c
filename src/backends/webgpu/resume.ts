// Engines that keep a checkpoint on the host, and after a loss repeat on a new device what came since.
import { DeviceLostError } from '../../core/errors.ts';
import { widthOf } from '../../core/matrix.ts';
import { MAX_DEVICE_LOSSES, type SolveEngine, type Submission } from '../backend.ts';
import { type DualAdvance, type DualEngine, type DualSystem, dualPairs } from '../dual.ts';
import { fittingGroups, openDeviceDual, PROGRESS_FLOATS } from './dual.ts';
import { DualImage } from './dual-state.ts';
import type { DeviceSolve, SolveState } from './solve.ts';

/** A system on a device, which is replaced if it is lost and is the library's own. */
class Replaceable {
  constructor(
    public engine: DeviceSolve,
    private readonly reopen?: () => Promise<DeviceSolve>,
  ) {}

  /** `restore` puts the checkpoint on a new device. */
  async retry<Result>(attempt: () => Promise<Result>, restore: () => void | Promise<void>): Promise<Result> {
    for (let losses = 1; ; losses++) {
      try {
        if (losses > 1) await restore();
        return await attempt();
      } catch (error) {
        if (!(error instanceof DeviceLostError) || !this.reopen || losses > MAX_DEVICE_LOSSES) throw error;
        // If no other device can be had, the loss stands.
        const replacement = await this.reopen().catch(() => Promise.reject(error));
        this.engine.close();
        this.engine = replacement;
      }
    }
  }
}

/** The results of submissions that were sent before they were asked for. */
class InFlight<Result> {
  private readonly results = new Map<Uint32Array, Promise<Result>>();

  constructor(private readonly submit: (submission: Submission) => Promise<Result>) {}

  send(submissions: readonly Submission[]): void {
    for (const submission of submissions.filter(({ picks }) => !this.results.has(picks))) {
      const result = this.submit(submission);
      // Nothing awaits one that is called off.
      result.catch(() => {});
      this.results.set(submission.picks, result);
    }
  }

  take(submission: Submission): Promise<Result> {
    const result = this.results.get(submission.picks) ?? this.submit(submission);
    this.results.delete(submission.picks);
    return result;
  }

  forget(): void {
    this.results.clear();
  }
}

async function resumableDual(holder: Replaceable, dual: DualSystem, columns: number): Promise<DualEngine> {
  const { device, system } = holder.engine;
  const { ids, matrix } = system.rows;
  const pairs = dualPairs(holder.engine.pairs, ids.length);
  const floats = columns * matrix.parts;
  const groups = fittingGroups(device, system, pairs, Math.ceil(floats / 4));
  const job = { pairs, groups, width: floats > 2 ? 4 : floats, isBounded: dual.bounds !== undefined };
  const image = new DualImage(system.rows, dual, groups);
  let sinceCheckpoint: Uint32Array[] = [];
  let kernels = await openDeviceDual(device, system, job);
  const inFlight = new InFlight(({ picks, endsWindow }) =>
    kernels.advance(picks, image.changing, endsWindow),
  );
  const restore = async (): Promise<void> => {
    inFlight.forget();
    kernels.close();
    kernels = await openDeviceDual(holder.engine.device, holder.engine.system, job);
    kernels.load(image.floats);
    if (image.changed) kernels.load(image.changed);
    for (const picks of sinceCheckpoint) await kernels.advance(picks, 0, false);
  };
  return {
    precision: 'f32',
    pairs,
    capacity: Math.min(columns, (4 * groups) / matrix.parts),

    begin(states): void {
      inFlight.forget();
      image.load(states);
      kernels.load(image.floats);
    },

    expect: (submissions) => inFlight.send(submissions),

    async advance(picks, _isActive, endsWindow): Promise<DualAdvance> {
      const { results, milliseconds } = await holder.retry(
        () => inFlight.take({ picks, endsWindow }),
        restore,
      );
      sinceCheckpoint = endsWindow ? [] : [...sinceCheckpoint, picks];
      if (!endsWindow) return { milliseconds };
      const [records, state] = results.map((bytes) => new Float32Array(bytes));
      image.changed = state;
      return { sums: image.squaredGaps(records, PROGRESS_FLOATS), milliseconds };
    },

    read: (column) => image.read(column),
    close: () => kernels.close(),
  };
}

export async function resumableSolve(
  mayReopen: boolean,
  open: (pairs?: number) => Promise<DeviceSolve>,
): Promise<SolveEngine> {
  const first = await open();
  const { info, precision, pairs, minSteps } = first;
  const holder = new Replaceable(first, mayReopen ? () => open(pairs) : undefined);
  const width = widthOf(first.system.rows.matrix);
  let checkpoint: { rhs: Float64Array; state: SolveState };
  const inFlight = new InFlight(({ picks }) => holder.engine.advance(picks));
  const restore = (): void => {
    inFlight.forget();
    // Another adapter may pad its vectors differently, and then the momentum is given up.
    const fresh = holder.engine.stateAt(new Float64Array(checkpoint.state.subarray(0, width)));
    holder.engine.load(checkpoint.rhs, fresh.length === checkpoint.state.length ? checkpoint.state : fresh);
  };
  return {
    info,
    precision,
    pairs,
    minSteps,

    begin(rhs, x): void {
      inFlight.forget();
      checkpoint = { rhs, state: holder.engine.stateAt(x) };
      holder.engine.load(rhs, checkpoint.state);
    },

    expect: (submissions) => inFlight.send(submissions),

    async advance(picks): ReturnType<SolveEngine['advance']> {
      const { state, ...measured } = await holder.retry(
        () => inFlight.take({ picks, endsWindow: true }),
        restore,
      );
      checkpoint.state = state;
      return { ...measured, x: new Float64Array(state.subarray(0, width)) };
    },

    openDual: (dual, columns) => resumableDual(holder, dual, columns),
    close: () => holder.engine.close(),
  };
}
