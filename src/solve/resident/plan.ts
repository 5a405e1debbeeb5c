import { norm } from '../../core/vector.ts';
import { residentKaczmarz } from './kaczmarz.ts';
import { residentLsqr } from './lsqr.ts';
import type { ResidentRun } from './run.ts';

/** In the device's units a sound x is about 1. From one this much longer, LSQR would lose digits on the way back. */
const FAR_OUT = 4096;

/** 2SRK goes first where it may win, and then LSQR. */
export async function followResidentPlan(run: ResidentRun): Promise<void> {
  const { problem, settings } = run;
  const reached = await residentKaczmarz(run);
  // Noise in b can leave 2SRK far out.
  const isSound = reached && norm(reached) < FAR_OUT * (1 + norm(problem.start));
  if (settings.finish !== 'none' && !run.isOver) await residentLsqr(run, isSound ? reached : problem.start);
}
