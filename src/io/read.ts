import { gunzip } from './archives.ts';
import { foreignBinary, foreignText } from './formats/foreign.ts';
import type { Contents, File, Format, Request } from './formats/format.ts';
import { hdf5 } from './formats/hdf5.ts';
import { json } from './formats/json.ts';
import { mat } from './formats/mat.ts';
import { matrixMarket } from './formats/matrix-market.ts';
import { npy } from './formats/npy.ts';
import { npz } from './formats/npz.ts';
import { table } from './formats/table.ts';
import { tiff } from './formats/tiff.ts';
import { MAX_FILE_BYTES, type Source, startsWith } from './source.ts';
import { textStart } from './text.ts';

/** The first that claims a file reads it, and else it is a table. Those for text come after those for bytes. */
const FORMATS: readonly Format[] = [
  npz,
  npy,
  mat,
  tiff,
  hdf5,
  foreignBinary,
  matrixMarket,
  json,
  foreignText,
];

/** Reads a file of any format, which its content decides. */
export async function readContents(source: Source, packed: Uint8Array, request: Request): Promise<Contents> {
  if (packed.length > MAX_FILE_BYTES) throw source.error(`it is over the limit of ${MAX_FILE_BYTES} bytes.`);
  const bytes = startsWith(packed, '\x1f\x8b') ? await gunzip(source, packed) : packed;
  if (bytes.length === 0) throw source.error('the file is empty.');
  let start: string | undefined;
  const file: File = {
    source,
    bytes,
    extension: /\.(\w+)(?:\.gz)?$/i.exec(source.name)?.[1].toLowerCase(),
    start(): string {
      start ??= textStart(source, bytes);
      return start;
    },
  };
  return (FORMATS.find((format) => format.isMine(file)) ?? table).read(file, request);
}
