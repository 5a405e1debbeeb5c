// Cuts a solve's steps into pieces for a pipeline. A window is a stretch of steps to judge progress by, and the state
// is read at its end. Pieces are sized by the clock, but windows are not, so timing changes no decision.
import type { Piece, Stretch } from '../../backends/stepper.ts';
import type { Pacer } from '../../core/pacing.ts';

export interface Schedule {
  /** The number of the first step, and of the first not to take. */
  readonly from: number;
  readonly to: number;
  readonly windowSteps: number;
  /** Counts in steps. */
  readonly pacer: Pacer;
  readonly mostInPiece: number;
  /** Whether a limit has been reached. The window then ends where it stands. */
  isCut(): boolean;
  /** The end of a window past which nothing is to be sent for now. */
  until?(): number;
  /** If false, the state is not read. */
  readonly saves?: boolean;
}

export function windowPieces<Steps>(
  schedule: Schedule,
  stepsOf: (stretch: Stretch) => Steps,
): () => Piece<Steps> | undefined {
  const { windowSteps, pacer, mostInPiece, saves = true } = schedule;
  let [at, end] = [schedule.from, schedule.to];
  return () => {
    const [from, done] = [at, (at - schedule.from) % windowSteps];
    if (from >= Math.min(end, schedule.until?.() ?? end)) return undefined;
    if (schedule.isCut()) end = from;
    if (from === end && done === 0) return undefined;
    const edge = Math.min(end, from - done + windowSteps);
    at = Math.min(edge, from + Math.min(Math.ceil(pacer.work), mostInPiece));
    const isRead = saves && at === edge;
    return {
      steps: stepsOf({ from, to: at, startsWindow: done === 0, isRead }),
      saves: isRead,
      pacer,
      work: at - from,
    };
  };
}
