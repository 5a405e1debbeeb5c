import { defineConfig } from 'tsup';

export default defineConfig({
  entry: { index: 'src/index.ts', node: 'src/node.ts', io: 'src/io/index.ts', cli: 'src/cli/main.ts' },
  format: 'esm',
  target: 'es2022',
  dts: {
    entry: { index: 'src/index.ts', io: 'src/io/index.ts' },
    // Merges with the real type where a project has it, and stands in for it where not.
    banner: 'declare global { interface GPUDevice {} }',
  },
  loader: { '.wgsl': 'text' },
  external: ['webgpu'],
  removeNodeProtocol: false,
  clean: true,
  silent: true,
});
