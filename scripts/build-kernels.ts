// Compiles the WebAssembly kernels and the worker's script into one module, so the package needs no side files.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { buildSync } from 'esbuild';

// The compiler is itself WebAssembly, which V8 would spend far longer optimising than running.
setFlagsFromString('--liftoff-only');
const asc = await import('assemblyscript/asc');

mkdirSync('build', { recursive: true });
const flags =
  '-O3 --runtime stub --enable simd --noAssert --disableWarning 112 --importMemory --initialMemory 1 --outFile build/kernels.wasm';
const { error } = await asc.main(['assembly/index.ts', ...flags.split(' ')], { stderr: process.stderr });
if (error) throw error;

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
