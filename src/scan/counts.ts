// From what a scanner counts to a sinogram. All of these work in place.

import { median } from '../core/order.ts';
import { profileOf, type Sinogram } from './checks.ts';

/** Stripes are narrower than half of this many detectors. */
const STRIPE_WINDOW = 15;

/**
 * Takes −log of the share of the beam that came through. Each detector counts `dark` with no beam, and `flat` with no
 * object. With `openBeam`, each row's flat is scaled to its own mean over those detectors. A ray that shows no beam
 * becomes NaN.
 */
export function toAttenuation(
  { cols, data }: Sinogram,
  {
    flat,
    dark,
    openBeam,
  }: { flat?: Float64Array; dark?: Float64Array; openBeam?: readonly [number, number] },
): void {
  for (let start = 0; start < data.length; start += cols) {
    const row = data.subarray(start, start + cols);
    for (let k = 0; k < cols; k++) {
      const beam = flat ? flat[k] - (dark?.[k] ?? 0) : 1;
      const share = (row[k] - (dark?.[k] ?? 0)) / beam;
      row[k] = beam > 0 && share > 0 && share < Infinity ? share : Number.NaN;
    }
    const open = openBeam && row.slice(...openBeam).filter(Number.isFinite);
    const level = open ? open.reduce((sum, share) => sum + share, 0) / open.length : 1;
    for (let k = 0; k < cols; k++) row[k] = -Math.log(row[k] / level);
  }
}

/** A detector that is always too high or too low makes a stripe, and a ring in the image. */
export function removeStripes(sinogram: Sinogram): void {
  const [{ cols, data }, profile] = [sinogram, profileOf(sinogram)];
  const excess = profile.map((value, k) => {
    const half = Math.min(STRIPE_WINDOW >> 1, k, cols - 1 - k);
    return value - median(profile.slice(k - half, k + half + 1));
  });
  for (let at = 0; at < data.length; at++) data[at] -= excess[at % cols];
}
