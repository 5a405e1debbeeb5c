import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { counted } from '../../core/errors.ts';
import { type Hdf5File, loadHdf5, openHdf5 } from '../../io/formats/hdf5.ts';
import { inMemory, type RandomFile } from '../../io/grid.ts';
import type { ReadOptions } from '../../io/options.ts';
import { type ArrayFile, openArrays, openTiffs } from '../../io/scan/arrays.ts';
import type { Companion } from '../../io/scan/open.ts';
import { Source } from '../../io/source.ts';
import { fileError, loadFile } from '../files.ts';
import { note } from '../terminal.ts';

/** Each read opens the file anew, as a folder can hold more files than may be open at once. */
async function onDisk(path: string): Promise<RandomFile> {
  const { size } = await stat(path);
  async function read(offset: number, length: number): Promise<Uint8Array> {
    const [file, bytes] = [await open(path), new Uint8Array(Math.max(0, Math.min(length, size - offset)))];
    await file.read(bytes, 0, bytes.length, offset).finally(() => file.close());
    return bytes;
  }
  return {
    name: path,
    size,
    read: (offset, length) =>
      read(offset, length).catch((error) => Promise.reject(fileError('read', path, error))),
  };
}

/** In the order of the numbers in their names. Flats and darks that lie among the projections are known by theirs. */
async function openFolder(
  path: string,
  role: string,
): Promise<{ main: ArrayFile; flats?: ArrayFile; darks?: ArrayFile }> {
  const names = (await readdir(path))
    .filter((name) => /^[^.].*\.tiff?$/i.test(name))
    .sort(new Intl.Collator('en', { numeric: true }).compare);
  // What all names start with is the sample's, such as white_oak.
  const shared = [...(names[0] ?? '')].findIndex((letter, i) => names.some((name) => name[i] !== letter));
  const says = (name: string, word: RegExp): boolean =>
    role === 'sinogram' && shared >= 0 && word.test(name.slice(shared));
  const kindOf = (name: string): string =>
    says(name, /flat|white/i) ? 'flats' : says(name, /dark/i) ? 'darks' : 'main';
  const [main, flats, darks] = await Promise.all(
    ['main', 'flats', 'darks'].map(async (kind) => {
      const own = names.filter((name) => kindOf(name) === kind);
      const label = kind === 'main' ? path : `${counted(own.length, 'file')} like ${own[0]}`;
      return own.length > 0
        ? openTiffs(label, await Promise.all(own.map((name) => onDisk(join(path, name)))))
        : undefined;
    }),
  );
  if (!main) throw new Source(path).error('the folder holds no TIFF files of projections.');
  return { main, flats, darks };
}

/** A file, or a folder of TIFF files. */
export async function openPath(
  path: string,
  role: string,
  options: ReadOptions,
): Promise<{ main: ArrayFile; flats?: ArrayFile; darks?: ArrayFile }> {
  const found = await stat(path).catch(() => undefined);
  if (found?.isDirectory()) return openFolder(path, role);
  if (!found?.isFile()) return { main: await openArrays(inMemory(await loadFile(path)), role, options) };
  const inPlace = async (source: Source): Promise<Hdf5File> =>
    openHdf5(source, await loadHdf5(source, () => import('h5wasm/node')), path);
  return { main: await openArrays(await onDisk(path), role, options, inPlace) };
}

/** A name that is no file is that of an array. */
export async function openCompanion(name: string | undefined, role: string): Promise<Companion | undefined> {
  const isThere = name !== undefined && (await stat(name).catch(() => undefined));
  return isThere ? (await openPath(name, role, { onNote: note })).main : name;
}
