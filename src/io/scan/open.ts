// From a scanner's file to sinograms. Each thing that is decided on the way gets a note.

import { counted, describe, InputError, OptionError } from '../../core/errors.ts';
import { AXIS_NEEDS, axisShiftOf } from '../../scan/axis.ts';
import { profileOf, type Sinogram } from '../../scan/checks.ts';
import { removeStripes, toAttenuation } from '../../scan/counts.ts';
import { evenAngles } from '../../scan/geometry.ts';
import { usualKey } from '../formats/format.ts';
import type { Grid } from '../grid.ts';
import type { ArrayFile } from './arrays.ts';

export const ORDERS = ['projections', 'sinograms'] as const;

/** Another file, or the name of an array in the scan's own. */
export type Companion = ArrayFile | string;

export interface ScanFileOptions {
  /** Whether the first of three dimensions is the angle, or the slice. */
  order?: (typeof ORDERS)[number];
  angles?: Companion;
  /** In degrees. */
  arc?: number;
  bothEnds?: boolean;
  flats?: Companion;
  darks?: Companion;
  /** Detectors that see no object, from the first up to the second. */
  openBeam?: readonly [number, number];
  /** Whether to take −log. By default that is done if there are flats or an open beam. */
  log?: boolean;
  removeStripes?: boolean;
}

export interface ScanFile {
  readonly slices: number;
  /** Whether the file has three dimensions. */
  readonly isStack: boolean;
  readonly detectors: number;
  /** In radians. */
  readonly angles: Float64Array;
  read(from: number, to: number): Promise<Sinogram[]>;
}

/** The names under which files keep these. */
const USUAL_NAMES = {
  angles: ['theta', 'angles'],
  flats: ['data_white', 'flats', 'flat'],
  darks: ['data_dark', 'darks', 'dark'],
};
const DEGREE = Math.PI / 180;

async function companionOf(
  file: ArrayFile,
  role: keyof typeof USUAL_NAMES,
  given?: Companion,
): Promise<{ grid: Grid; name: string } | undefined> {
  if (typeof given === 'object') return { grid: given.main, name: given.source.name };
  const names = given === undefined ? USUAL_NAMES[role] : [given.replace(/^\//, '')];
  const key = names.map((name) => usualKey(file.keys, name)).find(Boolean);
  if (key !== undefined) return { grid: await file.open(key), name: `the array ${describe(key)}` };
  if (given === undefined) return undefined;
  const listed = file.keys.length > 0 ? `, which has ${file.keys.slice(0, 30).map(describe).join(', ')}` : '';
  throw new OptionError(
    `Option '${role}' is ${describe(given)}, which is no file, and no array of ${file.source.name}${listed}.`,
  );
}

async function radiansOf(
  { grid, name }: { grid: Grid; name: string },
  note: (text: string) => void,
): Promise<Float64Array> {
  const values = await grid.read();
  const bad = values.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0) throw new InputError(`Angle ${bad + 1} in ${name} is not a finite number.`);
  const [least, most] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  // No scan spans so few degrees.
  const isRadians = /^(?:rad|deg)/i.test(`${grid.unit}`)
    ? /^rad/i.test(`${grid.unit}`)
    : values.length > 8 && most - least < 2.02 * Math.PI;
  const inDegrees = (angle: number): number => Number((isRadians ? angle / DEGREE : angle).toPrecision(5));
  note(
    `Took ${values.length} angles from ${name}${isRadians ? ', as radians' : ''}: ${inDegrees(least)}° to ${inDegrees(most)}°.`,
  );
  return isRadians ? values : values.map((angle) => angle * DEGREE);
}

/** Which of the first two dimensions is the angle. */
function angleAxisOf(
  { main: { shape }, holdsProjections }: ArrayFile,
  { order }: ScanFileOptions,
  angles?: number,
): 0 | 1 {
  if (order) return order === 'projections' ? 0 : 1;
  if (shape[0] !== shape[1] && shape.slice(0, 2).includes(angles ?? 0)) return shape[0] === angles ? 0 : 1;
  return holdsProjections || shape[0] > 2 * shape[1] ? 0 : 1;
}

/** Gives the mean frame's row for each of some slices. */
function frameReader(
  { grid, name }: { grid: Grid; name: string },
  slices: number,
  detectors: number,
): (from: number, to: number) => Promise<Float64Array[]> {
  const { shape } = grid;
  const isOneRow = shape.reduce((product, length) => product * length) === detectors;
  const hasSlices = !isOneRow && (shape.length === 3 || slices > 1);
  if (!isOneRow && (shape.at(-1) !== detectors || (hasSlices && shape.at(-2) !== slices)))
    throw new InputError(
      `The frames in ${name} are ${shape.slice(-2).join('×')}, but a projection is ${slices}×${detectors}.`,
    );
  return async (from, to) => {
    const values = await grid.read(hasSlices ? { axis: shape.length === 3 ? 1 : 0, from, to } : undefined);
    const cols = hasSlices ? (to - from) * detectors : detectors;
    const mean = profileOf({ rows: values.length / cols, cols, data: values });
    return Array.from({ length: to - from }, (_, i) =>
      mean.subarray((i * detectors) % cols).subarray(0, detectors),
    );
  };
}

export async function openScan(
  file: ArrayFile,
  options: ScanFileOptions,
  note: (text: string) => void,
): Promise<ScanFile> {
  const [{ source, main }, { arc, bothEnds, openBeam }] = [file, options];
  const [isStack, detectors] = [main.shape.length === 3, main.shape.at(-1) as number];
  if (!(isStack || main.shape.length === 2) || detectors < 2 || main.shape.includes(0))
    throw source.error(
      `it is ${main.shape.join('×')}, but a sinogram has a row for each angle and a column for each detector.`,
    );
  if (arc !== undefined && options.angles)
    throw new OptionError("The angles come from 'arc' or from 'angles', not from both.");
  if (bothEnds && arc === undefined) throw new OptionError("Option 'bothEnds' needs 'arc'.");
  if (arc !== undefined && !(Number.isFinite(arc) && arc !== 0))
    throw new OptionError(`Option 'arc' must be a number of degrees other than 0, but is ${arc}.`);
  if (openBeam && !(openBeam[0] < openBeam[1] && openBeam[1] <= detectors))
    throw new OptionError(`Option 'openBeam' must name some of the ${detectors} detectors.`);

  const listed = arc === undefined ? await companionOf(file, 'angles', options.angles) : undefined;
  const given = listed && (await radiansOf(listed, note));
  const angleAxis = isStack ? angleAxisOf(file, options, given?.length) : 0;
  const [rows, slices] = [main.shape[angleAxis], isStack ? main.shape[1 - angleAxis] : 1];
  if (isStack)
    note(
      `Took ${source.name} as a stack of ${ORDERS[angleAxis]}: ${counted(rows, 'angle')}, ${counted(slices, 'slice')}, ${detectors} detectors. If not, give 'order'.`,
    );
  if (given && given.length !== rows)
    throw source.error(`it has ${counted(rows, 'angle')}, but ${listed.name} has ${given.length}.`);
  if (!given)
    note(
      `Took the ${rows} angles to be spread evenly over ${arc ?? 180}°, ${bothEnds ? 'with both ends' : 'without the end'}.${arc ? '' : " If not, give 'arc' or 'angles'."}`,
    );

  const [flats, darks] = await Promise.all(
    (['flats', 'darks'] as const).map((role) =>
      options.log === false ? undefined : companionOf(file, role, options[role]),
    ),
  );
  const takesLog = options.log ?? Boolean(flats ?? openBeam);
  if (!takesLog && (options.flats ?? options.darks ?? openBeam))
    throw new OptionError(
      "Options 'flats', 'darks' and 'openBeam' are for counts, which need 'flats' or 'openBeam', and their −log taken.",
    );
  const sources = [
    flats && `flats from ${flats.name}`,
    darks && `darks from ${darks.name}`,
    openBeam && `detectors ${openBeam[0]} to ${openBeam[1] - 1} as open beam`,
  ];
  note(
    takesLog
      ? `${['Took −log of the counts', ...sources.filter(Boolean)].join(', with ')}.`
      : "Took the values to be −log already. For counts, give 'flats', 'openBeam' or 'log'.",
  );
  const [readFlats, readDarks] = [flats, darks].map(
    (frames) => frames && frameReader(frames, slices, detectors),
  );

  return {
    ...{ slices, isStack, detectors },
    angles: given ?? evenAngles(rows, (arc ?? 180) * DEGREE, bothEnds),

    async read(from, to): Promise<Sinogram[]> {
      const values = await main.read(isStack ? { axis: angleAxis ? 0 : 1, from, to } : undefined);
      const [flat, dark] = [await readFlats?.(from, to), await readDarks?.(from, to)];
      return Array.from({ length: to - from }, (_, i) => {
        const data = to - from > 1 ? new Float64Array(rows * detectors) : values;
        for (let row = 0; data !== values && row < rows; row++) {
          const start = (angleAxis ? i * rows + row : row * (to - from) + i) * detectors;
          data.set(values.subarray(start, start + detectors), row * detectors);
        }
        const sinogram = { rows, cols: detectors, data };
        if (takesLog) toAttenuation(sinogram, { flat: flat?.[i], dark: dark?.[i], openBeam });
        if (options.removeStripes) removeStripes(sinogram);
        return sinogram;
      });
    },
  };
}

function varianceOf({ data }: Sinogram): number {
  const values = data.filter(Number.isFinite);
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length || 0;
}

/** From the clearest of three slices of the whole file, since one may miss the object. Every shard gets the same. */
export async function findAxisIn(
  scan: ScanFile,
  isFan: boolean,
  note: (text: string) => void,
): Promise<number> {
  const slices: Sinogram[] = [];
  for (const at of new Set([0.5, 0.25, 0.75].map((share) => Math.floor(share * scan.slices))))
    slices.push(...(await scan.read(at, at + 1)));
  const clearest = slices.reduce((best, slice) => (varianceOf(slice) > 2 * varianceOf(best) ? slice : best));
  if (!slices.some(({ data }) => data.some(Number.isFinite)))
    throw new InputError(
      'Every ray that was looked at is dead or not finite. Are the flats and darks swapped?',
    );
  const shift = varianceOf(clearest) > 0 ? axisShiftOf(clearest, scan.angles, isFan) : undefined;
  const outcome =
    shift === undefined
      ? `${AXIS_NEEDS} So here it is taken to be in the middle`
      : `Found the axis at a shift of ${shift} detectors`;
  note(`${outcome}. To set it, give 'axisShift'.`);
  return shift ?? 0;
}
