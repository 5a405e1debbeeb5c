// The worker's side of the scan: it gets the sinogram of a phantom or a file, and sends the image as it is solved.
import { type BackendInfo, problems } from '../../index.ts';
import { inMemory } from '../../io/grid.ts';
import { openArrays } from '../../io/scan/arrays.ts';
import { findAxisIn, openScan } from '../../io/scan/open.ts';
import { reconstruct, type ScanResult } from '../../scan/index.ts';
import { bytesOf, reportTimer } from '../jobs.ts';

/** The image changes most in its first passes, so each of those is sent. */
const EARLY_FRAMES = 24;

export interface ScanTask {
  action: 'scan';
  /** Without one, the phantom is scanned, with `noise` in each ray. */
  sinogram?: File;
  noise: number;
  /** In detectors. By default it is found. */
  axisShift?: number;
  /** In degrees. */
  arc: number;
  /** If it holds counts, how many detectors at its start see no object. */
  openBeam?: number;
  /** Of the phantom. A file's image has a pixel for each detector. */
  size: number;
  angles: number;
  damping?: number;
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
  | { type: 'reconstructed'; frame: Frame; result: ScanResult };

interface Scan {
  data: Float64Array;
  detectors: number;
  angles?: Float64Array;
  axisShift?: number;
  mostAngles?: number;
}

/** Of a stack, the middle slice. It keeps as many of the angles as are wanted, spread evenly. */
async function readScan(file: File, task: ScanTask, onNote: (note: string) => void): Promise<Scan> {
  const arrays = await openArrays(inMemory(await bytesOf(file)), 'sinogram', { onNote });
  // The form shows what would be noted here.
  const scan = await openScan(
    arrays,
    { arc: task.arc, openBeam: task.openBeam ? [0, task.openBeam] : undefined },
    () => {},
  );
  const { detectors, slices, angles: all } = scan;
  const axisShift = task.axisShift ?? (await findAxisIn(scan, false, () => {}));
  if (task.axisShift === undefined) onNote(`The axis was found at a shift of ${axisShift} detectors.`);
  if (slices > 1) onNote(`${file.name} has ${slices} slices. This is the middle one.`);
  const [whole] = await scan.read(slices >> 1, (slices >> 1) + 1);
  const wanted = Math.min(task.angles, all.length);
  const rowOf = (i: number): number => Math.floor((i * all.length) / wanted);
  const data = new Float64Array(wanted * detectors).map(
    (_, k) => whole.data[rowOf(Math.floor(k / detectors)) * detectors + (k % detectors)],
  );
  return {
    data,
    detectors,
    angles: all.slice(0, wanted).map((_, i) => all[rowOf(i)]),
    axisShift,
    mostAngles: all.length,
  };
}

export async function runScan(
  task: ScanTask,
  signal: AbortSignal,
  send: (update: ScanUpdate) => void,
): Promise<void> {
  const { sinogram, size, noise, damping, isNonNegative, backend } = task;
  const notes: string[] = [];
  const { data, detectors, angles, axisShift, mostAngles }: Scan = sinogram
    ? await readScan(sinogram, task, (note) => notes.push(note))
    : { data: problems.tomography({ size, angles: task.angles, noise }).b, detectors: size };
  send({ type: 'scanned', sinogram: { width: detectors, values: data }, mostAngles, notes });

  const [startedAt, isDue] = [performance.now(), reportTimer(EARLY_FRAMES)];
  let passes = 0;
  const frameOf = (values: Float64Array): Frame => ({
    image: { width: detectors, values },
    passes,
    milliseconds: performance.now() - startedAt,
  });
  const result = await reconstruct(
    { rows: data.length / detectors, cols: detectors, data },
    {
      angles,
      axisShift,
      damping,
      lower: isNonNegative ? 0 : undefined,
      backend,
      signal,
      onProgress(progress): void {
        ({ passes } = progress);
        if (isDue()) send({ type: 'frame', frame: frameOf(progress.x()) });
      },
    },
  );
  send({ type: 'reconstructed', frame: frameOf(result.x), result });
}
