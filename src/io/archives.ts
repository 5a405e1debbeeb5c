// Gzip, zlib and zip, through the platform's own inflater. Checksums are verified, and no size in a header is trusted.
import { messageOf } from '../core/errors.ts';
import { concatenated } from '../core/vector.ts';
import { FormatError, MAX_FILE_BYTES, type Source } from './source.ts';

/** Deflate cannot pack data tighter than this. */
const MAX_RATIO = 1032;
const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255);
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
  const read = (at: number, size: 2 | 4): number => {
    if (at < 0 || at + size > bytes.length) throw damaged();
    return size === 2 ? view.getUint16(at, true) : view.getUint32(at, true);
  };
  let end = bytes.length - 22;
  while (read(end, 4) !== 0x06054b50) end--;

  const members: ZipMembers = new Map();
  for (let i = 0, at = read(end + 16, 4); i < read(end + 10, 2); i++) {
    if (read(at, 4) !== 0x02014b50) throw damaged();
    const [flags, method] = [read(at + 8, 2), read(at + 10, 2)];
    const [checksum, packedSize, size, header] = [16, 20, 24, 42].map((field) => read(at + field, 4));
    const name = new TextDecoder().decode(bytes.subarray(at + 46, at + 46 + read(at + 28, 2)));
    at += 46 + read(at + 28, 2) + read(at + 30, 2) + read(at + 32, 2);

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
