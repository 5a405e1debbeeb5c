import { MemoryError } from './errors.ts';
import { platform } from './platform.ts';

/** Node 20 allows no longer typed array. */
const MAX_ARRAY_BYTES = 2 ** 32 * Float64Array.BYTES_PER_ELEMENT;

function formatBytes(bytes: number): string {
  const [unit, size] = bytes < 2 ** 30 ? ['MiB', 2 ** 20] : ['GiB', 2 ** 30];
  return `${Number((bytes / size).toPrecision(3))} ${unit}`;
}

/** Refuses a job before it allocates. `remedy` says what to lower. */
export function requireMemory(
  what: string,
  bytes: number,
  remedy: string,
  limit: number = Math.min(platform.memoryLimit(), MAX_ARRAY_BYTES),
): void {
  if (bytes <= limit) return;
  throw new MemoryError(
    `${what} would need ${formatBytes(bytes)}; the limit is ${formatBytes(limit)}. ${remedy}`,
  );
}
