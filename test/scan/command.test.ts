import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'fast-png';
import * as h5wasm from 'h5wasm/node';
import { expect, test } from 'vitest';
import { npyHeader } from '../../src/io/formats/npy.ts';
import { inMemory } from '../../src/io/grid.ts';
import { readMatrixFile, readSystem } from '../../src/io/index.ts';
import { openArrays } from '../../src/io/scan/arrays.ts';
import { volumeWriter } from '../../src/io/scan/write.ts';
import { reconstruct } from '../../src/scan/reconstruct.ts';
import { DATA, dataFile, describeWithData } from '../support/data.ts';
import { CLI, kaczmarz, scratchFolder, writeFiles } from '../support/process.ts';
import { discImage, discSinogram, turn } from '../support/scans.ts';
import { list, norm, relativeError } from '../support/systems.ts';

/** A projection is square, as the TIFF writer needs. */
const [SIDE, ANGLES, SHIFT] = [32, 70, 1.5];
const { data: chords } = discSinogram({ detectors: SIDE, angles: turn(ANGLES), axisShift: SHIFT });
const densityOf = (slice) => (1 + slice) / 600;
const [flat, dark] = [list(SIDE * SIDE, (k) => 900 + (k % 7) * 30), list(SIDE * SIDE, (k) => 50 + (k % 3))];
const projection = (angle) =>
  Float64Array.from(
    flat,
    (beam, k) =>
      dark[k] +
      (beam - dark[k]) * Math.exp(-densityOf(Math.floor(k / SIDE)) * chords[angle * SIDE + (k % SIDE)]),
  );
const npy = (shape, values) =>
  Buffer.concat([npyHeader('f8', shape), new Uint8Array(Float64Array.from(values).buffer)]);

function tiff(pages) {
  const writer = volumeWriter('tif', SIDE, pages.length);
  return Buffer.concat([
    writer.header,
    ...pages.map((page, i) => writer.pieceOf(i, Float64Array.from(page))),
  ]);
}

async function hdf5(path, arrays) {
  await h5wasm.ready;
  const file = new h5wasm.File(path, 'w');
  const group = file.create_group('exchange');
  for (const [name, [shape, values]] of Object.entries(arrays))
    group.create_dataset({ name, shape, data: Float32Array.from(values) });
  file.close();
}

async function saved(path) {
  const { main } = await openArrays(inMemory({ name: path, bytes: readFileSync(path) }), 'sinogram', {});
  return { shape: main.shape, values: await main.read() };
}

async function expectSlices(path, slices) {
  const { shape, values } = await saved(path);
  expect(shape).toEqual([slices.length, SIDE, SIDE]);
  for (const [i, slice] of slices.entries()) {
    const image = values
      .slice(i * SIDE * SIDE, (i + 1) * SIDE * SIDE)
      .map((value) => value / densityOf(slice));
    expect(relativeError(image, discImage(SIDE))).toBeLessThan(0.2);
    expect(norm(image) / norm(discImage(SIDE))).toBeCloseTo(0.95, 1);
  }
}

const projections = list(ANGLES, projection);
const INPUTS = {
  'HDF5 in the Data Exchange layout': async (cwd) => {
    const stack = [[ANGLES, SIDE, SIDE], projections.flatMap((each) => [...each])];
    const theta = [[ANGLES], turn(ANGLES, 180)];
    await hdf5(join(cwd, 'a.h5'), {
      data: stack,
      data_white: [
        [2, SIDE, SIDE],
        [...flat, ...flat],
      ],
      data_dark: [[1, SIDE, SIDE], dark],
      theta,
    });
    return ['a.h5'];
  },
  'a folder of projections, with its flat and dark': (cwd) => {
    mkdirSync(join(cwd, 'a'));
    const files = {
      flat_1: flat,
      dark_1: dark,
      ...Object.fromEntries(projections.map((each, i) => [`p${i}`, each])),
    };
    for (const [name, page] of Object.entries(files)) writeFileSync(join(cwd, `a/${name}.tif`), tiff([page]));
    return ['a'];
  },
  'a TIFF stack, with flats, darks and angles in files': (cwd) => {
    const files = {
      'a.tif': tiff(projections),
      'f.tif': tiff([flat]),
      'd.npy': npy([SIDE, SIDE], dark),
      't.csv': turn(ANGLES, 180).join('\n'),
    };
    for (const [name, bytes] of Object.entries(files)) writeFileSync(join(cwd, name), bytes);
    return ['a.tif', '--flats', 'f.tif', '--darks', 'd.npy', '--angles', 't.csv'];
  },
  'sinograms in .npy, already −log': (cwd) => {
    const values = list(SIDE, (slice) => Array.from(chords, (chord) => chord * densityOf(slice))).flat();
    writeFileSync(join(cwd, 'a.npy'), npy([SIDE, ANGLES, SIDE], values));
    return ['a.npy'];
  },
};

test.each(Object.keys(INPUTS))('scan reads %s', async (name) => {
  const cwd = scratchFolder();
  const flags = ['--slices', '10:22', '--shard', '2/2', '--out', 'x.tif', '--image', 'x.png', '--json'];
  const { code, stdout, stderr } = await kaczmarz(['scan', ...(await INPUTS[name](cwd)), ...flags], { cwd });
  expect(code, stderr).toBe(0);
  expect(stderr).toMatch(/Found the axis.*Chose a damping of 5.9/s);
  expect(stderr).not.toContain('warning: ');
  expect(Math.abs(JSON.parse(stdout).axisShift - SHIFT)).toBeLessThan(0.15);
  await expectSlices(join(cwd, 'x.tif'), [16, 17, 18, 19, 20, 21]);
  expect(decode(readFileSync(join(cwd, 'x.png')))).toMatchObject({ width: 3 * SIDE, height: SIDE });
});

test.each([
  ['SIGINT', 'npy'],
  ['SIGHUP', 'tif'],
])('%s keeps the finished slices in .%s', async (signal, format) => {
  const cwd = scratchFolder();
  const values = new Float64Array(3000 * chords.length).map(
    (_, k) => chords[k % chords.length] * densityOf(Math.floor(k / chords.length)),
  );
  writeFileSync(join(cwd, 'a.npy'), npy([3000, ANGLES, SIDE], values));
  const child = spawn(
    process.execPath,
    [CLI, 'scan', 'a.npy', '--order', 'sinograms', '--out', `x.${format}`],
    { cwd },
  );
  await expect
    .poll(() => statSync(join(cwd, `x.${format}.${child.pid}.tmp`)).size, { timeout: 60_000 })
    .toBeGreaterThan(30_000);
  child.kill(signal);
  expect((await once(child, 'exit'))[0]).toBe(1);
  const [count] = (await saved(join(cwd, `x.${format}`))).shape;
  expect(count).toBeLessThan(3000);
  await expectSlices(
    join(cwd, `x.${format}`),
    list(count, (i) => i),
  );
});

test('a wrong arc gets a warning from scan and from solve, and dead rays a note', async () => {
  const cwd = scratchFolder();
  const { data } = discSinogram({ detectors: SIDE, angles: turn(80, 2 * Math.PI) }, [
    [0.2, 0.1, 0.15, 1],
    [-0.2, 0.2, 0.1, 1],
  ]);
  writeFileSync(join(cwd, 'a.npy'), npy([80, SIDE], data.with(100, Number.NaN)));
  const stderrOf = async (...flags) =>
    (await kaczmarz([...flags, '--damping', '2', '--lower', '0'], { cwd })).stderr;
  for (const flags of [['scan'], ['solve', '--problem', 'tomography', '--size', '32', '--sinogram']]) {
    const stderr = await stderrOf(...flags, 'a.npy');
    expect(stderr).toMatch(/warning: The image misses the sinogram.*arc/);
    expect(stderr).toContain('1 ray was dead or not finite');
    expect(await stderrOf(...flags, 'a.npy', '--axis-shift', '17')).toContain(
      'the axis misses the 32 detectors',
    );
  }
  expect(await stderrOf('scan', 'a.npy', '--arc', '360', '--out', 'x.npy')).not.toContain('misses');
  expect((await saved(join(cwd, 'x.npy'))).shape).toEqual([SIDE, SIDE]);
});

test('TIFF and HDF5 serve as A and b, and damaged ones are refused', async () => {
  const path = join(scratchFolder(), 'a.h5');
  await hdf5(path, {
    A: [
      [2, 2],
      [1, 2, 3, 4],
    ],
    b: [[2], [5, 6]],
  });
  const bytes = readFileSync(path);
  expect(await readSystem({ name: 'a.h5', bytes }, undefined)).toMatchObject({
    A: { rows: 2, data: Float64Array.of(1, 2, 3, 4) },
    b: Float64Array.of(5, 6),
  });
  await expect(readMatrixFile({ name: 'a.h5', bytes: bytes.subarray(0, 900) })).rejects.toThrow(
    'a.h5: the HDF5 file is damaged',
  );
  expect((await readMatrixFile({ name: 'a.tif', bytes: tiff([flat]) })).data).toEqual(
    Float64Array.from(flat),
  );
  await expect(readMatrixFile({ name: 'a.tif', bytes: tiff([flat]).subarray(0, 2000) })).rejects.toThrow(
    'a.tif: the TIFF is cut short',
  );
  await expect(readMatrixFile({ name: 'a.tif', bytes: tiff([flat, flat]) })).rejects.toThrow(
    'the shape (2, 32, 32)',
  );
});

describeWithData('measured scans', () => {
  test.each([
    ['16bit.MM.cropped.tif', [64, 64], 1_573_327],
    ['16bit.deflate.tif', [64, 64], 1_573_327],
    ['10ct_32bit_128.tiff', [128, 128], 2570.863171],
    ['blobs_3d_fiji_skeleton.tif', [30, 32, 32], 1_020_765],
    ['multipage.tif', [2, 15, 10], 38_144],
    ['test_f32_0001.tiff', [9, 8], 2556],
    ['issue_69_lzw.tiff', [45, 45], 1_015_486],
    ['seq-1c-8b-bigtiff-20f3db0c.tiff', [16, 16], 32_640],
  ])('%s is read', async (name, wanted, sum) => {
    const { shape, values } = await saved(join(DATA, 'tiff', name));
    expect(shape).toEqual(wanted);
    expect(values.reduce((a, b) => a + b)).toBeCloseTo(sum, 4);
  });

  test.each([
    ['tooth.h5', [], -23.7],
    [
      'sinogram_360_neutron_image.tif',
      ['--arc', '360', '--both-ends', '--open-beam', '30', '--remove-stripes'],
      -6,
    ],
  ])('%s has its known axis', async (name, flags, axisShift) => {
    const { code, stdout, stderr } = await kaczmarz([
      'scan',
      join(DATA, 'scans', name),
      ...flags,
      '--size',
      '96',
      '--json',
    ]);
    expect(code, stderr).toBe(0);
    expect(Math.abs(JSON.parse(stdout).axisShift - axisShift)).toBeLessThan(0.1);
    expect(stderr).not.toContain('misses');
  });

  test('the fan beam gives its known image', async () => {
    const file = { name: 'htc.mat', bytes: dataFile('scans/htc2022_ta_sparse_example.mat') };
    const { data } = await readMatrixFile(file, { key: 'CtDataLimited.sinogram' });
    const averaged = new Float64Array(data.length / 4).map(
      (_, k) => data.subarray(4 * k, 4 * k + 4).reduce((a, b) => a + b) / 4,
    );
    const geometry = {
      angles: list(121, (i) => (i * Math.PI) / 360),
      sourceDistance: 553.74,
      detectorWidth: 0.8,
    };
    const { x } = await reconstruct(
      { rows: 121, cols: 140, data: averaged },
      { ...geometry, damping: 3, lower: 0, tolerance: 1e-4 },
    );
    expect(norm(x)).toBeCloseTo(1.6937, 3);
  });
});

test('a TIFF whose predictor would be undone in the wrong byte order is refused', async () => {
  const tags = Object.entries({ 256: 2, 257: 1, 258: 16, 259: 1, 273: 8, 277: 1, 278: 1, 279: 4, 317: 2 });
  const entries = tags.flatMap(([tag, value]) => [Number(tag), 3, 0, 1, value, 0]);
  const words = Uint16Array.of(0x4d4d, 42, 0, 12, 255, 1, tags.length, ...entries, 0, 0);
  const bytes = Buffer.from(words.buffer).swap16();
  await expect(readMatrixFile({ name: 'a.tif', bytes })).rejects.toThrow('big-endian and compressed');
});

test('the axis comes from a slice that shows the object, and a dead scan is refused', async () => {
  const [angles, detectors] = [60, 48];
  const shadow = (k) =>
    Math.exp(
      -((((k % detectors) - 26.5 - 6 * Math.cos((Math.PI * Math.floor(k / detectors)) / angles)) / 4) ** 2),
    );
  const npy = (values) =>
    Buffer.concat([npyHeader('f8', [3, angles, detectors]), new Uint8Array(values.buffer)]);
  const values = new Float64Array(3 * angles * detectors).map((_, k) =>
    k < angles * detectors ? shadow(k) : 0,
  );
  const cwd = writeFiles({ 'a.npy': npy(values), 'dead.npy': npy(values.map(() => Number.NaN)) });
  const run = (name) =>
    kaczmarz(['scan', name, '--order', 'sinograms', '--method', 'fbp', '--json'], { cwd });
  expect(JSON.parse((await run('a.npy')).stdout).axisShift).toBeCloseTo(3, 0);
  expect(await run('dead.npy')).toMatchObject({ code: 2, stderr: expect.stringContaining('swapped') });
});
