import { readFile } from 'node:fs/promises';
import type { Plugin } from 'esbuild';
import { defineConfig } from 'tsup';

/** A bundler cannot minify what is in a string. Lines are kept, so that a compiler's message names the right one. */
const wgslWithoutComments: Plugin = {
  name: 'wgsl-without-comments',
  setup: (build) =>
    build.onLoad({ filter: /\.wgsl$/ }, async ({ path }) => ({
      contents: (await readFile(path, 'utf8')).replace(/ *\/\/.*/g, ''),
      loader: 'text',
    })),
};

export default defineConfig({
  entry: {
    index: 'src/index.ts',
    node: 'src/node.ts',
    io: 'src/io/index.ts',
    scan: 'src/scan/index.ts',
    'node-scan': 'src/node-scan.ts',
    cli: 'src/cli/main.ts',
  },
  format: 'esm',
  target: 'es2022',
  dts: {
    entry: { index: 'src/index.ts', io: 'src/io/index.ts', scan: 'src/scan/index.ts' },
    // These merge with the real types where a project has them, and stand in for them where not.
    banner:
      'declare global { interface GPUDevice {} interface GPUCommandEncoder {} interface GPUBuffer { unmap(): void } interface SymbolConstructor { readonly asyncDispose: unique symbol } }',
  },
  esbuildPlugins: [wgslWithoutComments],
  external: ['webgpu', 'h5wasm'],
  // So that the scan's entry works as a plain file too.
  noExternal: ['fft.js'],
  removeNodeProtocol: false,
  clean: true,
  silent: true,
});
