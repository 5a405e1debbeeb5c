import { OptionError } from '../../core/errors.ts';
import type { Table } from '../../io/write.ts';
import { saveFile } from '../files.ts';
import { note } from '../terminal.ts';

export interface ImageFlags {
  image?: string;
  imageWidth?: number;
}

/** Checks the flags against the length of x before the run, and gives what saves the picture after it. */
export function imageSaver({ image, imageWidth }: ImageFlags, pixels: number): (x: Table) => Promise<void> {
  if (image === undefined) {
    if (imageWidth !== undefined) throw new OptionError('--image-width needs --image.');
    return async () => {};
  }
  const width = imageWidth ?? Math.sqrt(pixels);
  if (!(Number.isInteger(width) && width > 0 && pixels % width === 0)) {
    throw new OptionError(
      imageWidth === undefined
        ? `x has ${pixels} entries, which make no square picture. Pass --image-width.`
        : `--image-width must divide the ${pixels} entries of x, but is ${imageWidth}.`,
    );
  }
  return async (x) => {
    const { pngImage } = await import('../../plot/image.ts');
    await saveFile(image, [pngImage(x, width)]);
    note(`Wrote ${image}`);
  };
}
