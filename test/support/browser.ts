import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import chromium from '@sparticuz/chromium';
import { chromium as playwright } from 'playwright-core';

const QUIET = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Naming the renderer keeps the GPU process from restarting, in mid-test, to fall back to it. */
const WEBGPU = ['--enable-unsafe-webgpu', '--use-gl=angle', '--use-angle=swiftshader'];

/** The Chromium that CHROMIUM_PATH names, or else the one from npm, which runs on Linux. */
export async function launchBrowser({ webgpu = true } = {}) {
  const executablePath = process.env.CHROMIUM_PATH ?? (await chromium.executablePath());
  // The browser brings its own Vulkan driver, and must not pick up the one chosen for Node.
  const { VK_ICD_FILENAMES, VK_DRIVER_FILES, LD_LIBRARY_PATH, ...env } = process.env;
  const args = [...QUIET, ...(webgpu ? WEBGPU : ['--disable-gpu', '--disable-features=WebGPUService'])];
  const launch = () => playwright.launch({ executablePath, args, env });
  // Chromium now and then crashes as it starts, and another test file may still be unpacking it.
  return launch().catch(() => sleep(5000).then(launch));
}

export const ISOLATING_HEADERS = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/** Serves a folder on 127.0.0.1, by default with no special headers. */
export async function serveFolder(folder, headers = {}) {
  const server = createServer(async ({ url }, response) => {
    const name = url === '/' ? 'index.html' : url;
    const content = await readFile(join(folder, name)).catch(() => '');
    const type = { '.js': 'text/javascript', '.css': 'text/css' }[extname(name)] ?? 'text/html';
    response.writeHead(200, { 'content-type': type, ...headers }).end(content);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  server.unref();
  return `http://127.0.0.1:${server.address().port}/`;
}
