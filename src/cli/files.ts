import { constants, rmSync, type Stats } from 'node:fs';
import {
  access,
  chmod,
  chown,
  lstat,
  mkdir,
  open,
  readFile,
  realpath,
  rename,
  stat,
  writeFile,
} from 'node:fs/promises';
import { dirname, extname, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { KaczmarzError, messageOf, OptionError } from '../core/errors.ts';
import type { NamedBytes } from '../io/source.ts';
import { type ArrayFormat, type Pieces, type Table, writeTable } from '../io/write.ts';
import { ENDING_SIGNALS, jsonText, note } from './terminal.ts';

const CAUSES: Record<string, string | undefined> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission was denied',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of its path is not a folder',
  EEXIST: 'a part of its path is not a folder',
  ERR_FS_FILE_TOO_LARGE: 'it is over the limit of 2 GiB',
};

export function fileError(action: string, path: string, error: unknown): KaczmarzError {
  return new KaczmarzError(
    `Cannot ${action} ${path}: ${CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error)}.`,
  );
}

const STANDARD_INPUT = '-';
let hasReadInput = false;

export async function loadFile(path: string): Promise<NamedBytes> {
  const isInput = path === STANDARD_INPUT;
  if (isInput && hasReadInput) throw new OptionError('Only one file can come from standard input.');
  hasReadInput ||= isInput;
  const name = isInput ? 'standard input' : path;
  try {
    return { name, bytes: await (isInput ? buffer(process.stdin) : readFile(path)) };
  } catch (error) {
    throw fileError('read', name, error);
  }
}

export function formatOf(path: string): string {
  return extname(path).slice(1).toLowerCase();
}

/**
 * The file to replace, at the end of any links. Nothing where a new file would cut a tie: for a pipe, a device, or
 * another kind of link.
 */
async function replaceable(path: string): Promise<{ target: string; old?: Stats } | undefined> {
  if (!(await lstat(path).catch(() => undefined))) return { target: path };
  const old = await stat(path).catch(() => undefined);
  if (old?.isDirectory()) throw { code: 'EISDIR' };
  const target = old?.isFile() && old.nlink === 1 ? await realpath(path) : undefined;
  return target ? { target, old } : undefined;
}

/** Makes sure that a file can be written, before any time goes into what it will hold. */
export async function checkWritable(path: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    const { target } = (await replaceable(path)) ?? {};
    if (target) await access(dirname(target), constants.W_OK);
  } catch (error) {
    throw fileError('write', path, error);
  }
}

async function fileIdentity(path: string): Promise<string> {
  const found = await stat(path).catch(() => undefined);
  return found ? `${found.dev}:${found.ino}` : resolve(path);
}

/**
 * Each output is a path, if the user gave one, and the formats that it may have. None may replace another file of the
 * run.
 */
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

/** Removes a file if the process ends first. Gives a function that removes it now. */
function removeAtEnd(path: string): () => void {
  const remove = (): void => {
    for (const signal of ENDING_SIGNALS) process.off(signal, end);
    process.off('exit', remove);
    rmSync(path, { force: true });
  };
  // Where nothing else listens, the signal is to end the process as it would have.
  const end = (signal: NodeJS.Signals): void => {
    if (process.listenerCount(signal) > 1) return;
    remove();
    process.kill(process.pid, signal);
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, end);
  process.on('exit', remove);
  return remove;
}

/** Writes beside the target and renames, so a failure never leaves half a file in its place. */
async function replace(
  target: string,
  old: Stats | undefined,
  write: (path: string, mode: number) => Promise<void>,
): Promise<void> {
  const temporary = `${target}.${process.pid}.tmp`;
  const remove = removeAtEnd(temporary);
  try {
    await write(temporary, old ? 0o600 : 0o666);
    // Only root may give a file away.
    if (old) await chown(temporary, old.uid, old.gid).catch(() => {});
    if (old) await chmod(temporary, old.mode & 0o7777);
    await rename(temporary, target);
  } finally {
    remove();
  }
}

/** `amend` may give bytes to overwrite, once all of the content is written. */
export async function saveFile(
  path: string,
  content: string | Pieces | AsyncIterable<Uint8Array>,
  amend?: () => [offset: number, bytes: Uint8Array] | undefined,
): Promise<void> {
  await checkWritable(path);
  async function write(to: string, mode?: number): Promise<void> {
    await writeFile(to, content, { flush: mode !== undefined, mode });
    const [offset, bytes] = amend?.() ?? [];
    const file = bytes && (await open(to, 'r+'));
    await file?.write(bytes as Uint8Array, 0, bytes?.length, offset).finally(() => file.close());
  }
  try {
    const file = await replaceable(path);
    await (file ? replace(file.target, file.old, write) : write(path));
  } catch (error) {
    throw error instanceof KaczmarzError ? error : fileError('write', path, error);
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
