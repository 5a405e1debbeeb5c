import { join } from 'node:path';
import { expect, test } from 'vitest';
import { problems, solve } from '../../src/index.ts';
import { volumeWriter } from '../../src/io/scan/write.ts';
import { read } from '../support/files.ts';
import { writeFiles } from '../support/process.ts';
import { storedScan, turn } from '../support/scans.ts';
import { list } from '../support/systems.ts';
import { downloaded, drop, focused, gap, overflow, PHONE, servePage, tabTo } from './driver.ts';

const SIZE = 32;

const site = servePage();

const status = (page, pattern) => page.locator('#scan-status', { hasText: pattern }).textContent();
const field = (page, name) => page.locator(`#scan-controls [name=${name}]`);

/** Opens the scan at a small size. */
async function open({ webgpu, ...options }) {
  const page = await site.open({ hash: '#/scan', webgpu, ...options });
  await field(page, 'size').selectOption(`${SIZE}`);
  // On a software driver, "The faster" is the CPU.
  if (webgpu) await field(page, 'backend').selectOption('webgpu');
  await status(page, /./);
  return page;
}

async function reconstruct(page) {
  await page.press('#reconstruct', 'Enter');
  await status(page, /^Done/);
}

/** Checks the download against a far tighter solve in plain JavaScript, and gives it. */
async function expectAnswer(page, { b }, options) {
  const image = await read('x.npy', await downloaded(page, '#save-scan-x', 'x.npy'));
  const A = storedScan({ detectors: image.length, angles: turn(b.length / image.length) });
  const exact = await solve(A, b, {
    damping: Number(await page.textContent('#damping-value')),
    tolerance: 1e-8,
    backend: 'reference',
    ...options,
  });
  expect(exact.converged).toBe(true);
  const estimate = Number(await page.textContent('#scan-estimate'));
  expect(estimate).toBeLessThanOrEqual(1e-3);
  // The estimate is shown to two digits.
  expect(gap(image.flat(), exact.x)).toBeLessThanOrEqual(1.05 * estimate + 1e-8);
  return image.flat();
}

function sinogramOf({ b }, detectors) {
  return list(b.length / detectors, (i) => b.slice(i * detectors, (i + 1) * detectors).join()).join('\n');
}

test.each([true, false])(
  'the phantom takes shape, and x is the damped answer (WebGPU: %s)',
  async (webgpu) => {
    const page = await open({ webgpu, reducedMotion: 'no-preference' });
    await field(page, 'angles').fill('24');
    await page.evaluate(() => {
      const [image, passes, summary] = ['image', 'scan-passes', 'scan-status'].map((id) =>
        document.getElementById(id),
      );
      window.pictures = new Set();
      new MutationObserver(() => {
        // A dash marks the start of a run.
        if (passes.textContent === '–') pictures.clear();
        else if (summary.textContent === 'Reconstructing…') pictures.add(image.toDataURL());
      }).observe(passes, { childList: true });
    });
    await reconstruct(page);
    expect(await page.evaluate(() => pictures.size)).toBeGreaterThan(1);
    expect(await page.textContent('#scan-backend')).toBe(webgpu ? 'WebGPU' : 'CPU');
    expect(await page.$eval('#scan-webgpu', ({ disabled }) => disabled)).toBe(!webgpu);
    expect(Number(await page.textContent('#scan-passes'))).toBeGreaterThan(1);
    expect(await page.textContent('#scan-time')).toMatch(/^[\d.]+ m?s$/);
    const phantom = problems.tomography({ size: SIZE, angles: 24, noise: 0.3 });
    expect(Math.min(...(await expectAnswer(page, phantom, { lower: 0 })))).toBe(0);
    const png = await downloaded(page, '#save-image', 'image.png');
    expect([`${png.subarray(1, 4)}`, png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual([
      'PNG',
      SIZE,
      SIZE,
    ]);

    await page.emulateMedia({ reducedMotion: 'reduce' });
    await field(page, 'nonNegative').uncheck();
    await reconstruct(page);
    expect(Math.min(...(await expectAnswer(page, phantom)))).toBeLessThan(0);
  },
);

test.each([true, false])(
  'a sinogram is chosen or dropped, and a bad one is refused (WebGPU: %s)',
  async (webgpu) => {
    const page = await open({ webgpu });
    await field(page, 'source').selectOption('file');
    await status(page, 'Choose or drop a sinogram.');
    await field(page, 'axisShift').fill('0');
    const chosen = problems.tomography({ size: SIZE, angles: 20, detectors: 40, noise: 0.1, seed: 7 });
    const folder = writeFiles({ 'chosen.csv': sinogramOf(chosen, 40) });
    await field(page, 'sinogram').setInputFiles(join(folder, 'chosen.csv'));
    await status(page, /^Done/);
    expect(await page.textContent('#angles-value')).toBe('20');
    expect(await expectAnswer(page, chosen, { lower: 0 })).toHaveLength(40 * 40);

    for (const [text, message] of [
      ['1,2,3\n4,x,6\n7,8,9\n', /^bad\.csv, line 2.*"x"/],
      ['1\n2\n3\n', /^bad\.csv: .*a sinogram has a row for each angle/],
    ]) {
      await drop(page, { 'bad.csv': text });
      await page.locator('#scan-error').waitFor();
      expect(await page.textContent('#scan-error')).toMatch(message);
      expect(await page.isVisible('#image')).toBe(false);
      expect(await page.isEnabled('#save-scan-x')).toBe(false);
    }

    // This one has more angles than the last, and all of them must be used.
    const dropped = problems.tomography({ size: SIZE, angles: 26, noise: 0.1, seed: 8 });
    await drop(page, { 'dropped.csv': sinogramOf(dropped, SIZE) });
    await status(page, /^Done/);
    expect(await page.isVisible('#scan-error')).toBe(false);
    expect(await page.textContent('#scan-backend')).toBe(webgpu ? 'WebGPU' : 'CPU');
    await expectAnswer(page, dropped, { lower: 0 });
  },
);

test.each([true, false])(
  'a scan is started and stopped by keyboard on a phone (WebGPU: %s)',
  async (webgpu) => {
    const page = await site.open({ webgpu, viewport: PHONE });
    await tabTo(page, '#race-tab');
    await page.keyboard.press('ArrowRight');
    await status(page, /./);
    expect(page.url()).toBe(`${site.address}#/scan`);
    expect(await page.isVisible('#controls')).toBe(false);
    // The least damping makes a solve that is far too long to end before it is stopped.
    await tabTo(page, '[name=damping]');
    await page.keyboard.press('Home');
    expect(await page.textContent('#damping-value')).toBe('0.1');
    await tabTo(page, '[name=backend]');
    await page.keyboard.press('ArrowDown');
    await tabTo(page, '#reconstruct');
    await page.keyboard.press('Enter');
    await page.locator('#scan-passes', { hasText: /[1-9]/ }).waitFor();
    expect(await page.textContent('#scan-backend')).toBe(webgpu ? 'WebGPU' : 'CPU');
    await page.locator('#scan-plot', { hasText: 'Passes over A' }).waitFor();
    for (const name of ['Angles', 'Damping'])
      expect(await page.getByRole('slider', { name, exact: true }).count()).toBe(1);
    await tabTo(page, '#stop');
    await page.keyboard.press('Enter');
    expect(await status(page, /^(?!Reconstructing)/)).toBe('Stopped. The picture is the best so far.');
    expect(await focused(page)).toBe('reconstruct');
    expect(await page.textContent('#scan-backend')).toBe(webgpu ? 'WebGPU' : 'CPU');
    expect(await overflow(page)).toBe(0);

    await tabTo(page, '#save-scan-x');
    const x = (await read('x.npy', await downloaded(page, '#save-scan-x', 'x.npy'))).flat();
    expect(Math.min(...x)).toBeGreaterThanOrEqual(0);
    expect(gap(x, problems.tomography({ size: 128, angles: 1 }).solution)).toBeLessThan(1);
  },
);

test('a TIFF of raw counts is reconstructed, with its axis found', async () => {
  const page = await open({ webgpu: false });
  const { b, solution } = problems.tomography({ size: 64, angles: 64, axisShift: 1.5 });
  const writer = volumeWriter('tif', 64);
  const counts = b.map((ray) => 5000 * Math.exp(-ray / 20));
  const folder = writeFiles({ 'counts.tif': Buffer.concat([writer.header, writer.pieceOf(0, counts)]) });
  await field(page, 'source').selectOption('file');
  await status(page, 'Choose or drop a sinogram.');
  await field(page, 'openBeam').fill('2');
  await field(page, 'sinogram').setInputFiles(join(folder, 'counts.tif'));
  await page.locator('#scan-notes', { hasText: 'shift of' }).waitFor();
  await status(page, /^Done/);
  // The first view of square pixels is a staircase, which places the axis only to a quarter of a detector.
  const [, shift] = (await page.textContent('#scan-notes')).match(/shift of (\S+)/);
  expect(Math.abs(shift - 1.5)).toBeLessThan(0.25);
  const x = (await read('x.npy', await downloaded(page, '#save-scan-x', 'x.npy'))).flat();
  expect(
    gap(
      x.map((density) => 20 * density),
      solution,
    ),
  ).toBeLessThan(0.35);
});
