/** The base of every error that this library throws on purpose. */
export class KaczmarzError extends Error {
  override name = 'KaczmarzError';
}

/** A matrix or vector is malformed. The message says which, and where. */
export class InputError extends KaczmarzError {
  override name = 'InputError';
}

/** An option is unknown, out of range, or at odds with another. */
export class OptionError extends KaczmarzError {
  override name = 'OptionError';
}

/** The back end is missing or failed. */
export class BackendError extends KaczmarzError {
  override name = 'BackendError';
}

/** The GPU device was lost, and could not be replaced because it is the caller's or it keeps failing. */
export class DeviceLostError<Result = unknown> extends BackendError {
  override name = 'DeviceLostError';
  /** What the call would have returned had it been aborted at its last checkpoint, if it got that far. */
  partial?: Result;
}

/** The job needs more memory than there is. The message gives the size and what to lower. */
export class MemoryError extends KaczmarzError {
  override name = 'MemoryError';
}

/** A short rendering of any value, for a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value) && value.length < 9 && value.every((item) => typeof item === 'number'))
    return `[${value.join(', ')}]`;
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** "1 row", "2 rows" */
export function counted(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** Text from a user's file, less the control characters that could steer a terminal or break an XML file. */
export function printable(text: string): string {
  return text.replace(/(?!\n)[\p{Cc}\ufffe\uffff]/gu, '\ufffd');
}
