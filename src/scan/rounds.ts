// Solves a group of slices in rounds of passes. Loose tolerances are certified where the steps run. For tighter ones
// the host checks each round in float64, and the next solves for what is left.

import { norm } from '../core/vector.ts';
import { limitOf } from '../solve/control/budget.ts';
import { rayCount } from './geometry.ts';
import { type Member, Passes, type PassSettings } from './passes.ts';
import type { SliceTerms } from './slice.ts';
import type { ScanStepper } from './stepper.ts';

/** Float32 can certify an error of this share, unless the damping is small. */
const LOOSE = 1e-4;
/** Rounds that may fail to halve the gap. Each takes less momentum than the last. */
const MAX_FAILURES = 2;

async function measure(
  passes: Passes,
  stepper: ScanStepper,
  members: readonly Member[],
  isCertain: boolean,
): Promise<void> {
  const tallies = await passes.sweep('measure');
  const cells = (await stepper.read()).x();
  for (const [lane, { slice }] of members.entries())
    slice.measured(passes.laneOf(cells, lane), tallies[lane], stepper.precision, isCertain);
}

export async function previewSlices(
  stepper: ScanStepper,
  terms: SliceTerms,
  members: readonly Member[],
  settings: PassSettings,
): Promise<void> {
  const passes = new Passes(stepper, terms, members, settings);
  await passes.start(members.map(({ slice }) => slice.filtered(false)));
  await measure(passes, stepper, members, false);
}

export async function solveSlices(
  stepper: ScanStepper,
  terms: SliceTerms,
  members: readonly Member[],
  settings: PassSettings,
): Promise<void> {
  const [{ damping, tolerance, geometry }, [{ budget }]] = [terms, members];
  const [passes, slices] = [new Passes(stepper, terms, members, settings), members.map(({ slice }) => slice)];
  for (const member of members) {
    // The last step of a pass may be short.
    member.budget.rowsPerStep = (rayCount(geometry) / passes.stepsPerPass) * (1 - 1e-12);
    member.log.begin({ method: 'angles', scaling: 'none', backend: stepper.describe().name });
  }
  let [isLoose, isLoaded] = [tolerance >= LOOSE || damping === 0, false];
  for (let failures = 0; failures <= MAX_FAILURES && !budget.limit(); ) {
    // An FBP fits b, and so is no start where x0 has fitted some of it already.
    if (!isLoaded)
      await passes.start(
        slices.map((slice) => (slice.round.from || slice.round.anchor ? undefined : slice.filtered(true))),
      );
    const rate = Math.min(1, (4 ** failures * damping) / Math.sqrt(stepper.largestOverlap + damping ** 2));
    const hasArrived = await passes.step(damping && (1 - rate) / (1 + rate));
    const before = slices.map(({ point }) => point.gap);
    // Someone who has run out of time is not kept waiting for a certificate.
    const isCertain = damping > 0 && !limitOf(settings.call);
    if (isLoose || (!isCertain && !slices[0].round.from)) {
      if (isCertain) await passes.sweep('renew');
      await measure(passes, stepper, members, isCertain);
    }
    isLoose &&=
      damping === 0 ||
      slices.every(
        ({ point, hasConverged }) => hasConverged || point.rounding < (tolerance / 2) * norm(point.x),
      );
    if (!isLoose && (isCertain || slices[0].round.from)) {
      const cells = (await stepper.read()).y();
      for (const [lane, slice] of slices.entries()) slice.refine(passes.laneOf(cells, lane));
    }
    for (const { slice, log } of members) log.checked(slice.point, true);
    if (slices.every((slice) => slice.hasConverged) || (damping === 0 && !hasArrived)) return;
    const hasGained = slices.every(
      ({ hasConverged, point }, lane) => hasConverged || point.gap < before[lane] / 2,
    );
    if (!hasGained || !hasArrived) failures++;
    isLoaded = isLoose && slices.every(({ point }) => point.gap < Infinity);
  }
}
