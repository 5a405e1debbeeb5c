// Formats that are not read. Each is refused by name, with the way to convert it, so that none passes for a table.
import { startsWith } from '../source.ts';
import type { File, Format } from './format.ts';

const R_ADVICE = 'it is an R data file. Write it with write.csv or Matrix::writeMM.';
const OCTAVE_ADVICE =
  "Save it again with save('-v7', 'A.mat', 'A'), after full(A) for a permutation or a diagonal.";
const BY_MAGIC = {
  '\xd0\xcf\x11\xe0': 'it is a spreadsheet. Save the sheet as CSV.',
  'X\n\0': R_ADVICE,
  RDX: R_ADVICE,
  'Octave-1-': `it is in Octave's own binary form. ${OCTAVE_ADVICE}`,
  PAR1: 'it is a Parquet file. Save the table as CSV.',
};

function refusing(causeOf: (file: File) => string | undefined): Format {
  return {
    isMine: (file) => causeOf(file) !== undefined,
    read(file): never {
      throw file.source.error(`${causeOf(file)}`);
    },
  };
}

export const foreignBinary: Format = refusing(({ bytes, extension }) => {
  if (!bytes.subarray(0, 512).includes(0)) return undefined;
  // Level 4 has no signature, but starts with a small number of four bytes.
  if (extension === 'mat' && [0, 2].some((at) => bytes[at] + bytes[at + 1] === 0))
    return "it is a MAT file of level 4. Load it, and save it again with save('A.mat', '-v7').";
  return Object.entries(BY_MAGIC).find(([magic]) => startsWith(bytes, magic))?.[1];
});

function isLibsvm(lines: string[]): boolean {
  const rows = lines.slice(0, Math.max(1, lines.length - 1)).filter((line) => /^\s*[^\s#]/.test(line));
  const fits = (line: string): boolean =>
    /^\s*[-+.\d]\S*(?:\s+(?:qid|\d+):[-+.\d][^\s:]*)*\s*(?:#.*)?$/.test(line);
  return rows.every(fits) && rows.some((line) => /\s\d+:\S+\s+\d+:|\s1:\d*\./.test(line));
}

export const foreignText: Format = refusing((file) => {
  const start = file.start();
  const lines = start.split(/\r\n|\r|\n/, 20).map((line) => line.slice(0, 2000));
  const octaveType = /^# type: (.*\S)/m.exec(start)?.[1];
  const isPlain = /^(?:global )?(?:(?:float|bool|u?int\d+) )?(?:matrix|scalar)$/.test(`${octaveType}`);
  if (octaveType && /^# name: /m.test(start) && (!isPlain || /^# ndims: /m.test(start)))
    return `it is in Octave's own form for a ${octaveType.slice(0, 40)}. ${OCTAVE_ADVICE}`;
  if (/^[RCPIQ][SUHZR][AE] +\d+ +\d+ +\d+/i.test(lines[2] ?? '') && /^ *\(/.test(lines[3] ?? ''))
    return "it is in the Harwell–Boeing format. Convert it with SciPy: scipy.io.mmwrite('A.mtx', scipy.io.hb_read(path)).";
  if (lines.some((line) => /^\s*1\.0+e[-+]\d+ \*\s*$/.test(line)))
    return "it is a matrix as MATLAB displays it, rounded and under a common factor. Save it with writematrix(A, 'A.csv').";
  if (isLibsvm(lines))
    return "it is in the LIBSVM format. Convert it with A, b = sklearn.datasets.load_svmlight_file(path), and scipy.io.savemat('Ab.mat', {'A': A, 'b': b}).";
  return undefined;
});
