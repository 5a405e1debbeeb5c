// What the worker's jobs share.
import type { NamedBytes } from '../io/index.ts';

const REPORT_EVERY_MS = 50;

export async function bytesOf(file: File): Promise<NamedBytes> {
  return { name: file.name, bytes: new Uint8Array(await file.arrayBuffer()) };
}

/** Gives a function that says whether a report is due. The first `free` always are. */
export function reportTimer(free = 1): () => boolean {
  let [count, last] = [0, 0];
  return () => {
    if (++count > free && performance.now() - last < REPORT_EVERY_MS) return false;
    last = performance.now();
    return true;
  };
}
