// The page is one classic script with its worker inlined, so that it also runs from a file: address.
import { type BuildOptions, buildSync } from 'esbuild';

const common = {
  bundle: true,
  minify: true,
  target: 'es2022',
  // It is 4 MB, and the page is one file.
  external: ['h5wasm'],
  loader: { '.wgsl': 'text' },
} satisfies BuildOptions;
const [worker] = buildSync({ ...common, entryPoints: ['src/page/worker.ts'], write: false }).outputFiles;
buildSync({
  ...common,
  entryPoints: { index: 'src/page/index.html', page: 'src/page/main.ts' },
  define: { PAGE_WORKER: JSON.stringify(worker.text) },
  loader: { '.html': 'copy' },
  outdir: 'dist/page',
});
