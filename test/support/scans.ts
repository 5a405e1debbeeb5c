import { list } from './systems.ts';

export const turn = (count, arc = Math.PI) => list(count, (i) => (arc * i) / count);

/** A point on ray k of an angle, and its direction, straight from the manual's definition. */
function rayOf({ detectors, size = detectors, axisShift = 0, sourceDistance, detectorWidth = 1 }, angle, k) {
  const t = ((k - (detectors - 1) / 2 - axisShift) * size) / detectors;
  const point = [t * Math.cos(angle), t * Math.sin(angle)];
  if (!sourceDistance) return { point, direction: [-Math.sin(angle), Math.cos(angle)] };
  const R = ((sourceDistance / detectorWidth) * size) / detectors;
  const towards = [point[0] - R * Math.sin(angle), point[1] + R * Math.cos(angle)];
  return { point, direction: towards.map((value) => value / Math.hypot(...towards)) };
}

const raysOf = (geometry) =>
  geometry.angles.flatMap((angle) => list(geometry.detectors, (k) => rayOf(geometry, angle, k)));

/** Joseph's entries, as triplets. */
export function storedScan(geometry) {
  const { detectors, size = detectors } = geometry;
  const [row, col, data, centre, rays] = [[], [], [], (size - 1) / 2, raysOf(geometry)];
  for (const [i, { point, direction }] of rays.entries()) {
    const [along, across] = Math.abs(direction[1]) >= Math.abs(direction[0]) ? [1, 0] : [0, 1];
    for (let line = 0; line < size; line++) {
      const place =
        centre + point[across] + ((line - centre - point[along]) / direction[along]) * direction[across];
      for (const pixel of [Math.floor(place), Math.floor(place) + 1].filter(
        (each) => each >= 0 && each < size,
      )) {
        row.push(i);
        col.push(along ? line * size + pixel : pixel * size + line);
        data.push((1 - Math.abs(place - pixel)) / Math.abs(direction[along]));
      }
    }
  }
  return { rows: rays.length, cols: size * size, row, col, data };
}

/** Each is (u, v, radius, density), with lengths as shares of the image's side. */
export const DISCS = [
  [0.03, -0.02, 0.3, 1],
  [0.15, 0.1, 0.08, 1],
  [-0.1, -0.12, 0.05, -0.7],
];

/** The exact lengths of the rays' chords. */
export function discSinogram(geometry, discs = DISCS) {
  const { detectors, size = detectors, angles } = geometry;
  const data = Float64Array.from(raysOf(geometry), ({ point, direction }) =>
    discs.reduce((sum, [u, v, radius, density]) => {
      const miss = (u * size - point[0]) * direction[1] - (v * size - point[1]) * direction[0];
      return sum + 2 * density * Math.sqrt(Math.max(0, (radius * size) ** 2 - miss ** 2));
    }, 0),
  );
  return { rows: angles.length, cols: detectors, data };
}

/** Each pixel is the mean of 4×4 points. */
export function discImage(size, discs = DISCS) {
  return new Float64Array(size * size).map((_, pixel) => {
    let sum = 0;
    for (let k = 0; k < 16; k++) {
      const place = [(pixel % size) + ((k % 4) + 0.5) / 4, Math.floor(pixel / size) + ((k >> 2) + 0.5) / 4];
      for (const [u, v, radius, density] of discs)
        if (Math.hypot(place[0] / size - 0.5 - u, place[1] / size - 0.5 - v) < radius) sum += density / 16;
    }
    return sum;
  });
}
