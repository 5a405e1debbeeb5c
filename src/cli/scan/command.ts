import { basename } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { counted, OptionError } from '../../core/errors.ts';
import { freshSeed } from '../../core/random.ts';
import type { ReadOptions } from '../../io/options.ts';
import { type Shard, shardRange } from '../../io/results/shards.ts';
import { stamped } from '../../io/results/stamp.ts';
import { findAxisIn, ORDERS, openScan, type ScanFile, type ScanFileOptions } from '../../io/scan/open.ts';
import { VOLUME_FORMATS, type VolumeWriter, volumeWriter } from '../../io/scan/write.ts';
import { SCAN_METHODS, type ScanOptions } from '../../scan/reconstruct.ts';
import { checkOutputs, formatOf, saveFile } from '../files.ts';
import {
  backendFlag,
  choiceFlag,
  examples,
  given,
  jsonFlag,
  numberFlag,
  numberOrFileFlag,
  parseShard,
  threadsFlag,
  withFlags,
} from '../flags.ts';
import { addTableFlags, readOptions } from '../input.ts';
import {
  describeBackend,
  fields,
  NOT_FINISHED,
  note,
  print,
  printJson,
  table,
  untilInterrupted,
  withProgress,
} from '../terminal.ts';
import { openCompanion, openPath } from './input.ts';
import { Volume } from './volume.ts';

const OPTIONS = [
  'size',
  'axisShift',
  'sourceDistance',
  'detectorWidth',
  'method',
  'damping',
  'lower',
  'upper',
  'tolerance',
  'maxPasses',
  'seed',
  'backend',
  'threads',
] as const;
const FILE_OPTIONS = ['order', 'arc', 'bothEnds', 'log', 'removeStripes'] as const;
const COMPANIONS = ['angles', 'flats', 'darks'] as const;
const LISTED_SLICES = 12;

/** From `from` up to `to`. A single number has no `to`. */
type Range = { from: number; to?: number };

interface Flags
  extends Pick<ScanOptions, (typeof OPTIONS)[number]>,
    Pick<ScanFileOptions, (typeof FILE_OPTIONS)[number]>,
    ReadOptions,
    Partial<Record<(typeof COMPANIONS)[number], string>> {
  openBeam?: Range;
  slices?: Range;
  shard?: Shard;
  out?: string;
  image?: string;
  json?: boolean;
}

function parseRange(text: string): Range {
  const [, from, colon, to] = /^(\d*)(:?)(\d*)$/.exec(text) ?? [];
  if (!(from || colon))
    throw new InvalidArgumentError(
      'Expected a number, or a range such as 100:200, which leaves out its end.',
    );
  return { from: Number(from), to: colon ? Number(to || Infinity) : undefined };
}

function sliceRange({ slices, shard }: Flags, count: number): [number, number] {
  const [from, to] = slices
    ? [slices.from, slices.to === Infinity ? count : (slices.to ?? slices.from + 1)]
    : [0, count];
  if (!(from < to && to <= count))
    throw new OptionError(`--slices must name some of the ${counted(count, 'slice')}, counting from 0.`);
  if (!shard) return [from, to];
  if (shard.count > to - from)
    throw new OptionError(`${counted(to - from, 'slice')} cannot fill ${shard.count} shards.`);
  const { trials, firstTrial } = shardRange({ trials: to - from, firstTrial: from }, shard);
  return [firstTrial, firstTrial + trials];
}

function summary(path: string, { angles, detectors }: ScanFile, { results, settings }: Volume): string {
  const { size, axisShift, damping, seed, backend } = settings as Required<Volume>['settings'];
  const head = fields({
    scan: `${basename(path)}, ${counted(angles.length, 'angle')}, ${detectors} detectors`,
    image: `${counted(results.length, 'slice')} of ${size}×${size}`,
    'axis shift': `${axisShift}`,
    damping: `${damping}`,
    'back end': `${describeBackend(backend)}: ${backend.reason}`,
    seed: `${seed}`,
  });
  const listed = results
    .toSorted((a, b) => Number(a.converged) - Number(b.converged))
    .slice(0, LISTED_SLICES)
    .sort((a, b) => a.slice - b.slice);
  const rows = listed.map(({ slice, status, relativeResidual, errorEstimate, stages }) => [
    `${slice}`,
    status,
    relativeResidual.toExponential(1),
    errorEstimate?.toExponential(1) ?? 'not known',
    ((stages[0]?.rows ?? 0) / angles.length / detectors).toFixed(0),
  ]);
  const rest =
    results.length > listed.length
      ? `\n… and ${results.length - listed.length} more (--json prints all)`
      : '';
  return `${head}\n\n${table([['slice', 'status', 'residual over ‖b‖', 'error estimate', 'passes'], ...rows])}${rest}`;
}

/** An interrupt before the first slice is finished leaves any old file as it was. */
async function saveVolume(
  images: AsyncGenerator<Float64Array>,
  out: string | undefined,
  writer: VolumeWriter,
  wanted: number,
): Promise<void> {
  let [next, written] = [await images.next(), 0];
  async function* pieces(): AsyncGenerator<Uint8Array> {
    yield writer.header;
    for (; !next.done; next = await images.next()) yield writer.pieceOf(written++, next.value);
  }
  if (next.done || out === undefined) {
    while (!next.done) next = await images.next();
    return;
  }
  await saveFile(out, pieces(), () => (written < wanted ? writer.ending(written) : undefined));
  note(`Wrote ${out}`);
}

async function runScan(path: string, flags: Flags): Promise<void> {
  const { out, image, openBeam: beam } = flags;
  await checkOutputs(
    [
      [out, VOLUME_FORMATS],
      [image, ['png']],
    ],
    [path, ...Object.values(given(flags, COMPANIONS))],
  );
  const tell = (text: string): void => note(withFlags(text, scanCommand));
  const { main, ...beside } = await openPath(path, 'sinogram', readOptions(flags));
  const companions = await Promise.all(COMPANIONS.map((role) => openCompanion(flags[role], role)));
  const [angles, flats = beside.flats, darks = beside.darks] = companions;
  const openBeam =
    beam &&
    ((beam.to === undefined
      ? [0, beam.from]
      : [beam.from, Math.min(beam.to, main.main.shape.at(-1) as number)]) as [number, number]);
  const scan = await openScan(main, { ...given(flags, FILE_OPTIONS), angles, flats, darks, openBeam }, tell);
  const range = sliceRange(flags, scan.slices);
  const axisShift =
    (flags.axisShift ?? 'auto') === 'auto'
      ? await findAxisIn(scan, flags.sourceDistance !== undefined, tell)
      : flags.axisShift;
  const [count, isOneImage] = [
    range[1] - range[0],
    !scan.isStack || (flags.slices && flags.slices.to === undefined),
  ];
  const writer = volumeWriter(
    out ? formatOf(out) : 'npy',
    flags.size ?? scan.detectors,
    isOneImage ? undefined : count,
  );

  const volume = await untilInterrupted(async (signal) => {
    const options = { seed: freshSeed(), ...given(flags, OPTIONS), angles: scan.angles, axisShift, signal };
    const running = new Volume(scan, range, options);
    await withProgress(
      'reconstructing',
      (show) => saveVolume(running.images(show), out, writer, count),
      count > 4,
    );
    return running;
  });
  main.close();
  const { results, settings, shown, failure } = volume;
  if (results.length < count || results.some(({ converged, status }) => !converged && status !== 'preview'))
    process.exitCode = NOT_FINISHED;
  if (results.length < count)
    note(
      `${results.length} of ${counted(count, 'slice')} were finished.${results.length > 0 ? ` Go on with --slices ${range[0] + results.length}:${range[1]}, another --out and no --shard.` : ''}`,
    );
  if (!settings || results.length === 0) return;
  if (flags.damping === undefined && flags.method !== 'fbp')
    tell(`Chose a damping of ${settings.damping} from the geometry. For a smoother image, raise 'damping'.`);
  if (flags.json)
    printJson(
      stamped('scan', {
        ...settings,
        converged: results.every(({ converged }) => converged),
        slices: results,
      }),
    );
  else print(summary(path, scan, volume));
  for (const warning of new Set(results.flatMap(({ warnings }) => warnings))) tell(`warning: ${warning}`);
  if (image !== undefined) {
    const { pngOfSlices } = await import('../../plot/image.ts');
    await saveFile(image, [pngOfSlices(shown, settings.size)]);
    note(`Wrote ${image}`);
  }
  if (failure) throw failure;
}

const rangeFlag = (flags: string, description: string): Option =>
  new Option(flags, description).argParser(parseRange);

export const scanCommand: Command = addTableFlags(
  new Command('scan')
    .description('reconstruct the slices of a scan')
    .argument(
      '<file>',
      'a sinogram or a stack: HDF5, TIFF, a folder of TIFF files, .npy, .npz, .mat, JSON or a table',
    )
    .option('--out <file>', 'save the slices in float32, as .tif or .npy')
    .option('--image <file>', 'draw up to four of them as a .png')
    .addOption(
      rangeFlag('--slices <from:to>', 'only these, counting from 0 and without the end; or one number'),
    )
    .addOption(new Option('--shard <i/n>', 'only part i of n of them').argParser(parseShard))
    .addOption(jsonFlag())
    .optionsGroup('Geometry:')
    .addOption(
      numberFlag(
        '--arc <degrees>',
        "the angles are spread evenly over this (default: the file's own, or 180)",
      ),
    )
    .option('--both-ends', 'the last angle is the end of that arc')
    .option('--angles <file|array>', 'the angles, in degrees')
    .addOption(
      numberOrFileFlag(
        '--axis-shift <detectors>',
        'how far the axis lies past the middle detector (default: auto)',
      ),
    )
    .addOption(numberFlag('--size <pixels>', 'the side of the image (default: the number of detectors)'))
    .addOption(
      numberFlag('--source-distance <length>', 'for a fan beam: from the source to the flat detector'),
    )
    .addOption(numberFlag('--detector-width <length>', 'of one detector, in the same unit (default: 1)'))
    .optionsGroup('Raw counts:')
    .option('--flats <file|array>', "frames with no object (default: the file's own)")
    .option('--darks <file|array>', 'frames with no beam, likewise')
    .addOption(
      rangeFlag('--open-beam <from:to>', 'detectors that never see the object; one number for the first few'),
    )
    .option('--log', 'take −log even with no flats, as for shares of the beam')
    .option('--no-log', "take the values as they are, whatever the file's other arrays")
    .option('--remove-stripes', 'even out detectors that are always too high or low')
    .optionsGroup('Solving:')
    .addOption(choiceFlag('--method <name>', 'fbp is a quick preview (default: kaczmarz)', SCAN_METHODS))
    .addOption(numberFlag('--damping <d>', 'add d²·‖x‖² to what is minimised (default: from the geometry)'))
    .addOption(numberFlag('--lower <number>', 'the least density, such as 0'))
    .addOption(numberFlag('--upper <number>', 'the greatest'))
    .addOption(numberFlag('--tolerance <t>', 'the relative error to reach (default: 1e-3)'))
    .addOption(numberFlag('--max-passes <count>', 'the most passes over the rays of each slice'))
    .addOption(numberFlag('--seed <seed>', 'makes the run repeatable'))
    .addOption(backendFlag('auto'))
    .addOption(threadsFlag())
    .optionsGroup('Reading files:')
    .option('--key <name>', 'the array that holds the scan')
    .addOption(choiceFlag('--order <kind>', 'what a stack of three dimensions is a stack of', ORDERS)),
)
  .addHelpText(
    'after',
    examples(
      'scan tooth.h5 --image tooth.png --out tooth.tif',
      'scan counts.tif --arc 360 --both-ends --open-beam 30 --remove-stripes --image slice.png',
      'scan projections/ --flats flats/ --darks darks/ --shard 3/16 --out part-3.npy',
    ),
  )
  .action(runScan);
