// A sparse sign sketch S: each row of A goes, with a random sign, into one random row of each of four sections.
// With a few times as many rows as A has columns, ‖SAx‖ is close to ‖Ax‖ for every x.

import { mix, seedWords } from './random.ts';
import type { Parts } from './vector.ts';

/** Fixed, so that a prepared matrix keeps one factor for every seed. */
export const SKETCH_KEYS = [...seedWords(1), ...seedWords(2)];
export const SECTIONS = SKETCH_KEYS.length;
export const SKETCH_SCALE = 1 / Math.sqrt(SECTIONS);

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
    const place = sketchPlace(row, SKETCH_KEYS[section], size);
    sketch[(section * size + (place >>> 1)) * width + column] +=
      (place & 1 ? -SKETCH_SCALE : SKETCH_SCALE) * value;
  }
}

export function sketchVector(vector: Float64Array, parts: Parts, size: number): Float64Array {
  const out = new Float64Array(SECTIONS * size * parts);
  for (let k = 0; k < vector.length; k++) addToSketch(out, parts, k >>> (parts - 1), k % parts, vector[k]);
  return out;
}

/** Where a row goes in a section of a sketch: to row `place >>> 1` of its `size`, negated if `place` is odd. */
export function sketchPlace(row: number, key: number, size: number): number {
  const word = mix((mix(row) + key) | 0);
  return 2 * ((word >>> 1) % size) + (word & 1);
}
