import { defineConfig } from 'tsup';

export default defineConfig({
  entry: { index: 'src/index.ts', node: 'src/node.ts', io: 'src/io/index.ts', cli: 'src/cli/main.ts' },
  format: 'esm',
  target: 'es2022',
  dts: {
    entry: { index: 'src/index.ts', io: 'src/io/index.ts' },
    // These merge with the real types where a project has them, and stand in for them where not.
    banner:
      'declare global { interface GPUDevice {} interface SymbolConstructor { readonly asyncDispose: unique symbol } }',
  },
  loader: { '.wgsl': 'text' },
  external: ['webgpu'],
  removeNodeProtocol: false,
  clean: true,
  silent: true,
});
