// Compiles the WebAssembly kernels and the worker's script into source text, so the package needs no side files.
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';

mkdirSync('build', { recursive: true });
const flags =
  '-O3 --runtime stub --enable simd --noAssert --disableWarning 112 --disableWarning 201 --importMemory --initialMemory 1 --maximumMemory 65536';

/** Gives the module as source text. Its import of env.memory is two names and a code, and then the memory's flags. */
async function compile(entry: string): Promise<string> {
  const output = `build/${entry}.wasm`;
  // In a process of its own, or tsx would spend a quarter of a minute on the compiler's source.
  const args = ['node_modules/assemblyscript/bin/asc.js', `assembly/${entry}.ts`, ...flags.split(' ')];
  process.stderr.write((await promisify(execFile)(process.execPath, [...args, '--outFile', output])).stderr);
  const [bytes, memoryImport] = [readFileSync(output), '\x03env\x06memory\x02'];
  const build = {
    base64: bytes.toString('base64'),
    memoryFlagsAt: bytes.indexOf(memoryImport) + memoryImport.length,
  };
  return `export const ${entry.toUpperCase()}_KERNELS = ${JSON.stringify(build)};\n`;
}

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

// Each has a file of its own, so that a page loads only those that it uses.
await Promise.all(
  ['main', 'scan', 'batch'].map(async (entry) =>
    writeFileSync(`build/${entry}-kernels.ts`, await compile(entry)),
  ),
);
writeFileSync(
  'build/inlined.ts',
  `export const RECORDS = ${JSON.stringify(recordLayouts())} as const;\n` +
    `export const WORKER_SCRIPT: string = ${JSON.stringify(worker.outputFiles[0].text)};\n`,
);
