// A sparse sign sketch S: each row of A goes, with a random sign, into one random row of each of four sections.
// With a few times as many rows as A has columns, ‖SAx‖ is close to ‖Ax‖ for every x.
import type { HeldMatrix } from '../backends/backend.ts';
import { type StoredMatrix, widthOf } from '../core/matrix.ts';
import { seedWords, sketchPlace } from '../core/random.ts';
import { divided, type Parts } from '../core/vector.ts';

/** Fixed, so that a prepared matrix keeps one factor for every seed. */
const KEYS = [...seedWords(1), ...seedWords(2)];
export const SECTIONS = KEYS.length;
const SCALE = 1 / Math.sqrt(SECTIONS);

/** SWA, with `size` rows in a section. `weights` is the diagonal of W. */
export function sketchMatrix(
  matrix: StoredMatrix,
  held: HeldMatrix,
  size: number,
  weights: Float64Array = new Float64Array(matrix.rows).fill(1),
): StoredMatrix {
  const out = held.algebra.allocate(SECTIONS * size * widthOf(matrix), 1);
  held.addSketch(out, KEYS, size, divided(weights, 1 / SCALE));
  return {
    rows: SECTIONS * size,
    cols: matrix.cols,
    parts: matrix.parts,
    get values(): Float64Array {
      return out.column(0);
    },
  };
}

/** Adds one entry of a row to a dense sketch, at float `column` of its `width`. */
export function addToSketch(
  sketch: Float64Array,
  width: number,
  row: number,
  column: number,
  value: number,
): void {
  const size = sketch.length / width / SECTIONS;
  for (let section = 0; section < SECTIONS; section++) {
    const place = sketchPlace(row, KEYS[section], size);
    sketch[(section * size + (place >>> 1)) * width + column] += (place & 1 ? -SCALE : SCALE) * value;
  }
}

export function sketchVector(vector: Float64Array, parts: Parts, size: number): Float64Array {
  const out = new Float64Array(SECTIONS * size * parts);
  for (let k = 0; k < vector.length; k++) addToSketch(out, parts, k >>> (parts - 1), k % parts, vector[k]);
  return out;
}
