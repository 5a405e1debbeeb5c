import { encode } from 'fast-png';
import type { ResultVector } from '../core/types.ts';
import { concatenated } from '../core/vector.ts';
import { greyRange } from './greys.ts';

/**
 * Draws each column of x as a grey picture, row by row from the top, and each under the last. The least value is black
 * and the greatest white. Of a complex x it draws the magnitude.
 */
export function pngImage(
  { rows, cols, data }: { rows: number; cols: number; data: ResultVector },
  width: number,
): Uint8Array {
  const values = 're' in data ? data.re.map((re, k) => Math.hypot(re, data.im[k])) : data;
  const least = values.reduce((a, b) => Math.min(a, b));
  const range = values.reduce((a, b) => Math.max(a, b)) - least || 1;
  const greys = new Uint8Array(values.length).map((_, k) =>
    Math.round(255 * ((values[(k % rows) * cols + Math.floor(k / rows)] - least) / range)),
  );
  return encode({ width, height: greys.length / width, data: greys, channels: 1, depth: 8 });
}

/** Square images side by side, on one scale of grey. */
export function pngOfSlices(images: readonly Float64Array[], size: number): Uint8Array {
  const [[black, white], width] = [greyRange(concatenated(Float64Array, [...images])), size * images.length];
  const greys = new Uint8ClampedArray(size * width);
  for (const [i, image] of images.entries())
    for (let k = 0; k < image.length; k++)
      greys[Math.floor(k / size) * width + i * size + (k % size)] =
        (255 * (image[k] - black)) / (white - black);
  return encode({ width, height: size, data: greys, channels: 1, depth: 8 });
}
