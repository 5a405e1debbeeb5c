// Square images in float32, written one at a time.
import { OptionError } from '../../core/errors.ts';
import { npyHeader } from '../formats/npy.ts';

export const VOLUME_FORMATS = ['tif', 'tiff', 'npy'] as const;

export interface VolumeWriter {
  readonly header: Uint8Array;
  pieceOf(index: number, image: Float64Array): Uint8Array;
  /** What to overwrite, and where, if the file ends after only `count` images. */
  ending(count: number): [offset: number, bytes: Uint8Array];
}

const [SHORT, LONG] = [3, 4];
const TIFF_HEADER = Uint8Array.of(0x49, 0x49, 42, 0, 8, 0, 0, 0);

function floatBytes(image: Float64Array, before = 0): DataView {
  const view = new DataView(new ArrayBuffer(before + 4 * image.length));
  for (let k = 0; k < image.length; k++) view.setFloat32(before + 4 * k, image[k], true);
  return view;
}

/** Each page is its tags, the place of the next page, two bytes of padding, and one strip. */
function tiffWriter(size: number, count: number): VolumeWriter {
  const tagsOf = (stripAt: number): number[][] => [
    [256, LONG, size], // width
    [257, LONG, size], // height
    [258, SHORT, 32], // bits
    [259, SHORT, 1], // no compression
    [262, SHORT, 1], // 0 is black
    [273, LONG, stripAt],
    [277, SHORT, 1], // samples in a pixel
    [278, LONG, size], // rows in the strip
    [279, LONG, 4 * size * size], // its bytes
    [339, SHORT, 3], // floats
  ];
  const linkAt = 2 + 12 * tagsOf(0).length;
  const pageAt = (index: number): number => TIFF_HEADER.length + index * (linkAt + 6 + 4 * size * size);
  if (pageAt(count) >= 2 ** 32)
    throw new OptionError(
      `${count} images of ${size}×${size} are past the 4 GiB of a TIFF. Write .npy, or fewer 'slices'.`,
    );
  return {
    header: TIFF_HEADER,
    ending: (written) => [pageAt(written - 1) + linkAt, new Uint8Array(4)],

    pieceOf(index, image): Uint8Array {
      const [view, tags] = [floatBytes(image, linkAt + 6), tagsOf(pageAt(index) + linkAt + 6)];
      view.setUint16(0, tags.length, true);
      for (const [i, [tag, type, value]] of tags.entries())
        for (const [k, word] of [tag + type * 2 ** 16, 1, value].entries())
          view.setUint32(2 + 12 * i + 4 * k, word, true);
      view.setUint32(linkAt, index + 1 < count ? pageAt(index + 1) : 0, true);
      return new Uint8Array(view.buffer);
    },
  };
}

/** With no `count`, it is one image and has two dimensions. */
export function volumeWriter(format: string, size: number, count?: number): VolumeWriter {
  if (format !== 'npy') return tiffWriter(size, count ?? 1);
  return {
    header: npyHeader('f4', count === undefined ? [size, size] : [count, size, size]),
    pieceOf: (_, image) => new Uint8Array(floatBytes(image).buffer),
    ending: (written) => [0, npyHeader('f4', [written, size, size])],
  };
}
