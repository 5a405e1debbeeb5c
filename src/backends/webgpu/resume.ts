// Engines whose every submission is a checkpoint: after a loss they repeat the last one on a new device.
import { DeviceLostError } from '../../core/errors.ts';
import { widthOf } from '../../core/matrix.ts';
import { MAX_DEVICE_LOSSES, type SolveEngine } from '../backend.ts';
import { type DualEngine, type DualSystem, dualPairs } from '../dual.ts';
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
        return await attempt();
      } catch (error) {
        if (!(error instanceof DeviceLostError) || !this.reopen || losses > MAX_DEVICE_LOSSES) throw error;
        // If no other device can be had, the loss stands.
        const replacement = await this.reopen().catch(() => Promise.reject(error));
        this.engine.close();
        this.engine = replacement;
        await restore();
      }
    }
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
  let records: Float32Array = new Float32Array(PROGRESS_FLOATS * groups);
  let kernels = await openDeviceDual(device, system, job);
  const restore = async (): Promise<void> => {
    kernels.close();
    kernels = await openDeviceDual(holder.engine.device, holder.engine.system, job);
    kernels.load(image.floats);
  };
  return {
    precision: 'f32',
    pairs,
    capacity: Math.min(columns, (4 * groups) / matrix.parts),

    begin(states): void {
      image.load(states);
      kernels.load(image.floats);
    },

    async advance(picks, _isActive, continues): Promise<number[]> {
      // A record starts with its four sums, and only they carry over.
      const start = records.map((value, k) => (continues && k % PROGRESS_FLOATS < 4 ? value : 0));
      const [ended, state] = await holder.retry(() => kernels.advance(picks, start, image.changing), restore);
      records = ended;
      image.floats.set(state);
      return image.squaredGaps(records, PROGRESS_FLOATS);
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
  const restore = (): void => {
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
      checkpoint = { rhs, state: holder.engine.stateAt(x) };
      holder.engine.load(rhs, checkpoint.state);
    },

    async advance(picks): ReturnType<SolveEngine['advance']> {
      const { state, ...measured } = await holder.retry(() => holder.engine.advance(picks), restore);
      checkpoint.state = state;
      return { ...measured, x: new Float64Array(state.subarray(0, width)) };
    },

    openDual: (dual, columns) => resumableDual(holder, dual, columns),
    close: () => holder.engine.close(),
  };
}
