import { constants } from 'node:fs';
import { access, mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, extname, resolve } from 'node:path';
import { KaczmarzError, messageOf, OptionError } from '../core/errors.ts';
import type { NamedBytes } from '../io/source.ts';
import { type ArrayFormat, type Pieces, type Table, writeTable } from '../io/write.ts';
import { jsonText, note } from './terminal.ts';

const CAUSES: Record<string, string | undefined> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission was denied',
  ENOTDIR: 'a part of its path is not a folder',
  EEXIST: 'a part of its path is not a folder',
  ERR_FS_FILE_TOO_LARGE: 'it is over the limit of 2 GiB',
};

function fileError(action: string, path: string, error: unknown): KaczmarzError {
  return new KaczmarzError(
    `Cannot ${action} ${path}: ${CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}.`,
  );
}

export async function loadFile(path: string): Promise<NamedBytes> {
  try {
    return { name: path, bytes: await readFile(path) };
  } catch (error) {
    throw fileError('read', path, error);
  }
}

export function formatOf(path: string): string {
  return extname(path).slice(1).toLowerCase();
}

/** Makes sure that a file can be written, before any time goes into what it will hold. */
export async function checkWritable(path: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await access(dirname(path), constants.W_OK);
    if ((await stat(path).catch(() => undefined))?.isDirectory()) throw { code: 'EISDIR' };
  } catch (error) {
    throw fileError('write', path, error);
  }
}

async function fileIdentity(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  return found ? `${found.dev}:${found.ino}` : resolve(path);
}

/** Each output is a path, if the user gave one, and the formats that it may have. None may replace another file of the run. */
export async function checkOutputs(
  outputs: [string | undefined, readonly string[]][],
  inputs: (string | undefined)[],
): Promise<void> {
  const taken = await Promise.all(inputs.flatMap((path) => (path ? fileIdentity(path) : [])));
  for (const [path, formats] of outputs) {
    if (path === undefined) continue;
    if (!formats.includes(formatOf(path)))
      throw new OptionError(`${path} must end in .${formats.join(', .')}.`);
    const identity = await fileIdentity(path);
    if (taken.includes(identity))
      throw new OptionError(`${path} would overwrite another file of this command.`);
    taken.push(identity);
    await checkWritable(path);
  }
}

/** Writes beside the target and renames, so a failure never leaves half a file in its place. */
export async function saveFile(path: string, content: string | Pieces): Promise<void> {
  await checkWritable(path);
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    await writeFile(temporary, content, { flush: true });
    await rename(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw fileError('write', path, error);
  }
}

/** If there is a path: the whole result for .json where one is given, and otherwise the table. */
export async function saveOutput(
  path: string | undefined,
  table: (() => Table) | undefined,
  result?: object,
): Promise<void> {
  if (path === undefined) return;
  const format = formatOf(path) as ArrayFormat;
  await saveFile(
    path,
    table && !(result && format === 'json') ? writeTable(table(), format) : jsonText(result),
  );
  note(`Wrote ${path}`);
}
