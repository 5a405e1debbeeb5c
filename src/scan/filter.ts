// Filtered back projection (FBP). If y is the sinogram with each row filtered by the ramp |f|, then Aᵀy is about the
// image. Damping d rolls the ramp off: with N angles to half a turn, the filter is |f|/(N/π + d²|f|).

import FFT from 'fft.js';
import { indices } from '../core/maps.ts';
import { orderStatistic } from '../core/order.ts';
import type { Geometry } from './geometry.ts';

/** An angle stands for at most this many times the usual spacing. A wider gap is a missing wedge. */
const WIDEST_GAP = 4;

/** The part of half a turn that each angle stands for. Opposite views share theirs. */
export function sharesOfTurn(angles: Float64Array): Float64Array {
  const folded = angles.map((angle) => angle - Math.PI * Math.floor(angle / Math.PI));
  const order = indices(0, angles.length).sort((i, k) => folded[i] - folded[k]);
  const gaps = Float64Array.from(
    order,
    (index, i) => (i + 1 < order.length ? folded[order[i + 1]] : folded[order[0]] + Math.PI) - folded[index],
  );
  // Views that repeat a direction differ by rounding alone.
  const distinct = gaps.filter((gap) => gap > 1e-5);
  const widest = WIDEST_GAP * orderStatistic(distinct, Math.floor(0.9 * distinct.length)) || Math.PI;
  const shares = new Float64Array(angles.length);
  for (const [i, index] of order.entries())
    shares[index] = (Math.min(widest, gaps[i]) + Math.min(widest, gaps.at(i - 1) as number)) / 2;
  return shares;
}

/** Fills each gap in a row from the nearest datum before it, or after it at the start. */
export function fillGaps(row: Float64Array): Float64Array {
  for (let k = 0, last = row.find(Number.isFinite) ?? 0; k < row.length; k++)
    last = row[k] = Number.isFinite(row[k]) ? row[k] : last;
  return row;
}

/** Rays that are not finite count as gaps. */
export function rampFiltered(
  geometry: Geometry,
  sinogram: Float64Array,
  squaredDamping: number,
): Float64Array {
  const { detectors, angles, axis, pitch, curvature } = geometry;
  const length = 2 * 2 ** Math.ceil(Math.log2(detectors + 1));
  const [fft, signal, spectrum] = [
    new FFT(length),
    new Float64Array(2 * length),
    new Float64Array(2 * length),
  ];
  // The spectrum of the ramp's own samples. Unlike |f| itself, it gets the mean right.
  for (let k = 1; k < length / 2; k += 2) signal[2 * k] = signal[2 * (length - k)] = -1 / (Math.PI * k) ** 2;
  signal[0] = 1 / 4;
  fft.transform(spectrum, signal);
  const shares = sharesOfTurn(angles);
  const meanShare = shares.reduce((sum, share) => sum + share) / angles.length;
  const gains = new Float64Array(length).map(
    (_, k) => spectrum[2 * k] / (1 + squaredDamping * meanShare * spectrum[2 * k]),
  );
  // The outer rays of a fan meet the detector at a slant.
  const slants = new Float64Array(detectors).map((_, k) => 1 / Math.hypot(1, curvature * (k - axis) * pitch));

  const filtered = sinogram.slice();
  // The filter is real, so two rows go through at once as the parts of a complex one.
  for (let first = 0; first < angles.length; first += 2) {
    const rows = [first, first + 1].map((i) =>
      fillGaps(filtered.subarray(i * detectors, (i + 1) * detectors)),
    );
    signal.fill(0);
    for (const [part, row] of rows.entries())
      for (let k = 0; k < row.length; k++) signal[2 * k + part] = row[k] * slants[k];
    fft.transform(spectrum, signal);
    for (let k = 0; k < 2 * length; k++) spectrum[k] *= gains[k >> 1];
    fft.inverseTransform(signal, spectrum);
    for (const [part, row] of rows.entries())
      for (let k = 0; k < row.length; k++) row[k] = signal[2 * k + part] * shares[first + part];
  }
  return filtered;
}
