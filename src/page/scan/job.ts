// The worker's side of the scan: it gets the sinogram of a phantom or a file, and sends the image as it is solved.
import { type BackendInfo, problems } from '../../index.ts';
import { inMemory } from '../../io/grid.ts';
import { openArrays } from '../../io/scan/arrays.ts';
import { findAxisIn, openScan } from '../../io/scan/open.ts';
import { reconstruct, type ScanResult } from '../../scan/index.ts';
import { bytesOf, reportTimer, type Send, type Step, stepOf } from '../jobs.ts';
import { inSlowMotion } from './slow-motion.ts';

/** The image changes most in its first passes, so each of those is sent. */
const EARLY_FRAMES = 24;

interface OwnScan {
  sinogram: File;
  /** In detectors. By default it is found. */
  axisShift?: number;
  /** In degrees. By default the file's own angles count, or else half a turn. */
  arc?: number;
  /** If it holds counts, how many detectors at its start see no object. */
  openBeam?: number;
}

export interface ScanTask {
  /** The phantom has `noise` in each ray. A file's image has a pixel for each detector. */
  source: OwnScan | { size: number; noise: number };
  angles: number;
  damping?: number;
  isNonNegative: boolean;
  backend: BackendInfo['name'] | 'auto';
  isAnimated: boolean;
}

/** A picture, row by row. */
export interface Picture {
  width: number;
  values: Float64Array;
}

export interface ScanFound {
  sinogram: Picture;
  /** The number in a user's sinogram. */
  mostAngles: number;
  notes: string[];
  image: Picture;
  steps: Step[];
  milliseconds: number;
  result: ScanResult;
}

interface Scan {
  data: Float64Array;
  detectors: number;
  angles?: Float64Array;
  axisShift?: number;
  mostAngles?: number;
}

/** Of a stack, the middle slice. It keeps as many of the angles as are wanted, spread evenly. */
async function readScan(own: OwnScan, most: number, onNote: (note: string) => void): Promise<Scan> {
  const { sinogram: file, arc, openBeam } = own;
  const arrays = await openArrays(inMemory(await bytesOf(file)), 'sinogram', { onNote });
  // The advice that ends these notes is for the command.
  const scan = await openScan(arrays, { arc, openBeam: openBeam ? [0, openBeam] : undefined }, (note) =>
    onNote(note.replace(/(?<=\.) [^.]* give '.*/, '')),
  );
  const { detectors, slices, angles: all } = scan;
  const axisShift = own.axisShift ?? (await findAxisIn(scan, false, onNote));
  if (slices > 1) onNote(`${file.name} has ${slices} slices. This is the middle one.`);
  const [whole] = await scan.read(slices >> 1, (slices >> 1) + 1);
  const wanted = Math.min(most, all.length);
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

function relativeChange(x: Float64Array, before?: Float64Array): number {
  const change = x.reduce((sum, value, j) => sum + (value - (before?.[j] ?? 0)) ** 2, 0);
  return Math.sqrt(change / (x.reduce((sum, value) => sum + value ** 2, 0) || 1));
}

export async function runScan(task: ScanTask, signal: AbortSignal, send: Send<ScanFound>): Promise<void> {
  const { source, damping, isNonNegative, backend, isAnimated } = task;
  const notes: string[] = [];
  const { data, detectors, angles, axisShift, mostAngles }: Scan =
    'sinogram' in source
      ? await readScan(source, task.angles, (note) => notes.push(note))
      : { data: problems.tomography({ ...source, angles: task.angles }).b, detectors: source.size };
  send({ sinogram: { width: detectors, values: data }, mostAngles, notes });

  const [startedAt, isDue, steps] = [performance.now(), reportTimer(EARLY_FRAMES), [] as Step[]];
  let before: Float64Array | undefined;
  const frameOf = (values: Float64Array): Partial<ScanFound> => ({
    image: { width: detectors, values },
    steps: [...steps],
    milliseconds: performance.now() - startedAt,
  });
  await inSlowMotion(
    send,
    () => !isAnimated || signal.aborted,
    async (play) => {
      const result = await reconstruct(
        { rows: data.length / detectors, cols: detectors, data },
        {
          ...{ angles, axisShift, damping, backend, signal },
          lower: isNonNegative ? 0 : undefined,
          onProgress(progress): void {
            if (!isDue()) return;
            const x = progress.x();
            // Under damping the residual levels off at once, and so shows nothing.
            steps.push(stepOf(progress, relativeChange(x, before)));
            before = x;
            play(frameOf(x));
          },
        },
      );
      play({ ...frameOf(result.x), result });
    },
  );
}
