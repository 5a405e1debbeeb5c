// One run of LSQR on a device, within the limits of a solve.

import { NEGLIGIBLE, passWork } from '../../../backends/costs.ts';
import type { DeviceLsqr, DeviceLsqrReport, LsqrJob, LsqrStop } from '../../../backends/lsqr.ts';
import { Pipeline } from '../../../backends/stepper.ts';
import { floatCount, type Structure, widthOf } from '../../../core/matrix.ts';
import { Pacer } from '../../../core/pacing.ts';
import type { Budget } from '../../control/budget.ts';
import { windowPieces } from '../../control/windows.ts';

/** Steps in a window, by the work of a pass. Small systems take more, to repay the readback. */
const WINDOW = { least: 8, most: 64, work: 3 * NEGLIGIBLE };
/** A well-conditioned system needs far fewer steps, and float32 resolves no other. */
const MOST_STEPS = { perColumn: 50, all: 4000 };
/** z is read after every window if A has this many times its floats. */
const CHEAP_READ = 4000;

/** What counts and reports the steps. */
export interface Follower {
  readonly budget: Budget;
  spend(steps: number, rows: number): Promise<void>;
}

export interface DeviceTask {
  readonly lsqr: DeviceLsqr;
  readonly structure: Structure;
  readonly job: LsqrJob & { readonly stop: LsqrStop };
  /** Whether someone may ask for the iterate on the way. */
  readonly isWatched: boolean;
  /** `z` is the latest that was read. */
  onWindow(report: DeviceLsqrReport, z: Float64Array): void;
}

export interface DeviceOutcome {
  readonly z: Float64Array;
  readonly report: DeviceLsqrReport;
  /** False if it ran out of steps, or a limit ended it. */
  readonly isDone: boolean;
}

export function readsEachWindow(structure: Structure, isWatched: boolean): boolean {
  return isWatched || floatCount(structure) >= CHEAP_READ * widthOf(structure);
}

export function mostStepsInFloat32(structure: Structure): number {
  return Math.min(MOST_STEPS.all, MOST_STEPS.perColumn * (widthOf(structure) + 1));
}

/** Gives nothing if a limit came before the first pass. */
export async function lsqrOnDevice(run: Follower, task: DeviceTask): Promise<DeviceOutcome | undefined> {
  const [{ budget }, { lsqr, structure, job }] = [run, task];
  const cheap = WINDOW.work / passWork(structure);
  const [windowSteps, to] = [
    Math.max(WINDOW.least, Math.min(WINDOW.most, Math.floor(cheap))),
    job.stop.mostSteps + 1,
  ];
  const [isCut, saves] = [
    (): boolean => budget.limit() !== undefined,
    readsEachWindow(structure, task.isWatched),
  ];
  let seen = 0;
  // Steps that come too late do nothing on the device, but the host still has to send them.
  const until = (): number => windowSteps * Math.max(2, 1 + Math.round(1.5 * seen));
  const pieces = windowPieces(
    { from: 0, to, windowSteps, pacer: new Pacer(cheap), mostInPiece: windowSteps, isCut, saves, until },
    (stretch) => stretch,
  );
  const mostSteps = Math.min(job.stop.mostSteps, budget.stepsLeft);

  let z: Float64Array = new Float64Array(widthOf(structure));
  let last: DeviceLsqrReport | undefined;
  let isRead = false;
  for await (const { steps, report, state } of new Pipeline(lsqr).run(
    { ...job, stop: { ...job.stop, mostSteps } },
    pieces,
  )) {
    const hasMoved = report.steps > (last?.steps ?? 0);
    await run.spend(
      report.steps - (last?.steps ?? 0),
      (report.passes - (last?.passes ?? 0)) * structure.rows,
    );
    [z, last, isRead] = [state ?? z, report, state !== undefined || (isRead && !hasMoved)];
    if (steps.to % windowSteps !== 0) continue;
    seen++;
    task.onWindow(report, z);
    if (report.hasStopped) break;
  }
  return (
    last && {
      z: isRead ? z : await lsqr.read(),
      report: last,
      isDone: last.hasStopped && last.steps < mostSteps,
    }
  );
}
