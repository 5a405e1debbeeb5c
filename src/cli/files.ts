import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { KaczmarzError, messageOf } from '../core/errors.ts';

/** Writes beside the target and renames, so a failure never leaves half a file in its place. */
export async function saveFile(path: string, content: string | Uint8Array): Promise<void> {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(temporary, content);
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    throw new KaczmarzError(`Cannot write ${path}: ${messageOf(error)}`);
  }
}
