import { FORMATS_ADVICE, type Source, startsWith } from './source.ts';

const CHUNK_BYTES = 2 ** 16;
const SAMPLE_BYTES = 2 ** 16;
/** Well under the longest string that a JavaScript engine holds. */
const MAX_LINE_LENGTH = 2 ** 28;

function encodingOf(source: Source, bytes: Uint8Array): string {
  if (startsWith(bytes, '\xff\xfe\0\0') || startsWith(bytes, '\0\0\xfe\xff')) {
    throw source.error('it is in UTF-32. Save it as UTF-8.');
  }
  if (startsWith(bytes, '\xff\xfe')) return 'utf-16le';
  if (startsWith(bytes, '\xfe\xff')) return 'utf-16be';
  // Digits in UTF-16 have a zero in every other byte.
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const [evenZeros, oddZeros] = [0, 1].map(
    (parity) => sample.filter((byte, i) => byte === 0 && i % 2 === parity).length,
  );
  if (Math.abs(evenZeros - oddZeros) > sample.length / 4)
    return oddZeros > evenZeros ? 'utf-16le' : 'utf-16be';
  if (evenZeros + oddZeros > 0)
    throw source.error(`it is neither text nor a NumPy, MAT or gzip file. ${FORMATS_ADVICE}`);
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(sample, { stream: true });
    return 'utf-8';
  } catch {
    // Any legacy code page has the same digits; only the names of columns could come out wrong.
    return 'windows-1252';
  }
}

export function textStart(source: Source, bytes: Uint8Array, length: number = SAMPLE_BYTES): string {
  return new TextDecoder(encodingOf(source, bytes)).decode(bytes.subarray(0, length));
}

/**
 * Visits each line, trimmed of its end whatever that is, until a visit gives true. The file is never held as one
 * string.
 */
export function forEachLine(
  source: Source,
  bytes: Uint8Array,
  visitText: (text: string, line: number) => unknown,
): void {
  // Every reader takes 1e999 for a number, and float64 takes it for infinity.
  const visit: typeof visitText = source.tolerates.infinity
    ? (text, line) => visitText(text.replace(/\binf(?:inity)?\b/gi, '1e999'), line)
    : visitText;
  const decoder = new TextDecoder(encodingOf(source, bytes));
  let [line, unfinished, heldBack] = [0, '', ''];
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
    const stream = at + CHUNK_BYTES < bytes.length;
    let text = heldBack + decoder.decode(bytes.subarray(at, at + CHUNK_BYTES), { stream });
    // A carriage return may have its line feed in the next chunk.
    heldBack = stream && text.endsWith('\r') ? '\r' : '';
    if (heldBack) text = text.slice(0, -1);
    const lines = text.includes('\r') ? text.split(/\r\r\n|\r\n|\r|\n/) : text.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    if (unfinished.length > MAX_LINE_LENGTH)
      throw source.error(`the line has over ${MAX_LINE_LENGTH} characters.`, line + 1);
    for (const finished of lines) if (visit(finished, ++line) === true) return;
  }
  // DOS ends a file with Ctrl-Z.
  visit(unfinished.replace('\x1a', ''), ++line);
}
