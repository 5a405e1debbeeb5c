// The entries of a scan's A, by Joseph's method. A ray crosses each row of pixels, or each column if it is nearer to
// horizontal: each line. It shares that crossing between the two nearest pixels, and counts its length between
// crossings.
import type { Floats } from '../core/vector.ts';
import { type Geometry, rayCount } from './geometry.ts';

/** Images have a margin of zeros this wide, so that a walk needs no tests. It keeps their rows aligned too. */
export const MARGIN = 16;

/** The fields of a ray in a table. It meets line i at `start` + i·`slope`, for i from `first` up to `end`. */
export const RAY = { start: 0, slope: 1, first: 2, end: 3, isSteep: 4, length: 5, floats: 6 };

/**
 * Pixels in a row, with the margins. It is an odd number of cache lines, or a column would crowd into a few of them.
 */
export function rowLengthOf(size: number): number {
  return 16 * (Math.ceil((size + 2 * MARGIN) / 16) | 1);
}

export function paddedLength(size: number): number {
  return rowLengthOf(size) * (size + 2 * MARGIN);
}

/** Calls `visit` with the place of each row in a plain image, and in one with margins. A pixel has `lanes` numbers. */
export function forEachRow(
  size: number,
  lanes: number,
  visit: (plain: number, padded: number, length: number) => void,
): void {
  for (let row = 0; row < size; row++)
    visit(row * size * lanes, ((row + MARGIN) * rowLengthOf(size) + MARGIN) * lanes, size * lanes);
}

export function pad(plain: Floats, size: number, padded: Floats): void {
  forEachRow(size, plain.length / size ** 2, (from, to, length) =>
    padded.set(plain.subarray(from, from + length), to),
  );
}

export function unpad<Image extends Floats>(padded: Floats, size: number, plain: Image): Image {
  forEachRow(size, plain.length / size ** 2, (to, from, length) =>
    plain.set(padded.subarray(from, from + length), to),
  );
  return plain;
}

/** Fills in the table for one angle. */
export function aimRays(
  { size, detectors, axis, pitch, curvature }: Geometry,
  angle: number,
  table: Float64Array,
): void {
  const [cos, sin, centre] = [Math.cos(angle), Math.sin(angle), (size - 1) / 2 + MARGIN];
  for (let k = 0, at = 0; k < detectors; k++, at += RAY.floats) {
    const t = (k - axis) * pitch;
    const normalU = cos + curvature * t * sin;
    const normalV = sin - curvature * t * cos;
    const isSteep = Math.abs(normalU) >= Math.abs(normalV);
    const slope = isSteep ? -normalV / normalU : -normalU / normalV;
    const start = centre + t / (isSteep ? normalU : normalV) - slope * centre;
    // The lines at which it passes the last place that still touches a pixel, on either side.
    const low = (MARGIN - 1 - start) / slope;
    const high = (MARGIN + size - start) / slope;
    const first = Math.max(MARGIN, Math.ceil(Math.min(low, high)));
    const end = Math.min(MARGIN + size, Math.floor(Math.max(low, high)) + 1);
    table[at + RAY.start] = start;
    table[at + RAY.slope] = slope;
    table[at + RAY.first] = first < end ? first : 0;
    table[at + RAY.end] = first < end ? end : 0;
    table[at + RAY.isSteep] = Number(isSteep);
    table[at + RAY.length] = Math.sqrt(1 + slope * slope);
  }
}

/** Sums an image along each ray, or with `isBack` spreads `cells` along them. Both leave out the rays' lengths. */
export function walkRays(
  table: Float64Array,
  size: number,
  image: Floats,
  cells: Float64Array,
  isBack: boolean,
): void {
  const rowLength = rowLengthOf(size);
  for (let k = 0, ray = 0; k < cells.length; k++, ray += RAY.floats) {
    const along = table[ray + RAY.isSteep] ? rowLength : 1;
    const across = rowLength + 1 - along;
    let sum = 0;
    for (let line = table[ray + RAY.first] | 0, end = table[ray + RAY.end] | 0; line < end; line++) {
      const position = table[ray + RAY.start] + line * table[ray + RAY.slope];
      const at = line * along + (position | 0) * across;
      const share = position - (position | 0);
      if (isBack) {
        image[at] += cells[k] * (1 - share);
        image[at + across] += cells[k] * share;
      } else sum += image[at] + share * (image[at + across] - image[at]);
    }
    if (!isBack) cells[k] = sum;
  }
}

/** Ax, in float64. */
export function project(geometry: Geometry, x: Float64Array): Float64Array {
  const { size, detectors, angles } = geometry;
  const [image, table, sinogram] = [paddedLength(size), RAY.floats * detectors, rayCount(geometry)].map(
    (length) => new Float64Array(length),
  );
  pad(x, size, image);
  for (const [i, angle] of angles.entries()) {
    const sums = sinogram.subarray(i * detectors, (i + 1) * detectors);
    aimRays(geometry, angle, table);
    walkRays(table, size, image, sums, false);
    for (let k = 0; k < detectors; k++) sums[k] *= table[k * RAY.floats + RAY.length];
  }
  return sinogram;
}

/** Aᵀy, in float64. */
export function backProject(geometry: Geometry, y: Float64Array): Float64Array {
  const { size, detectors, angles } = geometry;
  const [image, table, multiples] = [paddedLength(size), RAY.floats * detectors, detectors].map(
    (length) => new Float64Array(length),
  );
  for (const [i, angle] of angles.entries()) {
    aimRays(geometry, angle, table);
    for (let k = 0; k < detectors; k++)
      multiples[k] = y[i * detectors + k] * table[k * RAY.floats + RAY.length];
    walkRays(table, size, image, multiples, true);
  }
  return unpad(image, size, new Float64Array(size * size));
}

/**
 * For each ray, about the sum of its inner products with all rays of its angle, with 5% to spare. Rays h pixels apart
 * along a line add up to 1/h there. One that has the line to itself adds the squares of its shares: 2/3 on average, and
 * at most 1. It is given 3/4, so that its step is never over 4/3 of a projection.
 */
export function overlapsOf(geometry: Geometry): Float32Array {
  const { size, detectors, angles, axis, pitch, curvature } = geometry;
  const [overlaps, table] = [new Float32Array(rayCount(geometry)), new Float64Array(RAY.floats * detectors)];
  const centre = (size - 1) / 2 + MARGIN;
  for (const [i, angle] of angles.entries()) {
    aimRays(geometry, angle, table);
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    for (let k = 0, ray = 0; k < detectors; k++, ray += RAY.floats) {
      const first = table[ray + RAY.first];
      const lines = table[ray + RAY.end] - first;
      const length = table[ray + RAY.length];
      const spacing = (pitch * length) / Math.sqrt(1 + (curvature * (k - axis) * pitch) ** 2);
      let mean = 0;
      // A fan's rays crowd together near the source, so this is Simpson's rule along the ray.
      for (let half = 0; half <= 2; half++) {
        const line = first + (half * (lines - 1)) / 2 - centre;
        const position = table[ray + RAY.start] + (line + centre) * table[ray + RAY.slope] - centre;
        const toSource = table[ray + RAY.isSteep] ? position * sin - line * cos : line * sin - position * cos;
        mean += (Math.max(0.75, 1 / (spacing * (1 - curvature * toSource))) * (half === 1 ? 4 : 1)) / 6;
      }
      overlaps[i * detectors + k] = 1.05 * lines * length * length * mean;
    }
  }
  return overlaps;
}
