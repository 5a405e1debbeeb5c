import { describe, messageOf } from '../../core/errors.ts';
import { FormatError, type Source } from '../source.ts';
import { textStart } from '../text.ts';

/** The version of every JSON result that is written. A reader refuses a later one. */
const FORMAT_VERSION = 1;

/** A result as it is saved and printed. */
export function stamped<Result extends object>(
  kind: string,
  result: Result,
): Result & { formatVersion: number; kind: string } {
  return { formatVersion: FORMAT_VERSION, kind, ...result };
}

export function parseJson(source: Source, bytes: Uint8Array): Record<string, unknown> {
  let value: Record<string, unknown>;
  try {
    value = Object(JSON.parse(textStart(source, bytes, bytes.length)));
  } catch (error) {
    if (error instanceof FormatError) throw source.error('it is not JSON, or any other text.');
    throw source.error(`it is not JSON, or is cut short or over 500 MB (${describe(messageOf(error))}).`);
  }
  // A sweep is a list of results.
  const version = Number((Array.isArray(value) ? value[0] : value)?.formatVersion);
  if (version > FORMAT_VERSION) {
    throw source.error(`it has format version ${version}, and needs a later release of kaczmarz-gpu.`);
  }
  return value;
}
