import { defineConfig } from 'vitest/config';

export default defineConfig({
  plugins: [
    {
      name: 'wgsl-as-text',
      transform: (source: string, id: string): string | undefined =>
        id.endsWith('.wgsl') ? `export default ${JSON.stringify(source)};` : undefined,
    },
  ],
  test: { include: ['test/**/*.test.ts'], maxWorkers: 2, testTimeout: 180_000, hookTimeout: 180_000 },
});
