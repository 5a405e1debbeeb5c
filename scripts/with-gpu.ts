// Runs a command with a WebGPU adapter: hardware if there is any, otherwise SwiftShader from npm.
// The Vulkan loader reads its settings when a process starts, hence the wrapper.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync } from 'node:zlib';
import { parseTar } from 'nanotar';

const root = fileURLToPath(new URL('..', import.meta.url));

function hasHardwareAdapter(): boolean {
  const { stdout } = spawnSync(process.execPath, [join(root, 'dist/cli.js'), 'devices', '--json']);
  return JSON.parse(stdout.toString()).webgpu?.software === false;
}

function swiftShaderSettings(): NodeJS.ProcessEnv {
  const folder = join(root, 'node_modules/.cache/swiftshader');
  const unpacked = join(folder, 'unpacked');
  if (!existsSync(unpacked)) {
    mkdirSync(folder, { recursive: true });
    const archive = readFileSync(join(root, 'node_modules/@sparticuz/chromium/bin/swiftshader.tar.br'));
    for (const { name, data } of parseTar(brotliDecompressSync(archive))) {
      if (data && /vulkan|swiftshader/.test(name)) writeFileSync(join(folder, name), data);
    }
    writeFileSync(unpacked, '');
  }
  return {
    VK_ICD_FILENAMES: join(folder, 'vk_swiftshader_icd.json'),
    LD_LIBRARY_PATH: [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter),
  };
}

function driverSettings(): NodeJS.ProcessEnv {
  if (process.env.VK_ICD_FILENAMES || process.env.VK_DRIVER_FILES || hasHardwareAdapter()) return {};
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    console.error('No hardware GPU found, and the SwiftShader from npm runs on x64 Linux only.');
    return {};
  }
  console.error(
    'No hardware GPU found: using SwiftShader, a software driver. Its timings are not GPU timings.',
  );
  return swiftShaderSettings();
}

const [command, ...args] = process.argv.slice(2);
const env = { XDG_RUNTIME_DIR: tmpdir(), ...process.env, ...driverSettings() };
const { status, error } = spawnSync(command, args, {
  env,
  stdio: 'inherit',
  shell: process.platform === 'win32',
});
if (error) throw error;
process.exitCode = status ?? 1;
