// Gzip, zlib and zip, through the platform's own inflater. Checksums are verified, and no size in a header is trusted.
import { messageOf } from '../core/errors.ts';
import { concatenated } from '../core/vector.ts';
import { FormatError, MAX_FILE_BYTES, type Source } from './source.ts';

/** Deflate cannot pack data tighter than this. */
const MAX_RATIO = 1032;
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
const MAX_COMMENT_BYTES = 65_535;
const ALL_ONES = 2 ** 32 - 1;
const STORED_BLOCK_BYTES = 65_535;
/** The inflater unpacks all that it is given at once, so it is given little. */
const FEED_BYTES = 2 ** 14;

interface Extent {
  readonly limit: number;
  /** Whether to stop at the limit, and not to fail there. No checksum is seen then. */
  readonly isHead?: boolean;
}

/** The most that so many packed bytes can hold, and that a file may. */
export function mostUnpacked(bytes: number): number {
  return Math.min(MAX_FILE_BYTES, MAX_RATIO * bytes);
}

function feed(pieces: Uint8Array[]): ReadableStream<BufferSource> {
  let [piece, at] = [0, 0];
  const pull = (controller: ReadableStreamDefaultController): void => {
    while (at >= pieces[piece]?.length) [piece, at] = [piece + 1, 0];
    if (piece < pieces.length) controller.enqueue(pieces[piece].subarray(at, at + FEED_BYTES));
    else controller.close();
    at += FEED_BYTES;
  };
  return new ReadableStream({ pull });
}

export async function inflate(
  source: Source,
  format: 'gzip' | 'deflate',
  pieces: Uint8Array[],
  { limit, isHead }: Extent,
): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  try {
    const reader = feed(pieces).pipeThrough(new DecompressionStream(format)).getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      chunks.push(next.value);
      length += next.value.length;
      if (length <= limit) continue;
      await reader.cancel().catch(() => {});
      if (isHead) break;
      throw source.error(`it unpacks to more than ${limit} bytes.`);
    }
  } catch (error) {
    if (error instanceof FormatError) throw error;
    throw source.error(
      `the compressed data is damaged or cut short (${messageOf((error as Error).cause ?? error)}).`,
    );
  }
  return concatenated<Uint8Array>(Uint8Array, chunks);
}

export function gunzip(source: Source, bytes: Uint8Array): Promise<Uint8Array> {
  return inflate(source, 'gzip', [bytes], { limit: MAX_FILE_BYTES });
}

/** Unpacked data as deflate's stored blocks, so that the inflater checks its checksum too. */
function storedBlocks(data: Uint8Array): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let at = 0; at <= data.length; at += STORED_BLOCK_BYTES) {
    const block = data.subarray(at, at + STORED_BLOCK_BYTES);
    const { length } = block;
    pieces.push(
      Uint8Array.of(Number(length < STORED_BLOCK_BYTES), length, length >> 8, ~length, ~length >> 8),
      block,
    );
  }
  return pieces;
}

type ZipMembers = Map<string, () => Promise<Uint8Array>>;

/** The members of a zip archive by name, each unpacked only when asked for. */
export function listZip(source: Source, bytes: Uint8Array): ZipMembers {
  const damaged = (): Error => source.error('the archive is damaged or cut short.');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const read = (at: number, size: 2 | 4 | 8): number => {
    if (at < 0 || at + size > bytes.length) throw damaged();
    if (size === 8) return Number(view.getBigUint64(at, true));
    return size === 2 ? view.getUint16(at, true) : view.getUint32(at, true);
  };
  /** In ZIP64, the fields that hold all ones have their values in an extra field, in this order. */
  const widened = (fields: number[], extra: number): number[] => {
    if (!fields.includes(ALL_ONES)) return fields;
    let at = extra;
    while (read(at, 2) !== 1) at += 4 + read(at + 2, 2);
    return fields.map((field, i) =>
      field === ALL_ONES
        ? read(at + 4 + 8 * fields.slice(0, i).filter((each) => each === ALL_ONES).length, 8)
        : field,
    );
  };
  let end = bytes.length - 22;
  while (read(end, 4) !== 0x06054b50) if (--end < bytes.length - 22 - MAX_COMMENT_BYTES) throw damaged();
  const end64 = end >= 20 && read(end - 20, 4) === 0x07064b50 ? read(end - 12, 8) : undefined;
  const [count, first] =
    end64 === undefined ? [read(end + 10, 2), read(end + 16, 4)] : [read(end64 + 32, 8), read(end64 + 48, 8)];

  const members: ZipMembers = new Map();
  for (let i = 0, at = first; i < count; i++) {
    if (read(at, 4) !== 0x02014b50) throw damaged();
    const [flags, method] = [read(at + 8, 2), read(at + 10, 2)];
    const [checksum, ...fields] = [16, 24, 20, 42].map((field) => read(at + field, 4));
    const extra = at + 46 + read(at + 28, 2);
    const [size, packedSize, header] = widened(fields, extra);
    const name = new TextDecoder().decode(bytes.subarray(at + 46, extra));
    at = extra + read(at + 30, 2) + read(at + 32, 2);

    members.set(name, async () => {
      if (flags & 1 || (method !== 0 && method !== 8))
        throw source.error('the archive is encrypted, or not packed by deflate.');
      if (size > mostUnpacked(bytes.length)) {
        throw source.error(
          `a member claims ${size} bytes, which is past the limit or more than the archive can hold.`,
        );
      }
      const start = header + 30 + read(header + 26, 2) + read(header + 28, 2);
      const data = bytes.subarray(start, start + packedSize);
      const trailer = new Uint8Array(Uint32Array.of(checksum, size).buffer);
      return inflate(
        source,
        'gzip',
        [GZIP_HEADER, ...(method === 8 ? [data] : storedBlocks(data)), trailer],
        { limit: size },
      );
    });
  }
  return members;
}
