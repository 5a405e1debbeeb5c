import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/browser.ts';
import { read } from '../support/files.ts';
import { CLI, kaczmarz, scratchFolder, writeFiles } from '../support/process.ts';

let [browser, server, address] = [];

beforeAll(async () => {
  server = spawn(process.execPath, [CLI, 'page']);
  address = `${(await once(server.stdout, 'data'))[0]}`.trim();
  browser = await launchBrowser();
});

afterAll(async () => {
  server.kill();
  await browser?.close();
});

const status = (page, pattern) => page.locator('#status', { hasText: pattern }).textContent();

/** Opens the page and waits for its first race. The test fails on any error or outside request. */
async function open({ url = address, using = browser, ...options } = {}) {
  const page = await using.newPage({ reducedMotion: 'reduce', ...options });
  page.setDefaultTimeout(90_000);
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  page.on(
    'request',
    (request) =>
      /^(blob:|data:|file:)/.test(request.url()) ||
      request.url().startsWith(address) ||
      faults.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  await status(page, /After 10,000 rows/);
  return page;
}

async function downloaded(page, button) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.click(button)]);
  return readFileSync(await download.path());
}

function drop(page, files) {
  return page.evaluate((entries) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of entries) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, Object.entries(files));
}

test('the page races on WebGPU, names the adapter, and follows its slider by keyboard', async () => {
  expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const page = await open();
  expect(await page.textContent('#adapter')).toMatch(/Running on WebGPU: \w+/);
  expect(await status(page, /After/)).toMatch(/e-[56] for 2SRK and \d\.\de-1 for RK/);
  expect(await page.textContent('#delta')).toBe('0.9986');
  await expect.poll(() => page.locator('#plot [aria-label=area]').count()).toBe(2);
  expect((await read('h.csv', await downloaded(page, '#save-histories')))[100]).toHaveLength(42);
  expect(`${await downloaded(page, '#save-plot')}`).toMatch(/^<svg.*xmlns=/s);

  await page.focus('[name=problem]');
  await page.keyboard.press('Tab');
  await page.keyboard.press('Home');
  await page.locator('#delta', { hasText: '0.0000' }).waitFor();
  expect(await page.textContent('#c-value')).toBe('-1');
  expect(await status(page, /After/)).toMatch(/e-[78] for 2SRK and \d\.\de-[78] for RK/);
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
  expect(await page.evaluate(() => document.activeElement.id)).toBe('race');
  expect(await page.isEnabled('#save-histories')).toBe(true);
});

test('dropped files are solved, and bad ones get the message of the command line', async () => {
  const page = await open();
  const files = { 'b.csv': '5,5\n11\n19\n', '<b>A.csv': 'u;v\n1,5;2\n3;4\n5;7\n' };
  await drop(page, files);
  await page.click('#solve');
  await status(page, /Status solved/);
  expect(await page.textContent('#notes')).toContain('<b>A.csv, line 1: skipped the header');
  expect(await read('x.csv', await downloaded(page, '#save-x'))).toEqual([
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
  const using = await launchBrowser({ webgpu: false });
  onTestFinished(() => using.close());
  const url = pathToFileURL(join(folder, 'index.html')).href;
  const page = await open({ url, using, viewport: { width: 340, height: 700 }, colorScheme: 'dark' });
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
  expect(await kaczmarz(['page', '--port', new URL(address).port])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--port'),
  });
});
