// Rounds of LSQR in float32, each from a true residual. Under bounds, a round moves the entries that the gradient does
// not hold at a bound. Those that the move would take past one are held there too, until a move needs no clipping.
import { BOTH_SIDES, type LsqrStop, type Measured } from '../../backends/lsqr.ts';
import { clipped } from '../../core/bounds.ts';
import { indices } from '../../core/maps.ts';
import { EPSILON } from '../../core/precision.ts';
import { distance, norm, plusScaled } from '../../core/vector.ts';
import { type DeviceOutcome, lsqrOnDevice, mostStepsInFloat32 } from '../stages/lsqr/on-device.ts';
import { ROUNDING } from './certify.ts';
import { inFloat32, type MeasuredPoint } from './problem.ts';
import type { ResidentRun } from './run.ts';

const MOST_ROUNDS = { free: 4, bounded: 500 };
/** While the bounds that hold are still changing, a round need only cut the gradient by this much. */
const ROUGH = 1e-3;
/** The shares of a move to try, clipped, before settling for the share at which it first meets a bound. */
const SHARES = [1, 1 / 4, 1 / 16];
/** A round is worth another if it leaves less than this share of the gradient, or of the residual. */
const GAIN = { gradient: 0.5, freeResidual: 0.5, boundedResidual: 1 - 1e-5 };

function stopFor({ problem, spectrum }: ResidentRun, isFirst: boolean, isRough: boolean): LsqrStop {
  const { structure, origin, tolerance, noise, leastDamping } = problem;
  // A later round comes because the tolerance was not enough, and goes as far as it can.
  const aim = isFirst ? tolerance / 2 : 0;
  return {
    mostSteps: mostStepsInFloat32(structure),
    residual: Math.max(
      0.99 * noise,
      Math.max(problem.endsOnError ? 0 : aim, ROUNDING / 4) * origin.residualNorm,
    ),
    gradientPerX: problem.endsOnError ? aim * Math.max(leastDamping, spectrum.least) ** 2 : 0,
    reduction: isRough ? ROUGH : 0,
    stationary: EPSILON.f32,
  };
}

/** Probes can only show that the rank is full. With enough damping, that alone gives an estimate. */
function wantsProbes({ problem, spectrum }: ResidentRun): boolean {
  const { structure, leastDamping, frobenius, tolerance, noise, damping } = problem;
  const isWellDamped = ROUNDING * frobenius ** 2 <= tolerance * leastDamping ** 2;
  const mayArrive = damping !== undefined || structure.rows >= structure.cols;
  return spectrum.largest === undefined && noise === 0 && mayArrive && !isWellDamped;
}

/** Gives nothing if a limit came first. */
async function findMove(
  run: ResidentRun,
  x: Float64Array,
  held: number[],
  stop: LsqrStop,
): Promise<DeviceOutcome | undefined> {
  const { matrix, problem, spectrum, log } = run;
  const [job, probes] = [problem.jobAt(x), wantsProbes(run)];
  for (const j of held) (job.sides as Float64Array)[j] = BOTH_SIDES;
  const outcome = await lsqrOnDevice(run, {
    ...{ lsqr: matrix.lsqr, structure: problem.structure, isWatched: log.isWatched },
    job: { ...job, riders: probes ? 'probes' : undefined, stop },
    onWindow({ first, residual, gradient }, z): void {
      const fraction = Math.log(gradient / first.gradient) / Math.log(ROUNDING);
      log.report(
        (residual * first.misfit) / first.residualNorm || 0,
        () => clipped(plusScaled(x, 1, z), problem.bounds),
        fraction,
      );
    },
  });
  if (outcome && probes) {
    spectrum.largest = outcome.report.matrixNorm || undefined;
    spectrum.least = Math.max(spectrum.least, (outcome.report.least ?? 0) - EPSILON.f32 * problem.frobenius);
  }
  return outcome;
}

/** Goes along the move z, within any bounds and never uphill. Gives the entries that met a bound on the way. */
async function takeMove(
  run: ResidentRun,
  x: Float64Array,
  { z, report }: DeviceOutcome,
): Promise<{ point: MeasuredPoint; blocked: number[] }> {
  const { bounds } = run.problem;
  const [whole, within] = [plusScaled(x, 1, z), clipped(plusScaled(x, 1, z), bounds)];
  if (!(distance(whole, within) > ROUGH * norm(z) + EPSILON.f32 * norm(x)))
    return { point: await run.check(inFloat32(within)), blocked: [] };
  const meetings = within.map((value, j) => (value === whole[j] ? Infinity : (value - x[j]) / z[j]));
  const first = meetings.reduce((least, share) => Math.min(least, share));
  for (let tries = 0; ; tries++) {
    const share = Math.max(first, SHARES[tries] ?? 0);
    const point = await run.check(
      inFloat32(x.map((value, j) => (meetings[j] <= share ? within[j] : value + share * z[j]))),
    );
    if (share === first || point.residualNorm < report.first.residualNorm)
      return { point, blocked: Array.from(indices(0, x.length).filter((j) => meetings[j] <= share)) };
  }
}

function hasGained({ problem, spectrum }: ResidentRun, before: Measured, after: Measured): boolean {
  const { bounds, origin, leastDamping } = problem;
  const most = before.residualNorm * GAIN[bounds ? 'boundedResidual' : 'freeResidual'];
  // With nothing known of A, a smaller gradient proves nothing.
  const gradientCounts = bounds !== undefined || spectrum.least > 0 || leastDamping > 0;
  return (
    after.residualNorm < most - ROUNDING * origin.residualNorm ||
    (gradientCounts && after.gradient < GAIN.gradient * before.gradient)
  );
}

export async function residentLsqr(run: ResidentRun, from: Float64Array): Promise<void> {
  const { structure, bounds } = run.problem;
  run.begin('lsqr', structure.rows);
  let [x, isRough, held]: [Float64Array, boolean, number[]] = [from, bounds !== undefined, []];
  let before: Measured | undefined;
  for (let round = 0; round < MOST_ROUNDS[bounds ? 'bounded' : 'free'] && !run.isOver; round++) {
    const outcome = await findMove(run, x, held, stopFor(run, round === 0, isRough));
    if (!outcome) return;
    const { point, blocked } = await takeMove(run, x, outcome);
    run.offer(point, outcome.isDone && !isRough && held.length + blocked.length === 0);
    [x, held, before] = [point.x, held.concat(blocked), before ?? outcome.report.first];
    if (!outcome.isDone) return;
    if (blocked.length > 0) continue;
    // The first round may have stopped at the tolerance, with no gain. No round could vouch for an x with no estimate.
    const goesOn =
      (round === 0 || hasGained(run, before, point)) &&
      !(run.verdict.converged && run.verdict.errorEstimate === null);
    if (!goesOn && !isRough) return;
    [isRough, held, before] = [goesOn && held.length > 0, [], point];
  }
}
