import { requireMemory } from '../core/memory.ts';
import { checkOptions, numberWhere } from '../core/options.ts';
import type { CsrMatrix } from '../core/types.ts';
import { completeProblem, PROBLEM_RULES, type Problem, type ProblemOptions, SIZE } from './problem.ts';

interface TomographyOptions extends ProblemOptions {
  /** The image is `size`×`size` pixels. Default 64. */
  size?: number;
  /** Directions, evenly spread over half a turn. Default 90. */
  angles?: number;
  /** Rays at each angle. They span the image's width. Default `size`. */
  detectors?: number;
  /** How far the axis of rotation lies past the middle detector, in detectors. Default 0. */
  axisShift?: number;
}

/** A head-like phantom on [−1, 1]²: the density that each ellipse adds, its centre, half axes and tilt. */
const ELLIPSES = [
  [1, 0, 0, 0.74, 0.9, 0],
  [-0.7, 0, 0, 0.66, 0.82, 0],
  [-0.25, -0.24, -0.05, 0.13, 0.38, 0.3],
  [-0.25, 0.24, -0.05, 0.11, 0.3, -0.3],
  [0.3, 0, -0.52, 0.24, 0.16, 0],
  [0.5, -0.16, 0.56, 0.08, 0.08, 0],
  [0.35, 0.16, 0.56, 0.11, 0.06, 0.5],
];

function phantom(size: number): Float64Array {
  return new Float64Array(size * size).map((_, pixel) => {
    const [x, y] = [pixel % size, Math.floor(pixel / size)].map((index) => (2 * index + 1) / size - 1);
    return ELLIPSES.reduce((sum, [density, centreX, centreY, a, b, tilt]) => {
      const along = (x - centreX) * Math.cos(tilt) + (y - centreY) * Math.sin(tilt);
      const across = (y - centreY) * Math.cos(tilt) - (x - centreX) * Math.sin(tilt);
      return Math.hypot(along / a, across / b) <= 1 ? sum + density : sum;
    }, 0);
  });
}

/** Writes the pixels that a ray crosses, in order of their number, and its length inside each. Gives their count. */
function trace(
  size: number,
  angle: number,
  offset: number,
  pixels: Uint32Array,
  lengths: Float64Array,
): number {
  const [dx, dy] = [-Math.sin(angle), Math.cos(angle)];
  const [x0, y0] = [size / 2 + offset * Math.cos(angle), size / 2 + offset * Math.sin(angle)];
  /** How far along the ray it meets the kth grid line of one kind. */
  const crossing = (k: number, origin: number, slope: number): number =>
    k <= size && Math.abs(slope) > 1e-12 ? ((slope > 0 ? k : size - k) - origin) / slope : Infinity;
  let count = 0;
  for (let [i, j, last] = [0, 0, Number.NaN]; ; ) {
    const [nextX, nextY] = [crossing(i, x0, dx), crossing(j, y0, dy)];
    const next = Math.min(nextX, nextY);
    if (next === Infinity) break;
    if (nextX <= nextY) i++;
    else j++;
    const length = next - last;
    const [x, y] = [Math.floor(x0 + (next - length / 2) * dx), Math.floor(y0 + (next - length / 2) * dy)];
    last = next;
    if (!(length > 1e-9 && Math.min(x, y) >= 0 && Math.max(x, y) < size)) continue;
    pixels[count] = y * size + x;
    lengths[count++] = length;
  }

  // The ray runs towards lower x. So the order is the reverse of its own, within each image row or all through.
  const lineOf = (k: number): number => (dy > 0 ? Math.floor(pixels[k] / size) : 0);
  for (let start = 0, end = 0; start < count; start = end) {
    while (end < count && lineOf(end) === lineOf(start)) end++;
    for (let a = start, b = end - 1; a < b; a++, b--) {
      [pixels[a], pixels[b]] = [pixels[b], pixels[a]];
      [lengths[a], lengths[b]] = [lengths[b], lengths[a]];
    }
  }
  return count;
}

/**
 * Parallel-beam tomography, with a row for each angle and, within that, each detector. The solution is the image, row
 * by row.
 */
export function tomography(options: TomographyOptions = {}): Problem<CsrMatrix<Float64Array>> {
  const axisShiftRule = numberWhere('a finite number', Number.isFinite);
  checkOptions(options, {
    size: SIZE,
    angles: SIZE,
    detectors: SIZE,
    axisShift: axisShiftRule,
    ...PROBLEM_RULES,
  });
  const { size = 64, angles = 90, detectors = size, axisShift = 0 } = options;
  const rows = angles * detectors;
  const maxEntries = rows * 2 * size;
  requireMemory('This scan', 12 * maxEntries, "Lower 'size', 'angles' or 'detectors'.");
  const [indptr, indices, data] = [
    new Uint32Array(rows + 1),
    new Uint32Array(maxEntries),
    new Float64Array(maxEntries),
  ];
  let count = 0;
  for (let row = 0; row < rows; row++) {
    const angle = (Math.PI * Math.floor(row / detectors)) / angles;
    const offset = (((row % detectors) - (detectors - 1) / 2 - axisShift) * size) / detectors;
    count += trace(size, angle, offset, indices.subarray(count), data.subarray(count));
    indptr[row + 1] = count;
  }
  const A = { rows, cols: size * size, indptr, indices: indices.slice(0, count), data: data.slice(0, count) };
  return completeProblem(A, phantom(size), options);
}
