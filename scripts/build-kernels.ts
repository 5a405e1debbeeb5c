// Compiles the WebAssembly kernels and the worker's script into one module, so the package needs no side files.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

mkdirSync('build', { recursive: true });
const flags =
  '-O3 --runtime stub --enable simd --noAssert --disableWarning 112 --disableWarning 201 --importMemory --initialMemory 1 --maximumMemory 65536 --outFile build/kernels.wasm';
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
const kernels = readFileSync('build/kernels.wasm');
// The import of env.memory: two names, each after its length, and the code for a memory. Its flags come next.
const memoryImport = '\x03env\x06memory\x02';
writeFileSync(
  'build/inlined.ts',
  `export const KERNELS_BASE64: string = '${kernels.toString('base64')}';\n` +
    `export const MEMORY_FLAGS_AT: number = ${kernels.indexOf(memoryImport) + memoryImport.length};\n` +
    `export const WORKER_SCRIPT: string = ${JSON.stringify(worker.outputFiles[0].text)};\n`,
);
