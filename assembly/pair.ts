// The 2SRK step for unit rows a_r and a_s of any kind, along p = a_r + σa_s and q = a_r − σa_s. σ is the phase of
// their inner product μ, which makes p and q orthogonal.

import { denseDot, denseGap } from './dense';
import { System } from './records';
import { addRow, denseRow, drainRow, idOf, residual, rowDot, scaleOf } from './rows';
import { abs2, conj, real, Scalar, scaled, times } from './scalar';

@unmanaged
export class PairStep {
  /** The least ‖q‖² of any step so far that was taken along q. */
  leastSeparation: f64;
  /** The sum of the two rows' squared residuals. */
  residuals: f64;
  /** The squared lengths of the step's two parts. */
  sumGain: f64;
  differenceGain: f64;
  sigma: Scalar;
  alongSum: Scalar;
  alongDifference: Scalar;
}

/** 1/gap, or 0 for a direction that is only rounding error. */
function inverseGap(system: System, gap: f64, step: PairStep): f64 {
  if (gap <= system.parallelSeparation) return 0;
  if (gap < step.leastSeparation) step.leastSeparation = gap;
  return 1 / gap;
}

function phase(z: Scalar): Scalar {
  return abs2(z) > 1e-60 ? f64x2.div(z, f64x2.splat(sqrt(abs2(z)))) : real(1);
}

/** Sets σ and gives ‖q‖², summed from q itself since 2 − 2|μ| cancels for close rows. */
export function orient<T>(system: System, r: u32, s: u32, scratch: usize, step: PairStep): f64 {
  if (system.columns) {
    addRow<T>(system, s, real(1), scratch);
    step.sigma = phase(rowDot<T>(system, r, scratch));
    addRow<T>(system, r, f64x2.neg(step.sigma), scratch);
    return drainRow<T>(system, r, scratch) + drainRow<T>(system, s, scratch);
  }
  const first = denseRow(system, idOf(system, r));
  const second = denseRow(system, idOf(system, s));
  step.sigma = phase(
    scaled(scaled(denseDot<T>(system, first, second, -1), scaleOf(system, r)), scaleOf(system, s)),
  );
  return denseGap<T>(system, scaleOf(system, r), first, scaled(step.sigma, scaleOf(system, s)), second);
}

/** Fills in `step` from what `orient` gave, and the residuals of the two rows. */
export function fillPair(system: System, gap: f64, first: Scalar, other: Scalar, step: PairStep): void {
  const second = times(step.sigma, other);
  const perSum = 1 / (4 - gap);
  const perDifference = inverseGap(system, gap, step);
  step.alongSum = scaled(f64x2.add(first, second), perSum);
  step.alongDifference = scaled(f64x2.sub(first, second), perDifference);
  step.sumGain = abs2(f64x2.add(first, second)) * perSum;
  step.differenceGain = abs2(f64x2.sub(first, second)) * perDifference;
  step.residuals = abs2(first) + abs2(second);
}

/** `scratch` is a vector of zeros, and is left so. */
export function measurePair<T>(
  system: System,
  r: u32,
  s: u32,
  x: usize,
  scratch: usize,
  step: PairStep,
): void {
  fillPair(
    system,
    orient<T>(system, r, s, scratch, step),
    residual<T>(system, r, x),
    residual<T>(system, s, x),
    step,
  );
}

/** Adds the measured step to `target`, with a weight for each of its two parts. */
export function addPair<T>(
  system: System,
  r: u32,
  s: u32,
  step: PairStep,
  sumWeight: f64,
  differenceWeight: f64,
  target: usize,
): void {
  const p = scaled(step.alongSum, sumWeight);
  const q = scaled(step.alongDifference, differenceWeight);
  addRow<T>(system, r, f64x2.add(p, q), target);
  addRow<T>(system, s, times(conj(step.sigma), f64x2.sub(p, q)), target);
}
