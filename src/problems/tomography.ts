import { requireMemory } from '../core/memory.ts';
import { checkOptions } from '../core/options.ts';
import type { CsrMatrix } from '../core/types.ts';
import { completeProblem, PROBLEM_RULES, type Problem, type ProblemOptions, SIZE } from './problem.ts';

interface TomographyOptions extends ProblemOptions {
  /** The image is `size`×`size` pixels. Default 64. */
  size?: number;
  /** Directions, evenly spread over half a turn. Default 90. */
  angles?: number;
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

/** The pixels that a ray crosses, in order of their number, each with the length of the ray inside it. */
function trace(size: number, angle: number, offset: number): [number, number][] {
  const direction = [-Math.sin(angle), Math.cos(angle)];
  const origin = [size / 2 + offset * Math.cos(angle), size / 2 + offset * Math.sin(angle)];
  const crossings = [0, 1]
    .filter((axis) => Math.abs(direction[axis]) > 1e-12)
    .flatMap((axis) => Array.from({ length: size + 1 }, (_, line) => (line - origin[axis]) / direction[axis]))
    .sort((a, b) => a - b);
  const pieces: [number, number][] = [];
  for (let i = 1; i < crossings.length; i++) {
    const length = crossings[i] - crossings[i - 1];
    const [x, y] = [0, 1].map((axis) =>
      Math.floor(origin[axis] + (crossings[i] - length / 2) * direction[axis]),
    );
    if (length > 1e-9 && Math.min(x, y) >= 0 && Math.max(x, y) < size) pieces.push([y * size + x, length]);
  }
  return pieces.sort((a, b) => a[0] - b[0]);
}

/** Parallel-beam tomography: `size` rays a pixel apart at each angle. The solution is the image, row by row. */
export function tomography(options: TomographyOptions = {}): Problem<CsrMatrix<Float64Array>> {
  checkOptions(options, { size: SIZE, angles: SIZE, ...PROBLEM_RULES });
  const { size = 64, angles = 90 } = options;
  const rows = angles * size;
  const maxEntries = rows * 2 * size;
  requireMemory('This scan', 12 * maxEntries, "Lower 'size' or 'angles'.");
  const [indptr, indices, data] = [
    new Uint32Array(rows + 1),
    new Uint32Array(maxEntries),
    new Float64Array(maxEntries),
  ];
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (const [pixel, length] of trace(
      size,
      (Math.PI * Math.floor(row / size)) / angles,
      (row % size) - (size - 1) / 2,
    )) {
      indices[count] = pixel;
      data[count++] = length;
    }
    indptr[row + 1] = count;
  }
  const A = { rows, cols: size * size, indptr, indices: indices.slice(0, count), data: data.slice(0, count) };
  return completeProblem(A, phantom(size), options);
}
