import { SingleBar } from 'cli-progress';
import type { BackendInfo } from '../index.ts';

export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** JSON with typed arrays as plain lists. */
export function toJson(value: unknown): string {
  return JSON.stringify(value, (_, item) =>
    ArrayBuffer.isView(item) ? Array.from(item as Float64Array) : item,
  );
}

/** Aligned columns: the first to the left, the others to the right. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

export function describeBackend({ name, adapter, software, kernel }: BackendInfo): string {
  const caveat = name === 'webgpu' && software ? ' (a software driver, not a GPU)' : '';
  return `${name}, ${kernel} kernel, on ${adapter}${caveat}`;
}

/** Runs `work` under a progress bar, which shows on a terminal only. */
export async function withProgress<Result>(
  label: string,
  work: (show: (fraction: number) => void) => Promise<Result>,
): Promise<Result> {
  const bar = new SingleBar({
    format: `${label} {bar} {percentage}%`,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(1, 0);
  try {
    return await work((fraction) => bar.update(fraction));
  } finally {
    bar.stop();
  }
}
