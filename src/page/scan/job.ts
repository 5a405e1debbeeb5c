// The worker's side of the scan: it builds the system of a phantom or a sinogram, and sends the image as it is solved.
import { type BackendInfo, type CsrMatrix, problems, type SolveResult, solve } from '../../index.ts';
import { readMatrixFile } from '../../io/index.ts';
import { flatten } from '../../io/reshape.ts';
import { bytesOf, reportTimer } from '../jobs.ts';

/** Finer than 8 bits of grey can show. */
const TOLERANCE = 1e-3;
/** The image changes most in its first passes, so each of those is sent. */
const EARLY_FRAMES = 24;

export interface ScanTask {
  action: 'scan';
  /** Without one, the phantom is scanned, with `noise` in each ray. */
  sinogram?: File;
  noise: number;
  /** In the sinogram's own detectors. */
  axisShift: number;
  size: number;
  angles: number;
  damping: number;
  isNonNegative: boolean;
  backend: BackendInfo['name'] | 'auto';
}

/** A picture, row by row. */
export interface Picture {
  width: number;
  values: Float64Array;
}

export interface Frame {
  image: Picture;
  passes: number;
  milliseconds: number;
}

export type ScanUpdate =
  /** `mostAngles` is the number in a user's sinogram. */
  | { type: 'scanned'; sinogram: Picture; mostAngles?: number; notes: string[] }
  | { type: 'frame'; frame: Frame }
  | { type: 'reconstructed'; frame: Frame; result: SolveResult<Float64Array> };

interface Scan {
  A: CsrMatrix<Float64Array>;
  b: Float64Array;
  detectors: number;
  mostAngles?: number;
}

/** The rays at `wanted` of the angles, spread evenly. */
function someAngles({ A, b, detectors }: Scan, wanted: number): Pick<Scan, 'A' | 'b'> {
  const [all, indices] = [A.rows / detectors, A.indices as Uint32Array];
  const [indptr, kept] = [new Uint32Array(wanted * detectors + 1), new Float64Array(wanted * detectors)];
  // Rows only move up, so A's own arrays can take them.
  for (let row = 0; row < kept.length; row++) {
    const from = Math.floor((Math.floor(row / detectors) * all) / wanted) * detectors + (row % detectors);
    const [start, end] = [A.indptr[from], A.indptr[from + 1]];
    for (const list of [indices, A.data]) list.copyWithin(indptr[row], start, end);
    indptr[row + 1] = indptr[row] + end - start;
    kept[row] = b[from];
  }
  const entries = indptr[kept.length];
  return {
    A: {
      rows: kept.length,
      cols: A.cols,
      indptr,
      indices: indices.subarray(0, entries),
      data: A.data.subarray(0, entries),
    },
    b: kept,
  };
}

async function readScan(
  file: File,
  { size, angles, axisShift }: ScanTask,
  onNote: (note: string) => void,
): Promise<Scan> {
  const sinogram = await readMatrixFile(await bytesOf(file), { onNote });
  const [{ rows, cols }, values] = [sinogram, flatten(sinogram)];
  if ('re' in values || rows < 2 || cols < 2)
    throw new Error(
      `${file.name}: a sinogram holds real numbers, with a row for each angle and a column for each detector.`,
    );
  // Detectors much finer than the pixels would cost time and add nothing, so neighbours are averaged.
  const group = Math.max(1, Math.floor(cols / size));
  const [detectors, spare] = [Math.floor(cols / group), cols % group];
  if (group > 1)
    onNote(
      `${file.name}: averaged each ${group} of its ${cols} detectors${spare ? `, and left out the last ${spare}` : ''}.`,
    );
  const b = new Float64Array(rows * detectors).map((_, k) => {
    const first = Math.floor(k / detectors) * cols + (k % detectors) * group;
    return values.subarray(first, first + group).reduce((sum, value) => sum + value) / group;
  });
  const { A } = problems.tomography({
    size,
    angles: rows,
    detectors,
    axisShift: (axisShift + spare / 2) / group,
  });
  return { ...someAngles({ A, b, detectors }, Math.min(angles, rows)), detectors, mostAngles: rows };
}

export async function runScan(
  task: ScanTask,
  signal: AbortSignal,
  send: (update: ScanUpdate) => void,
): Promise<void> {
  const { sinogram, size, angles, noise, damping, isNonNegative, backend } = task;
  const notes: string[] = [];
  const { A, b, detectors, mostAngles }: Scan = sinogram
    ? await readScan(sinogram, task, (note) => notes.push(note))
    : { ...problems.tomography({ size, angles, noise }), detectors: size };
  send({ type: 'scanned', sinogram: { width: detectors, values: b }, mostAngles, notes });

  const [startedAt, isDue] = [performance.now(), reportTimer(EARLY_FRAMES)];
  let passes = 0;
  const frameOf = (values: Float64Array): Frame => ({
    image: { width: size, values },
    passes,
    milliseconds: performance.now() - startedAt,
  });
  const result = await solve(A, b, {
    damping,
    lower: isNonNegative ? 0 : undefined,
    tolerance: TOLERANCE,
    backend,
    signal,
    onProgress(progress): void {
      ({ passes } = progress);
      if (isDue()) send({ type: 'frame', frame: frameOf(progress.x()) });
    },
  });
  send({ type: 'reconstructed', frame: frameOf(result.x), result });
}
