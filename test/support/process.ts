import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = resolve(import.meta.dirname, '../..');
export const CLI = join(ROOT, 'dist/cli.js');

/** The environment of a process in which the `webgpu` package is this module instead. It works on any system. */
export function withWebGpuPackage(source) {
  const url = (text) => `data:text/javascript,${encodeURIComponent(text)}`;
  const hooks = `export const resolve = (name, context, next) => next(name === 'webgpu' ? ${JSON.stringify(url(source))} : name, context);`;
  const register = `import { register } from 'node:module'; register(${JSON.stringify(url(hooks))});`;
  return { NODE_OPTIONS: `--import=${url(register)}` };
}

export const NO_ADAPTER = withWebGpuPackage(
  'export const create = () => ({ requestAdapter: async () => null });',
);

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'kaczmarz-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A process that does not end by itself is killed, and its code is then null. */
export function run(command, args, { cwd = ROOT, env = {}, timeout = 170_000 } = {}) {
  return new Promise((done) => {
    const options = { cwd, env: { ...process.env, ...env }, timeout, maxBuffer: 2 ** 28 };
    execFile(command, args, options, (error, stdout, stderr) =>
      done({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}

export const kaczmarz = (args, options) => run(process.execPath, [CLI, ...args], options);

/** Runs a module that can import the built package by name. */
export const runModule = (source, { flags = [], ...options } = {}) =>
  run(process.execPath, [...flags, '--input-type=module', '-e', source], options);

export const hasCommand = (command, ...args) => spawnSync(command, args).status === 0;

/** A Python with NumPy and SciPy, if this machine has one. */
export const PYTHON = ['python3', '/usr/bin/python3'].find((python) =>
  hasCommand(python, '-c', 'import scipy'),
);

export function writeFiles(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}
