import chromium from '@sparticuz/chromium';
import { chromium as playwright } from 'playwright-core';

const QUIET = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** The Chromium that CHROMIUM_PATH names, or else the one from npm, which runs on Linux. */
export async function launchBrowser({ webgpu = true } = {}) {
  const executablePath = process.env.CHROMIUM_PATH ?? (await chromium.executablePath());
  // The browser brings its own Vulkan driver, and must not pick up the one chosen for Node.
  const { VK_ICD_FILENAMES, VK_DRIVER_FILES, LD_LIBRARY_PATH, ...env } = process.env;
  const args = [
    ...QUIET,
    ...(webgpu ? ['--enable-unsafe-webgpu'] : ['--disable-gpu', '--disable-features=WebGPUService']),
  ];
  return playwright.launch({ executablePath, args, env });
}
