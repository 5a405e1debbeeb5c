import { gunzip } from './archives.ts';
import { readJsonMatrix } from './json.ts';
import { BANNER, readMatrixMarket } from './matrix-market.ts';
import { NPY_MAGIC, npyToMatrix, readNpy } from './npy.ts';
import { readNpz, type Wanted } from './npz.ts';
import { type Contents, MAX_FILE_BYTES, type Source, startsWith, type TableOptions } from './source.ts';
import { readTable } from './table.ts';
import { textStart } from './text.ts';

const MATLAB_ADVICE = "Write it with writematrix(A, 'A.csv') or save('A.txt', 'A', '-ascii', '-double').";
const R_ADVICE = 'it is an R data file. Write it with write.csv or Matrix::writeMM.';
const OTHER_FORMATS = {
  MATLAB: `it is a MATLAB .mat file. ${MATLAB_ADVICE}`,
  '\x89HDF': 'it is an HDF5 file. Save the array as .npy or CSV.',
  '\xd0\xcf\x11\xe0': 'it is a spreadsheet. Save the sheet as CSV.',
  'X\n\0': R_ADVICE,
  RDX: R_ADVICE,
};

export const ZIP_MAGIC = 'PK\x03\x04';

/** Reads a file of any format, which its content decides. */
export async function readContents(
  source: Source,
  packed: Uint8Array,
  options: TableOptions,
  wanted: Wanted,
): Promise<Contents> {
  if (packed.length > MAX_FILE_BYTES) throw source.error(`it is over the limit of ${MAX_FILE_BYTES} bytes.`);
  const bytes = startsWith(packed, '\x1f\x8b') ? await gunzip(source, packed) : packed;
  if (bytes.length === 0) throw source.error('the file is empty.');
  const extension = /\.(\w+)(?:\.gz)?$/i.exec(source.name)?.[1].toLowerCase();
  if (startsWith(bytes, ZIP_MAGIC)) return { matrix: await readNpz(source, bytes, wanted) };
  if (startsWith(bytes, NPY_MAGIC) || extension === 'npy')
    return { matrix: npyToMatrix(source, readNpy(source, bytes)) };
  for (const [magic, cause] of Object.entries(OTHER_FORMATS)) {
    if (startsWith(bytes, magic) && bytes.subarray(0, 512).includes(0)) throw source.error(cause);
  }

  const start = textStart(source, bytes);
  if (BANNER.test(start)) return { matrix: readMatrixMarket(source, bytes) };
  // Without its banner, a list of coordinates would pass for a table of three columns.
  if (extension === 'mtx' || extension === 'mm' || /^\s*%%\s*matrix/i.test(start)) {
    throw source.error(
      'the banner is missing or damaged. It reads like "%%MatrixMarket matrix coordinate real general".',
      1,
    );
  }
  if (/^\s*(?:\{\s*"|\[\s*[-\d[])/.test(start)) return { matrix: readJsonMatrix(source, bytes) };
  if (/^# type: (?:sparse|complex|.*range|.*diagonal)/m.test(start)) {
    throw source.error("it is in one of Octave's own forms. Write it with csvwrite('A.csv', full(A)).");
  }
  return readTable(source, bytes, options, wanted.usualName !== 'A');
}
