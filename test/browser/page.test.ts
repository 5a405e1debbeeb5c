import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { problems } from '../../src/index.ts';
import { read } from '../support/files.ts';
import { kaczmarz, scratchFolder, writeFiles } from '../support/process.ts';
import { downloaded, drop, focused, gap, overflow, PATIENCE, PHONE, servePage, tabTo } from './driver.ts';

const FORECAST = '#plot [stroke-dasharray] path';
const MEASURED = '#plot [aria-label=line] > path';

const site = servePage();

const status = (page, pattern) => page.locator('#status', { hasText: pattern }).textContent();

/** Opens the page and waits for its first race. */
async function open(options) {
  const page = await site.open(options);
  await status(page, /After 10,000 rows/);
  return page;
}

/** The heights of the plot's lines, point by point, downwards from its top. */
function heights(page, selector) {
  return page.$$eval(selector, (paths) =>
    paths.map((path) => [...path.getAttribute('d').matchAll(/,([-\d.]+)/g)].map(([, y]) => Number(y))),
  );
}

test('the page races on WebGPU, names the adapter, and follows its slider by keyboard', async () => {
  expect(site.address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const page = await open();
  expect(await page.evaluate(() => crossOriginIsolated)).toBe(true);
  expect(await page.textContent('#adapter')).toMatch(/Running on WebGPU: \w+/);
  expect(await status(page, /After/)).toMatch(/e-[56] for 2SRK and \d\.\de-1 for RK/);
  expect(await page.textContent('#delta')).toBe('0.9986');
  await expect.poll(() => page.locator('#plot [aria-label=area]').count(), PATIENCE).toBe(2);
  expect(
    (await read('h.csv', await downloaded(page, '#save-histories', 'histories-2srk.csv')))[100],
  ).toHaveLength(42);
  expect(`${await downloaded(page, '#save-plot', 'plot.svg')}`).toMatch(/^<svg.*xmlns=/s);

  await page.focus('[name=problem]');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Home');
  await page.locator('#delta', { hasText: '0.0000' }).waitFor();
  expect(await page.textContent('#c-value')).toBe('-1');
  expect(await status(page, /After/)).toMatch(/e-[78] for 2SRK and \d\.\de-[78] for RK/);
});

// A page takes seconds to start WebGPU, so one visit checks all of this.
test.each([true, false])(
  'a race is forecast, and run by keyboard on a phone (WebGPU: %s)',
  async (webgpu) => {
    const page = await open({ webgpu, viewport: PHONE });
    expect(await page.textContent('#adapter')).toMatch(webgpu ? /Running on WebGPU/ : /CPU back end/);
    const forecast = Number((await page.textContent('#forecast')).replaceAll(',', ''));
    const rows = await read('h.csv', await downloaded(page, '#save-histories', 'histories-2srk.csv'));
    const mean = ([, , ...errors]) => errors.reduce((sum, error) => sum + error) / errors.length;
    const [, needed] = rows.find((row) => mean(row) <= 1e-4 * mean(rows[0]));
    expect(Math.abs(forecast / needed - 1)).toBeLessThan(0.1);
    await expect.poll(() => heights(page, FORECAST), PATIENCE).toHaveLength(1);

    await page.fill('[name=trials]', '4');
    await page.focus('#race-tab');
    for (const method of ['rk', 'block']) {
      await tabTo(page, `[value=${method}]`);
      await page.keyboard.press('Space');
    }
    await tabTo(page, '#race');
    await page.keyboard.press('Enter');
    expect(await status(page, /of 4 trials.*blocks/)).toMatch(
      /is \S+ for 2SRK and \S+ for blocks of 4\..* took [\d.]+ m?s for 2SRK and [\d.]+ m?s for blocks of 4\.$/,
    );
    expect(await overflow(page)).toBe(0);

    await tabTo(page, '#save-x');
    const saved = [];
    page.on('download', (download) => saved.push(download));
    await page.keyboard.press('Enter');
    await expect.poll(() => saved.length, PATIENCE).toBe(2);
    expect(saved.map((file) => file.suggestedFilename()).sort()).toEqual(['x-2srk.csv', 'x-block.csv']);
    const { solution } = problems.uniform({ c: 0.9 });
    for (const file of saved) {
      const x = (await read('x.csv', readFileSync(await file.path()))).flat();
      expect(gap(x, solution)).toBeLessThan(1e-3);
    }

    // With noise, the forecast must end above the level at which the error settles.
    await page.uncheck('[value=block]');
    await page.fill('[name=noise]', '0.0001');
    await page.keyboard.press('Enter');
    await status(page, /After/);
    expect(await page.textContent('#forecast')).toBe('–');
    expect(await page.textContent('#prediction')).toMatch(/^Noise or rounding stops the error/);
    await page.evaluate(() => new Promise(requestAnimationFrame));
    const [[measured], [drawn]] = [await heights(page, MEASURED), await heights(page, FORECAST)];
    expect(drawn.length).toBeGreaterThan(1);
    expect(Math.max(...drawn)).toBeLessThan(measured.at(-1));
  },
);

test('no number in the summary breaks across lines', async () => {
  const page = await open({ webgpu: false, viewport: PHONE });
  const lineCounts = await page.$eval('#status', (summary) => {
    const counts = new Set();
    // Where lines end depends on the font, so many widths are tried.
    for (let width = 150; width <= 330; width += 3) {
      summary.style.width = `${width}px`;
      const texts = document.createTreeWalker(summary, NodeFilter.SHOW_TEXT);
      for (let text = texts.nextNode(); text; text = texts.nextNode()) {
        for (const { index, 0: number } of text.data.matchAll(/\d\.\de-\d/g)) {
          const range = new Range();
          range.setStart(text, index);
          range.setEnd(text, index + number.length);
          counts.add(range.getClientRects().length);
        }
      }
    }
    return [...counts];
  });
  expect(lineCounts).toEqual([1]);
});

test('a long race is drawn while it runs, and can be cancelled', async () => {
  const page = await open();
  await page.fill('[name=iterations]', '100000000');
  await page.keyboard.press('Enter');
  await page.waitForFunction(() => document.querySelector('#plot').textContent.includes('200,000,000'));
  expect(await page.textContent('#status')).toBe('Racing…');
  await page.focus('#cancel');
  await page.keyboard.press('Enter');
  await status(page, /Cancelled/);
  expect(await focused(page)).toBe('race');
  expect(await page.isEnabled('#save-histories')).toBe(true);
});

test('dropped files are solved, and bad ones get the message of the command line', async () => {
  const page = await open();
  const files = { 'b.csv': '5,5\n11\n19\n', '<b>A.csv': 'u;v\n1,5;2\n3;4\n5;7\n' };
  await drop(page, files);
  await page.click('#solve');
  await status(page, /Status solved/);
  expect(await page.textContent('#notes')).toContain('<b>A.csv, line 1: skipped the header');
  expect(await read('x.csv', await downloaded(page, '#save-x', 'x.csv'))).toEqual([
    [expect.closeTo(1, 7)],
    [expect.closeTo(2, 7)],
  ]);

  const bad = { 'A.csv': '1,2\n3,x\n5,6\n', 'b.csv': files['b.csv'] };
  await drop(page, bad);
  await page.locator('#error').waitFor();
  const { stderr } = await kaczmarz(['solve', 'A.csv', 'b.csv'], { cwd: writeFiles(bad) });
  expect(`error: ${await page.textContent('#error')}\n`).toBe(stderr);
  expect(await page.isEnabled('#save-x')).toBe(false);
});

test('as static files, with WebGPU off, on a narrow dark screen', async () => {
  const folder = scratchFolder();
  await kaczmarz(['page', '--out', folder]);
  const url = pathToFileURL(join(folder, 'index.html')).href;
  const page = await open({ url, webgpu: false, viewport: { width: 340, height: 700 }, colorScheme: 'dark' });
  expect(await page.textContent('#adapter')).toMatch(/WebGPU is not available.*CPU back end/);
  for (const problem of ['bandlimited', 'tomography']) {
    await page.selectOption('[name=problem]', problem);
    await page.click('#solve');
    await status(page, /Status solved/);
  }
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(340);
  expect(await page.evaluate(() => getComputedStyle(document.documentElement).backgroundColor)).toBe(
    'rgb(18, 21, 26)',
  );
});

test('a port in use is a clear error', async () => {
  expect(await kaczmarz(['page', '--port', new URL(site.address).port])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--port'),
  });
});
