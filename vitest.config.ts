import { defineConfig } from 'vitest/config';

/** Sweeps, large systems and lost devices, which take minutes on SwiftShader. */
const LONG = [
  'test/solve/{banks,cases,damped-steps,exact,honesty,known-svd,stages,tooth}.test.ts',
  'test/backends/faults.test.ts',
  'test/cli/experiments.test.ts',
  'test/trials/float32.test.ts',
];

export default defineConfig({
  plugins: [
    {
      name: 'wgsl-as-text',
      transform: (source: string, id: string): string | undefined =>
        id.endsWith('.wgsl') ? `export default ${JSON.stringify(source)};` : undefined,
    },
  ],
  test: {
    maxWorkers: 2,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    projects: [
      {
        extends: true,
        test: { name: 'main', include: ['test/**/*.test.ts'], exclude: ['test/{package,slurm}/**', ...LONG] },
      },
      { extends: true, test: { name: 'long', include: LONG } },
      { extends: true, test: { name: 'slurm', include: ['test/slurm/*.test.ts'] } },
      // These install the package, and so need a registry.
      { extends: true, test: { name: 'package', include: ['test/package/*.test.ts'] } },
    ],
  },
});
