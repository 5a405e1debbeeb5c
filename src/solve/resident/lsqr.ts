// Rounds of LSQR in float32, each from a true residual. Under bounds, a round moves the entries that the gradient does
// not hold at a bound, and then clips: a projected Newton method (Bertsekas, 1982).

import type { LsqrStop } from '../../backends/lsqr.ts';
import { clipped } from '../../core/bounds.ts';
import { EPSILON } from '../../core/precision.ts';
import { distance, norm, plusScaled } from '../../core/vector.ts';
import { lsqrOnDevice, mostStepsInFloat32 } from '../stages/lsqr/on-device.ts';
import { ROUNDING, roundingAt } from './certify.ts';
import { inFloat32 } from './problem.ts';
import type { ResidentRun } from './run.ts';

const MOST_ROUNDS = { free: 4, bounded: 200 };
/** While the bounds that hold are still changing, a round need only cut the gradient by this much. */
const ROUGH = 1e-3;
/** A clipped step that raises the residual is cut to a quarter, this many times at the most. */
const MOST_CUTS = 8;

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

export async function residentLsqr(run: ResidentRun, from: Float64Array): Promise<void> {
  const { matrix, problem, spectrum, log } = run;
  const { structure, bounds, origin } = problem;
  run.begin('lsqr', structure.rows);
  let [x, isRough] = [from, bounds !== undefined];
  for (let round = 0; round < MOST_ROUNDS[bounds ? 'bounded' : 'free'] && !run.isOver; round++) {
    const [base, probes] = [x, wantsProbes(run)];
    const xAt = (z: Float64Array, share = 1): Float64Array =>
      clipped(inFloat32(plusScaled(base, share, z)), bounds);
    const outcome = await lsqrOnDevice(run, {
      ...{ lsqr: matrix.lsqr, structure, isWatched: log.isWatched },
      job: {
        ...problem.jobAt(x),
        riders: probes ? 'probes' : undefined,
        stop: stopFor(run, round === 0, isRough),
      },
      onWindow({ first, residual, gradient }, z): void {
        const fraction = Math.log(gradient / first.gradient) / Math.log(ROUNDING);
        log.report((residual * first.misfit) / first.residualNorm || 0, () => xAt(z), fraction);
      },
    });
    if (!outcome) return;
    const { z, report, isDone } = outcome;
    if (probes) {
      spectrum.largest = report.matrixNorm || undefined;
      spectrum.least = Math.max(spectrum.least, (report.least ?? 0) - EPSILON.f32 * problem.frobenius);
    }
    let point = await run.check(xAt(z));
    const wasClipped = distance(point.x, plusScaled(base, 1, z)) > ROUGH * norm(z) + EPSILON.f32 * norm(base);
    const most = report.first.residualNorm + roundingAt(problem, spectrum, point).residual;
    for (let cuts = 1; bounds && !(point.residualNorm <= most) && cuts <= MOST_CUTS && !run.isOver; cuts++)
      point = await run.check(xAt(z, 4 ** -cuts));
    run.offer(point, isDone && !isRough);

    const isKnown = spectrum.least > 0 || problem.leastDamping > 0;
    const hasFallen =
      point.residualNorm <
      report.first.residualNorm * (bounds ? 1 - 1e-5 : 0.5) - ROUNDING * origin.residualNorm;
    const hasGained = hasFallen || ((isKnown || bounds) && point.gradient < report.first.gradient / 2);
    // With nothing known of A, no further round could vouch for an x that fits.
    if (!isRough && (!isDone || !hasGained || (!isKnown && run.verdict.converged))) return;
    [x, isRough] = [point.x, bounds !== undefined && wasClipped && Boolean(hasGained)];
  }
}
