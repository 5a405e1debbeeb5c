// Finds the axis of rotation. Seen from the opposite side, a view is its own mirror image about the axis: detector k
// becomes `mirror` − k, where `mirror` is twice the place of the axis.

import FFT from 'fft.js';
import { indices } from '../core/maps.ts';
import { edgesOf, profileOf, type Sinogram } from './checks.ts';
import { fillGaps } from './filter.ts';

/** Views that are compared with their opposites, and angles that are kept for the wedge. */
const MOST = { pairs: 32, angles: 256 };
/** A view is opposite another within this many spacings of the angles. */
const NEARLY_OPPOSITE = 1.6;
/** The least share of the detectors on which a view and its mirror image must meet. */
const LEAST_OVERLAP = 0.2;
/** An object is wider than the detector if an edge of the sinogram has this share of its mean. */
const TOO_WIDE = 0.25;
const TURN = 2 * Math.PI;

type View = { angle: number; row: Float64Array };

/**
 * The least of a cost at the whole numbers from `from` to `to`, refined by a parabola. NaN if it may lie beyond them.
 */
function leastOf(cost: (at: number) => number, from: number, to: number): number {
  const costs = Float64Array.from(indices(from, to + 1), cost);
  const best = costs.reduce((least, value, i) => (value < costs[least] ? i : least), 0);
  if (best === 0 || best === costs.length - 1) return Number.NaN;
  const [before, at, after] = [costs[best - 1], costs[best], costs[best + 1]];
  return from + best + ((before - after) / (2 * (before - 2 * at + after)) || 0);
}

/** Where the two of each pair differ least, as a share of their variance there. */
function byMatching(pairs: Float64Array[][]): number {
  const { length } = pairs[0][0];
  const mismatch = (mirror: number): number => {
    const [from, to] = [Math.max(0, mirror - length + 1), Math.min(length, mirror + 1)];
    let [differences, variances] = [0, 0];
    for (const [row, opposite] of pairs) {
      let [sum, squares] = [0, 0];
      for (let k = from; k < to; k++) {
        differences += (row[k] - opposite[mirror - k]) ** 2;
        sum += row[k] + opposite[mirror - k];
        squares += row[k] ** 2 + opposite[mirror - k] ** 2;
      }
      variances += squares - (sum * sum) / (2 * (to - from));
    }
    return variances > 0 ? differences / variances : Infinity;
  };
  const least = Math.floor(LEAST_OVERLAP * length);
  return leastOf(mismatch, least, 2 * (length - 1) - least);
}

/**
 * Half a turn and its mirror image make a full turn. If the axis is right, the spectrum of that is empty in a wedge, of
 * harmonics that no point within the detector's reach could make (Vo and others, 2014).
 */
function byWedge(views: View[]): number {
  const { length } = views[0].row;
  const [count, padded] = [
    2 ** Math.floor(Math.log2(Math.min(MOST.angles, views.length))),
    2 * 2 ** Math.ceil(Math.log2(length)),
  ];
  const [across, around] = [new FFT(padded), new FFT(2 * count)];
  const spectra = Array.from({ length: count }, (_, i) => {
    const angle = views[0].angle + (Math.PI * i) / count;
    const next = Math.max(
      1,
      views.findIndex((view, k) => view.angle >= angle || k === views.length - 1),
    );
    const [before, after] = [views[next - 1], views[next]];
    const share = Math.min(1, (angle - before.angle) / (after.angle - before.angle) || 0);
    const [signal, spectrum] = [new Float64Array(2 * padded), new Float64Array(2 * padded)];
    for (let k = 0; k < length; k++) signal[2 * k] = before.row[k] + share * (after.row[k] - before.row[k]);
    across.transform(spectrum, signal);
    return spectrum;
  });
  // The energy in the wedge is a constant, plus the sum of these terms each turned by its frequency times `mirror`.
  const terms: { rate: number; re: number; im: number }[] = [];
  const [signal, harmonics] = [new Float64Array(4 * count), new Float64Array(4 * count)];
  for (let f = 1; f < padded / 2; f++) {
    const term = { rate: (TURN * f) / padded, re: 0, im: 0 };
    const first = Math.ceil((term.rate * length) / 2) + 2;
    if (first >= count) break;
    for (const [i, spectrum] of spectra.entries()) signal.set(spectrum.subarray(2 * f, 2 * f + 2), 2 * i);
    around.transform(harmonics, signal);
    for (let m = first; m < count; m++) {
      const [a, b, c, d] = [2 * m, 2 * m + 1, 4 * count - 2 * m, 4 * count - 2 * m + 1].map(
        (at) => harmonics[at],
      );
      term.re += (-1) ** m * (a * c - b * d);
      term.im += (-1) ** m * (a * d + b * c);
    }
    terms.push(term);
  }
  const energy = (mirror: number): number =>
    terms.reduce(
      (sum, { rate, re, im }) => sum + re * Math.cos(rate * mirror) - im * Math.sin(rate * mirror),
      0,
    );
  return leastOf(energy, Math.floor(length / 2), Math.ceil(1.5 * length));
}

/** In rising order round the circle, from after the widest gap. */
function viewsOf({ rows, cols, data }: Sinogram, angles: Float64Array): View[] {
  const views = Array.from({ length: rows }, (_, i) => ({
    angle: angles[i] - TURN * Math.floor(angles[i] / TURN),
    row: fillGaps(data.slice(i * cols, (i + 1) * cols)),
  })).sort((a, b) => a.angle - b.angle);
  const gaps = views.map(({ angle }, i) =>
    i > 0 ? angle - views[i - 1].angle : angle + TURN - views[rows - 1].angle,
  );
  const first = gaps.reduce((widest, gap, i) => (gap > gaps[widest] ? i : widest), 0);
  return [
    ...views.slice(first),
    ...views.slice(0, first).map((view) => ({ ...view, angle: view.angle + TURN })),
  ];
}

export const AXIS_NEEDS =
  'To find the axis takes 8 angles or more over half a turn, or a whole turn for a fan beam, and a slice that shows an object around an axis in the middle half of the detector.';

/** Gives nothing if `AXIS_NEEDS` is not met. */
export function axisShiftOf(sinogram: Sinogram, angles: Float64Array, isFan: boolean): number | undefined {
  const [views, profile] = [viewsOf(sinogram, angles), profileOf(sinogram)];
  const span = views[views.length - 1].angle - views[0].angle;
  const slack = (NEARLY_OPPOSITE * span) / (views.length - 1);
  if (views.length < 8 || sinogram.cols < 8 || span + slack < (isFan ? TURN : Math.PI)) return undefined;
  const pairs = views.flatMap(({ angle, row }) => {
    const missOf = (view: View): number => Math.abs(view.angle - angle - Math.PI);
    const opposite = views.reduce((best, view) => (missOf(view) < missOf(best) ? view : best));
    return missOf(opposite) <= slack ? [[row, opposite.row]] : [];
  });
  const [first, last, mean] = edgesOf(profile);
  const suitsWedge =
    pairs.length < views.length / 8 + 2 && views.length >= 32 && Math.max(first, last) <= TOO_WIDE * mean;
  const some = pairs.filter((_, i) => i % Math.ceil(pairs.length / MOST.pairs) === 0);
  // Opposite views of a fan differ, but their mean over a turn is its own mirror image.
  const mirror = isFan ? byMatching([[profile, profile]]) : suitsWedge ? byWedge(views) : byMatching(some);
  const isFlat = sinogram.data.every((value, _, all) => value === all[0]);
  const shift = isFlat ? 0 : Number(((mirror - (sinogram.cols - 1)) / 2).toFixed(2));
  return Number.isNaN(shift) ? undefined : shift;
}
