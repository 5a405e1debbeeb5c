// What the tests of the page's views share.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.ts';
import { CLI } from '../support/process.ts';

export const PHONE = { width: 390, height: 800 };
export const PATIENCE = { timeout: 90_000 };

/** Runs `kaczmarz page` for a file's tests, which share one browser with WebGPU and one without. */
export function servePage() {
  const browsers = new Map();
  let server = null;
  const site = {
    address: '',
    /** The test fails on any error or outside request. */
    async open({ url = site.address, hash = '', webgpu = true, ...options } = {}) {
      if (!browsers.has(webgpu)) browsers.set(webgpu, await launchBrowser({ webgpu }));
      const page = await browsers.get(webgpu).newPage({ reducedMotion: 'reduce', ...options });
      page.setDefaultTimeout(PATIENCE.timeout);
      const faults = [];
      page.on('pageerror', (error) => faults.push(error.message));
      page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
      page.on('request', (request) => {
        const target = request.url();
        if (!/^(blob:|data:|file:)/.test(target) && !target.startsWith(site.address)) faults.push(target);
      });
      onTestFinished(async () => {
        await page.close();
        expect(faults).toEqual([]);
      });
      await page.goto(url + hash);
      return page;
    },
  };
  beforeAll(async () => {
    server = spawn(process.execPath, [CLI, 'page']);
    site.address = `${(await once(server.stdout, 'data'))[0]}`.trim();
  });
  afterAll(async () => {
    server.kill();
    for (const browser of browsers.values()) await browser.close();
  });
  return site;
}

/** One button may save several files, so the one that is wanted goes by its name. */
export async function downloaded(page, button, name) {
  const [download] = await Promise.all([
    page.waitForEvent('download', (file) => file.suggestedFilename() === name),
    page.press(button, 'Enter'),
  ]);
  return readFileSync(await download.path());
}

export function drop(page, files) {
  return page.evaluate((entries) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of entries) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, Object.entries(files));
}

export async function tabTo(page, selector) {
  for (let presses = 0; presses < 30; presses++) {
    await page.keyboard.press('Tab');
    if (await page.evaluate((wanted) => document.activeElement.matches(wanted), selector)) return;
  }
  throw new Error(`The Tab key does not reach ${selector}.`);
}

export const focused = (page) => page.evaluate(() => document.activeElement.id);

export const isOnScreen = (page, selector) =>
  page.$eval(selector, (shown) => {
    const { top, bottom } = shown.getBoundingClientRect();
    return top >= 0 && bottom <= innerHeight;
  });

/** How many pixels the page can scroll sideways. */
export const overflow = (page) =>
  page.$eval('html', ({ scrollWidth, clientWidth }) => scrollWidth - clientWidth);

/** The distance of x from `truth`, as a share of the size of `truth`. */
export function gap(x, truth) {
  expect(x).toHaveLength(truth.length);
  return Math.hypot(...truth.map((value, i) => value - x[i])) / Math.hypot(...truth);
}
