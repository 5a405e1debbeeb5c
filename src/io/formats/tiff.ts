// TIFF, through the geotiff package, which is loaded only once one is met. A page is a matrix, and several are a stack.

import type { GeoTIFFImage } from 'geotiff';
import { KaczmarzError, messageOf } from '../../core/errors.ts';
import { type Grid, gridOf, gridToMatrix, inMemory, type RandomFile } from '../grid.ts';
import { Source, startsWith } from '../source.ts';
import type { Format } from './format.ts';

export function isTiff(start: Uint8Array): boolean {
  return ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'].some((magic) => startsWith(start, magic));
}

/** Says of an error from the package that it is about this file. */
async function reading<Result>(source: Source, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof KaczmarzError
      ? error
      : source.error(`the TIFF is damaged, or of a kind that is not read (${messageOf(error)}).`);
  }
}

async function checkPage(source: Source, page: GeoTIFFImage, fileSize: number): Promise<void> {
  if (page.getSamplesPerPixel() > 1) throw source.error('it is a colour picture. Save it in shades of grey.');
  // The package would undo the predictor in the wrong byte order, and give wrong numbers.
  const predictor = Number(await page.fileDirectory.loadValue('Predictor'));
  if (!page.littleEndian && predictor > 1 && page.getBitsPerSample() > 8)
    throw source.error(
      'it is big-endian and compressed with a predictor. Save it little-endian, or with no predictor.',
    );
  const kind = page.isTiled ? 'Tile' : 'Strip';
  const [offsets, lengths] = [
    await page.fileDirectory.loadValue(`${kind}Offsets`),
    await page.fileDirectory.loadValue(`${kind}ByteCounts`),
  ];
  if (Array.from(offsets ?? []).some((offset, i) => Number(offset) + Number(lengths?.[i] ?? 0) > fileSize))
    throw source.error('the TIFF is cut short.');
}

function pagesOf(file: RandomFile): Promise<GeoTIFFImage[]> {
  const source = new Source(file.name);
  return reading(source, async () => {
    const { GeoTIFF } = await import('geotiff');
    const fetch = (slices: { offset: number; length: number }[]): Promise<ArrayBufferLike[]> =>
      Promise.all(
        slices.map(async ({ offset, length }) => new Uint8Array(await file.read(offset, length)).buffer),
      );
    const tiff = await GeoTIFF.fromSource({ fetch } as Parameters<typeof GeoTIFF.fromSource>[0]);
    const pages = await Promise.all(
      Array.from({ length: await tiff.getImageCount() }, (_, i) => tiff.getImage(i)),
    );
    for (const page of pages) await checkPage(source, page, file.size);
    const claimed = /^ImageJ=.*\bimages=(\d+)/s.exec(
      `${await pages[0].fileDirectory.loadValue('ImageDescription')}`,
    );
    if (Number(claimed?.[1]) > pages.length)
      throw source.error(
        `ImageJ saved its ${claimed?.[1]} pages as one. Save them as an image sequence, and give the folder.`,
      );
    return pages;
  });
}

/** The pages of all these files, in order. One page alone has two dimensions. */
export async function tiffGrid(files: readonly RandomFile[]): Promise<Grid> {
  const pages: { source: Source; page: GeoTIFFImage }[] = [];
  for (const file of files)
    for (const page of await pagesOf(file)) pages.push({ source: new Source(file.name), page });
  const [rows, cols] = [pages[0].page.getHeight(), pages[0].page.getWidth()];
  const odd = pages.find(({ page }) => page.getHeight() !== rows || page.getWidth() !== cols);
  if (odd)
    throw odd.source.error(
      `it has a page of ${odd.page.getHeight()}×${odd.page.getWidth()}, but the first is ${rows}×${cols}.`,
    );
  return gridOf(pages.length > 1 ? [pages.length, rows, cols] : [rows, cols], async (first, out) => {
    for (let row = first / cols, done = 0; done < out.length; ) {
      const [{ source, page }, top] = [pages[Math.floor(row / rows)], row % rows];
      const count = Math.min(rows - top, (out.length - done) / cols);
      const [values] = await reading(source, () => page.readRasters({ window: [0, top, cols, top + count] }));
      out.set(values as ArrayLike<number>, done);
      [row, done] = [row + count, done + count * cols];
    }
  });
}

export const tiff: Format = {
  isMine: ({ bytes }) => isTiff(bytes),
  read: async ({ source, bytes }, request) => ({
    matrix: await gridToMatrix(source, await tiffGrid([inMemory({ name: source.name, bytes })]), request),
  }),
};
