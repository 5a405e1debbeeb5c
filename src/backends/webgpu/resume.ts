import { DeviceLostError } from '../../core/errors.ts';
import { MAX_DEVICE_LOSSES, type SolveEngine } from '../backend.ts';
import type { DeviceSolve, SolveState } from './solve.ts';

/** A solve engine whose every submission is a checkpoint: after a loss it repeats the last one on a new device. */
export async function resumableSolve(
  width: number,
  mayReopen: boolean,
  open: (pairs?: number) => Promise<DeviceSolve>,
): Promise<SolveEngine> {
  let engine = await open();
  let checkpoint: { rhs: Float64Array; state: SolveState };
  const { info, precision, pairs, minSteps } = engine;
  return {
    info,
    precision,
    pairs,
    minSteps,

    begin(rhs, x): void {
      checkpoint = { rhs, state: engine.stateAt(x) };
      engine.load(rhs, checkpoint.state);
    },

    async advance(picks): ReturnType<SolveEngine['advance']> {
      for (let losses = 1; ; losses++) {
        try {
          const { state, ...measured } = await engine.advance(picks);
          checkpoint.state = state;
          return { ...measured, x: new Float64Array(state.subarray(0, width)) };
        } catch (error) {
          if (!(error instanceof DeviceLostError) || !mayReopen || losses > MAX_DEVICE_LOSSES) throw error;
          // If no other device can be had, the loss stands.
          const replacement = await open(pairs).catch(() => Promise.reject(error));
          engine.close();
          engine = replacement;
          // Another adapter may pad its vectors differently, and then the momentum is given up.
          const fresh = engine.stateAt(new Float64Array(checkpoint.state.subarray(0, width)));
          engine.load(checkpoint.rhs, fresh.length === checkpoint.state.length ? checkpoint.state : fresh);
        }
      }
    },

    close: () => engine.close(),
  };
}
