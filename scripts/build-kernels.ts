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
/** The offset and size of each field of each class in records.ts. All but an f64 take four bytes. */
function recordLayouts(): Record<string, Record<string, [number, number]>> {
  const classes = readFileSync('assembly/records.ts', 'utf8').matchAll(/class (\w+) \{(.*?)\n\}/gs);
  return Object.fromEntries(
    Array.from(classes, ([, name, body]) => {
      let end = 0;
      const fields = Array.from(body.matchAll(/^ {2}(\w+): (\w+);/gm), ([, field, type]) => {
        const size = type === 'f64' ? 8 : 4;
        end = size * (Math.ceil(end / size) + 1);
        return [field, [end - size, size]];
      });
      return [name, Object.fromEntries(fields)];
    }),
  );
}

const kernels = readFileSync('build/kernels.wasm');
// The import of env.memory: two names, each after its length, and the code for a memory. Its flags come next.
const memoryImport = '\x03env\x06memory\x02';
writeFileSync(
  'build/inlined.ts',
  `export const KERNELS_BASE64: string = '${kernels.toString('base64')}';\n` +
    `export const MEMORY_FLAGS_AT: number = ${kernels.indexOf(memoryImport) + memoryImport.length};\n` +
    `export const RECORDS = ${JSON.stringify(recordLayouts())} as const;\n` +
    `export const WORKER_SCRIPT: string = ${JSON.stringify(worker.outputFiles[0].text)};\n`,
);
