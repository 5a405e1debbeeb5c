// Compiles the WebAssembly kernels and the worker's script into one module, so the package needs no side files.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

mkdirSync('build', { recursive: true });
const flags =
  '-O3 --runtime stub --enable simd --noAssert --disableWarning 112 --importMemory --initialMemory 1 --outFile build/kernels.wasm';
// In a process of its own, or tsx would spend a quarter of a minute on the compiler's source.
execFileSync(
  process.execPath,
  ['node_modules/assemblyscript/bin/asc.js', 'assembly/index.ts', ...flags.split(' ')],
  { stdio: 'inherit' },
);

const worker = buildSync({
  entryPoints: ['src/backends/cpu/worker.ts'],
  bundle: true,
  minify: true,
  write: false,
});
writeFileSync(
  'build/inlined.ts',
  `export const KERNELS_BASE64: string = '${readFileSync('build/kernels.wasm').toString('base64')}';\n` +
    `export const WORKER_SCRIPT: string = ${JSON.stringify(worker.outputFiles[0].text)};\n`,
);
