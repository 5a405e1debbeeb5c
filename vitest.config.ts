import { defineConfig } from 'vitest/config';

/** Tests that would take `npm test` past its five minutes. */
const LONG = [
  'test/solve/{cases,control,damped-steps,optimality,terms}.test.ts',
  'test/backends/faults.test.ts',
  'test/cli/{commands,shards,surroundings,terms}.test.ts',
  'test/browser/{library,page,scan}.test.ts',
  'test/io/{dialects,properties}.test.ts',
  'test/scan/command.test.ts',
];
/** Large systems. They take minutes on SwiftShader, whereas many small ones do on llvmpipe, which compiles slowly. */
const LARGE = [
  'test/solve/{banks,known-svd,latency,stages,tooth}.test.ts',
  'test/bench/command.test.ts',
  'test/cli/experiments.test.ts',
  'test/trials/float32.test.ts',
];
/** The main project runs a sample of these. Whole, they take a quarter of an hour. */
const SWEEPS = [
  'test/solve/{block-parallel,exact,float32-estimate,honesty,outliers,resident}.test.ts',
  'test/trials/{fresh,rules}.test.ts',
  'test/batch/batch.test.ts',
  'test/backends/agreement.test.ts',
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
        test: {
          name: 'main',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{deno,package,slurm}/**', ...LONG, ...LARGE],
        },
      },
      { extends: true, test: { name: 'long', include: LONG } },
      { extends: true, test: { name: 'large', include: LARGE } },
      { extends: true, test: { name: 'sweeps', include: SWEEPS, env: { KACZMARZ_SWEEP: 'whole' } } },
      { extends: true, test: { name: 'deno', include: ['test/deno/*.test.ts'] } },
      { extends: true, test: { name: 'slurm', include: ['test/slurm/*.test.ts'] } },
      // These install the package, and so need a registry.
      { extends: true, test: { name: 'package', include: ['test/package/*.test.ts'], testTimeout: 420_000 } },
    ],
  },
});
