import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { problems } from '../../src/index.ts';
import { read } from '../support/files.ts';
import { kaczmarz, ROOT, scratchFolder, writeFiles } from '../support/process.ts';
import { list } from '../support/systems.ts';
import {
  downloaded,
  drop,
  focused,
  gap,
  isOnScreen,
  overflow,
  PATIENCE,
  PHONE,
  servePage,
  tabTo,
} from './driver.ts';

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

/** The rows of the saved histories, by method. */
async function savedHistories(page) {
  const [heading, ...lines] = `${await downloaded(page, '#save-histories', 'histories.csv')}`
    .trim()
    .split('\n');
  expect(heading).toBe('method,rows_used,mean_relative_error,least_relative_error,greatest_relative_error');
  const histories = {};
  for (const [method, ...numbers] of lines.map((line) => line.split(',')))
    histories[method] = [...(histories[method] ?? []), numbers.map(Number)];
  return histories;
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
  expect(await page.textContent('#adapter')).toMatch(/WebGPU here is \w+/);
  expect(await page.textContent('#backend')).toBe('WebGPU');
  expect(await status(page, /After/)).toMatch(/e-[56] for 2SRK and \d\.\de-1 for RK/);
  expect(await page.textContent('#delta')).toBe('0.9986');
  await expect.poll(() => page.locator('#plot [aria-label=area]').count(), PATIENCE).toBe(2);
  expect(await status(page, /After/)).toMatch(/^The winner is 2SRK: it reached .* no other method got there/);
  const histories = await savedHistories(page);
  expect(Object.keys(histories)).toEqual(['2srk', 'rk']);
  const [[, first], [rows, last]] = [histories.rk[0], histories.rk.at(-1)];
  expect([first, rows]).toEqual([1, 10_000]);
  expect(await status(page, /After/)).toContain(`${last.toExponential(1)} for RK`);
  expect(`${await downloaded(page, '#save-plot', 'plot.svg')}`).toMatch(/^<svg.*xmlns=/s);

  expect(await page.getByRole('slider', { name: 'Least entry of A, c' }).count()).toBe(1);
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
    expect(await page.textContent('#adapter')).toMatch(webgpu ? /WebGPU here/ : /CPU back end/);
    const forecast = Number((await page.textContent('#forecast')).replaceAll(',', ''));
    const [needed] = (await savedHistories(page))['2srk'].find(([, mean]) => mean <= 1e-4);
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

    expect(await page.isEnabled('#save-x')).toBe(false);
    await page.click('#solve');
    await status(page, /Status solved/);
    expect(await isOnScreen(page, '#status')).toBe(true);
    const x = (await read('x.csv', await downloaded(page, '#save-x', 'x.csv'))).flat();
    expect(gap(x, problems.uniform({ c: 0.9 }).solution)).toBeLessThan(1e-6);

    // With noise, the forecast must end above the level at which the error settles.
    await page.uncheck('[value=block]');
    await page.fill('[name=noise]', '0.0001');
    await page.click('#race');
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

test('a long race is drawn while it runs, outlasts a bad setting and another view, and can be cancelled', async () => {
  const page = await open();
  await page.fill('[name=iterations]', '100000000');
  await page.keyboard.press('Enter');
  await page.locator('#plot', { hasText: '200M' }).waitFor();
  const cutOff = await page.$eval('#plot svg', (svg) =>
    [...svg.querySelectorAll('[aria-label="x-axis tick label"] text')].filter(
      (text) => text.getBoundingClientRect().right > svg.getBoundingClientRect().right,
    ),
  );
  expect(cutOff).toEqual([]);
  await page.fill('[name=trials]', '0');
  await page.keyboard.press('Enter');
  await page.locator('#error', { hasText: /^“Trials”: .* earlier settings/ }).waitFor();
  await page.click('#bench-tab');
  await page.click('#race-tab');
  expect([await page.textContent('#status'), await page.textContent('#backend')]).toEqual([
    'Racing…',
    'WebGPU',
  ]);
  await page.press('#cancel', 'Enter');
  await status(page, /Cancelled/);
  expect(await focused(page)).toBe('race');
  expect(await page.isEnabled('#save-histories')).toBe(true);
});

test('with corrupt rows, a quantile method wins and the solve leaves them out', async () => {
  const page = await open({ webgpu: false });
  for (const method of ['cyclic', 'greedy-2srk', 'skm', 'quantile-2srk', 'quantile-rk'])
    await page.check(`[value=${method}]`);
  await page.fill('[name=corrupt]', '0.1');
  await page.click('#race');
  expect(await status(page, /QuantileRK/)).toMatch(/^The winner is quantile 2SRK/);
  expect(await page.textContent('#forecast')).toBe('–');
  const strokes = () =>
    page.$$eval('#plot [aria-label=line]', (all) => all.map((g) => g.getAttribute('stroke')));
  await expect.poll(async () => new Set(await strokes()).size, PATIENCE).toBe(7);
  const [, , ...others] = await strokes();
  await page.uncheck('[value=rk]');
  await expect.poll(async () => (await strokes()).slice(1), PATIENCE).toEqual(others);
  await page.click('#solve');
  expect(await status(page, /Status/)).toMatch(/Status solved.*left out as corrupt: 30/);
});

test('a solve is drawn while it runs, and a stopped one is saved under a name that says so', async () => {
  const page = await open({ webgpu: false });
  // A long chain of differences takes LSQR very many steps.
  const entries = list(60_000, (i) => `${i + 1} ${i + 1} 2\n${i + 2} ${i + 1} -2\n`).join('');
  await drop(page, {
    'A.mtx': `%%MatrixMarket matrix coordinate real general\n60001 60000 120000\n${entries}`,
    'b.csv': list(60_001, (i) => Math.sin(i * i)).join('\n'),
  });
  await page.locator('#plot', { hasText: 'Passes over A' }).waitFor();
  expect([await page.textContent('#status'), await page.textContent('#backend')]).toEqual([
    'Solving…',
    'CPU',
  ]);
  await page.click('#cancel');
  await status(page, /Status aborted/);
  expect(await read('x.csv', await downloaded(page, '#save-x', 'x-aborted.csv'))).toHaveLength(60_000);
});

const [A, B, TWICE] = ['u;v\n1,5;2\n3;4\n5;7\n', '5,5\n11\n19\n', '11\n22\n38\n'];

async function expectSolved(page, title, x) {
  await page.locator('#plot', { hasText: title }).waitFor();
  await status(page, /Status solved/);
  const saved = await read('x.csv', await downloaded(page, '#save-x', 'x.csv'));
  expect(saved.flat()).toEqual(x.map((value) => expect.closeTo(value, 7)));
}

test('files are solved, in whatever order they come, and the answer stays', async () => {
  const page = await open({ webgpu: false });
  await page.fill('[name=noise]', '');
  await drop(page, { 'b.csv': B });
  await status(page, 'Choose or drop a file with A.');
  await drop(page, { '<b>A.csv': A });
  await expectSolved(page, '<b>A.csv and b.csv', [1, 2]);
  expect(await page.textContent('#notes')).toContain('<b>A.csv, line 1: skipped the header');

  await page.evaluate(() => {
    window.changes = 0;
    new MutationObserver(() => changes++).observe(document.getElementById('status'), { childList: true });
  });
  await page.check('[value=cyclic]');
  await page.click('#scan-tab');
  await page.locator('#scan-status', { hasText: /./ }).waitFor();
  await page.click('#race-tab');
  await expectSolved(page, '<b>A.csv and b.csv', [1, 2]);
  expect(await page.evaluate(() => changes)).toBe(0);

  await drop(page, { 'rhs.csv': TWICE });
  await drop(page, { 'second.csv': A });
  await expectSolved(page, 'second.csv and rhs.csv', [2, 4]);
  await drop(page, { 'third.csv': A });
  await page.locator('#error', { hasText: 'there is no b' }).waitFor();
  await drop(page, { 'values.csv': B });
  await expectSolved(page, 'third.csv and values.csv', [1, 2]);

  await page.fill('[name=rhsColumn]', 'last');
  await page.keyboard.press('Enter');
  await status(page, /Status least-squares/);
  expect(await page.inputValue('[name=rhsFile]')).toBe('');
  await page.setInputFiles('[name=rhsFile]', join(writeFiles({ 'picked.csv': TWICE }), 'picked.csv'));
  await expectSolved(page, 'third.csv and picked.csv', [2, 4]);
  expect(await page.inputValue('[name=rhsColumn]')).toBe('');
});

test("errors name the page's own controls, and come into view on a phone", async () => {
  const page = await open({ webgpu: false, viewport: PHONE });
  for (const [files, message] of [
    [{ 'A.csv': '1,2\n3,x\n5,6\n', 'b.csv': B }, /^A\.csv, line 2: in column 2, "x" is not a number\. /],
    [{ 'gap.csv': '1,2\n3,\n5,6\n', 'b.csv': B }, /tick “Leave out rows with gaps”\.$/],
    [{ 'top.csv': '1,2\n3,4,5\n5,6\n7,8\n', 'b.csv': B }, /set “Top lines to skip” to 2\./],
    [{ 'years.csv': 'id,2019,2020,2021\na,1,2,3\nb,4,5,7\n' }, /there is no b.* “Column that holds b”/],
    [
      { 'README.md': readFileSync(join(ROOT, 'README.md'), 'utf8'), 'b.csv': B },
      /not a table of numbers.*\.npy/,
    ],
    [{ 'sinogram.csv': '0,1,0\n0,2,0\n' }, /If it is a sinogram, drop it on the view “Rebuild a scan”\.$/],
  ]) {
    await page.evaluate(() => scrollTo(0, 0));
    await drop(page, files);
    expect(await page.locator('#error', { hasText: Object.keys(files)[0] }).textContent()).toMatch(message);
    expect(await page.textContent('#error')).not.toContain('--');
    expect([await isOnScreen(page, '#error'), await page.isEnabled('#save-x')]).toEqual([true, false]);
  }
});

test('the benchmark view saves what the command can compare', async () => {
  const page = await site.open({ hash: '#/bench' });
  for (const suite of ['trials', 'solve', 'scan']) await page.uncheck(`[name=suite][value=${suite}]`);
  await page.fill('[name=repeat]', '2');
  await page.click('#measure');
  await page.locator('#bench-status', { hasText: /^Done\. Every answer was checked/ }).waitFor();
  expect(await page.locator('#bench-table tr').count()).toBe(5);
  const json = await downloaded(page, '#save-bench', 'bench.json');
  expect(JSON.parse(json)).toMatchObject({
    kind: 'bench',
    status: 'complete',
    runtime: expect.stringContaining('Chrome'),
  });
  const { code, stdout } = await kaczmarz(['compare', 'a.json', 'a.json'], {
    cwd: writeFiles({ 'a.json': json }),
  });
  expect([code, stdout.match(/^batch.*webgpu.* 1\.00 /gm).length]).toEqual([0, 2]);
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
