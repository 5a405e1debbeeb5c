// The 2SRK step for rows of any kind, along p = a_r + σa_s and q = a_r − σa_s. `measurePair` leaves it in this module's state.
import { denseDot, denseGap } from './dense';
import { addRow, denseRow, drainRow, residual, rowDot } from './rows';
import { columns, idOf, imaginary, parallelGap, scaleOf } from './system';

let sigmaRe: f64 = 1;
let sigmaIm: f64 = 0;
let sumRe: f64 = 0;
let sumIm: f64 = 0;
let differenceRe: f64 = 0;
let differenceIm: f64 = 0;
/** The squared lengths of the step's two parts. */
export let sumGain: f64 = 0;
export let differenceGain: f64 = 0;
/** The least ‖q‖² of any step taken along a difference. */
export let smallestGap: f64 = 4;

export function resetSmallestGap(): void {
  smallestGap = 4;
}

/** 1/gap, or 0 for a direction that is only rounding error. */
export function inverseGap(gap: f64): f64 {
  if (gap <= parallelGap) return 0;
  if (gap < smallestGap) smallestGap = gap;
  return 1 / gap;
}

/** Takes e_r and σe_s. Gives |e_r|² + |e_s|². */
function setStep(rRe: f64, rIm: f64, sRe: f64, sIm: f64, gap: f64): f64 {
  const perSum = 1 / (4 - gap);
  const perDifference = inverseGap(gap);
  sumRe = (rRe + sRe) * perSum;
  sumIm = (rIm + sIm) * perSum;
  differenceRe = (rRe - sRe) * perDifference;
  differenceIm = (rIm - sIm) * perDifference;
  sumGain = sumRe * (rRe + sRe) + sumIm * (rIm + sIm);
  differenceGain = differenceRe * (rRe - sRe) + differenceIm * (rIm - sIm);
  return rRe * rRe + rIm * rIm + sRe * sRe + sIm * sIm;
}

function setSigma(muRe: f64, muIm: f64): void {
  const square = muRe * muRe + muIm * muIm;
  sigmaRe = square > 1e-60 ? muRe / sqrt(square) : 1;
  sigmaIm = square > 1e-60 ? muIm / sqrt(square) : 0;
}

/** Sets σ and gives ‖q‖², summed from q itself since 2 − 2|μ| cancels for close rows. */
function orient<T>(r: u32, s: u32, scratch: usize): f64 {
  if (columns) {
    addRow<T>(s, 1, 0, scratch);
    const muRe = rowDot<T>(r, scratch);
    setSigma(muRe, imaginary);
    addRow<T>(r, -sigmaRe, -sigmaIm, scratch);
    return drainRow<T>(r, scratch) + drainRow<T>(s, scratch);
  }
  const first = denseRow(idOf(r));
  const second = denseRow(idOf(s));
  const muRe = denseDot<T>(first, second, -1);
  setSigma(muRe * scaleOf(r) * scaleOf(s), imaginary * scaleOf(r) * scaleOf(s));
  return denseGap<T>(scaleOf(r), first, sigmaRe * scaleOf(s), sigmaIm * scaleOf(s), second);
}

/** `scratch` is a vector of zeros, and is left so. Gives |e_r|² + |e_s|². */
export function measurePair<T>(r: u32, s: u32, x: usize, scratch: usize): f64 {
  const gap = orient<T>(r, s, scratch);
  const rRe = residual<T>(r, x);
  const rIm = imaginary;
  const sRe = residual<T>(s, x);
  return setStep(rRe, rIm, sigmaRe * sRe - sigmaIm * imaginary, sigmaRe * imaginary + sigmaIm * sRe, gap);
}

/** Adds the measured step to `target`, with a weight for each of its two parts. */
export function addPair<T>(r: u32, s: u32, sumWeight: f64, differenceWeight: f64, target: usize): void {
  const pRe = sumWeight * sumRe;
  const qRe = differenceWeight * differenceRe;
  const pIm = sumWeight * sumIm;
  const qIm = differenceWeight * differenceIm;
  addRow<T>(r, pRe + qRe, pIm + qIm, target);
  const re = pRe - qRe;
  const im = pIm - qIm;
  addRow<T>(s, sigmaRe * re + sigmaIm * im, sigmaRe * im - sigmaIm * re, target);
}
