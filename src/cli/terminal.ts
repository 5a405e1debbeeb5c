import { SingleBar } from 'cli-progress';
import { printable } from '../core/errors.ts';
import type { BackendInfo } from '../index.ts';
import { jsonPieces } from '../io/json-text.ts';

/** Exit codes. */
export const NOT_FINISHED = 1;
export const BAD_INPUT = 2;
const INTERRUPTED = 130;

const WRITE_LENGTH = 2 ** 16;

export function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

export function print(text: string): void {
  process.stdout.write(`${printable(text)}\n`);
}

/** A line of JSON, in pieces large enough to be worth a write each. */
export function* jsonText(value: unknown): Generator<string> {
  let pending = '';
  for (const piece of jsonPieces(value)) {
    pending += piece;
    if (pending.length < WRITE_LENGTH) continue;
    yield pending;
    pending = '';
  }
  yield `${pending}\n`;
}

export function printJson(value: unknown): void {
  for (const piece of jsonText(value)) process.stdout.write(piece);
}

export function fields(values: Record<string, string>): string {
  const width = Math.max(...Object.keys(values).map(({ length }) => length));
  return Object.entries(values)
    .map(([name, value]) => `${name.padEnd(width)}  ${value.replaceAll('\n', `\n${' '.repeat(width + 2)}`)}`)
    .join('\n');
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

/** As "1 h 5 min left". Nothing until enough is done to judge by. */
export function timeLeft(milliseconds: number, fraction: number): string {
  if (milliseconds < 1000 || fraction <= 0) return '';
  const seconds = Math.ceil((milliseconds * (1 - fraction)) / fraction / 1000);
  const minutes = Math.round(seconds / 60);
  if (seconds < 100) return `${seconds} s left`;
  return minutes < 60 ? `${minutes} min left` : `${Math.floor(minutes / 60)} h ${minutes % 60} min left`;
}

/** Runs `work` under a progress bar, which shows on a terminal only. If it `isSteady`, the bar gives the time left. */
export async function withProgress<Result>(
  label: string,
  work: (show: (fraction: number) => void) => Promise<Result>,
  isSteady = false,
): Promise<Result> {
  const bar = new SingleBar({
    format: `${label} {bar} {percentage}% {left}`,
    clearOnComplete: true,
    linewrap: true,
  });
  const startedAt = performance.now();
  bar.start(1, 0, { left: '' });
  try {
    return await work((fraction) =>
      bar.update(fraction, { left: isSteady ? timeLeft(performance.now() - startedAt, fraction) : '' }),
    );
  } finally {
    bar.stop();
  }
}

/** For work that has nothing to show until it is done. Ctrl-C then ends the process as not finished. */
export function exitOnInterrupt<Result>(work: () => Promise<Result>): Promise<Result> {
  const interrupt = (): void => {
    note('Interrupted before there was a result.');
    process.exit(NOT_FINISHED);
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  return work().finally(() => process.off('SIGINT', interrupt).off('SIGTERM', interrupt));
}

/** From Ctrl-C, a scheduler, and a terminal that closes. */
export const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * The first Ctrl-C aborts `work`, which then gives what it has. The listener stays, so that the result is saved.
 * Only one that comes a second later ends the process, since npm and npx pass each on twice.
 */
export function untilInterrupted<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const interrupt = (): void => {
    firstAt ??= performance.now();
    if (performance.now() - firstAt > 1000) process.exit(INTERRUPTED);
    if (!controller.signal.aborted) note('Interrupted: keeping the result so far.');
    controller.abort();
  };
  for (const signal of ENDING_SIGNALS) process.on(signal, interrupt);
  return work(controller.signal);
}
