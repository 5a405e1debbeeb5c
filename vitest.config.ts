import { defineConfig } from 'vitest/config';

/** Large systems, which take minutes on SwiftShader. */
const LONG = [
  'test/solve/{banks,cases,damped-steps,known-svd,stages,tooth}.test.ts',
  'test/bench/command.test.ts',
  'test/cli/{experiments,surroundings}.test.ts',
  'test/browser/{page,scan}.test.ts',
  'test/trials/float32.test.ts',
];
/** Sweeps, of which the main project runs a sample. The long project runs the first whole, and `sweeps` the rest. */
const SAMPLED = ['test/backends/faults.test.ts', 'test/solve/{float32-estimate,latency}.test.ts'];
/** On llvmpipe these take a quarter of an hour, most of it in compiling. */
const SWEEPS = [
  'test/solve/{block-parallel,exact,honesty,outliers,resident}.test.ts',
  'test/trials/{fresh,rules}.test.ts',
  'test/batch/batch.test.ts',
  'test/backends/agreement.test.ts',
];
const env = { KACZMARZ_SWEEP: 'whole' };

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
          exclude: ['test/{deno,package,slurm}/**', ...LONG],
        },
      },
      { extends: true, test: { name: 'long', include: [...LONG, ...SAMPLED], env } },
      { extends: true, test: { name: 'sweeps', include: SWEEPS, env } },
      { extends: true, test: { name: 'deno', include: ['test/deno/*.test.ts'] } },
      { extends: true, test: { name: 'slurm', include: ['test/slurm/*.test.ts'] } },
      // These install the package, and so need a registry.
      { extends: true, test: { name: 'package', include: ['test/package/*.test.ts'] } },
    ],
  },
});
