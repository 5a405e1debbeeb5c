import { expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { generalSystem } from '../support/general.ts';
import { withDevice } from '../support/gpu.ts';

test.each([1, 0.3])('a matrix of density %d past one binding is split across buffers', (density) =>
  withDevice(
    async (device) => {
      const system = generalSystem({ m: density < 1 ? 25_000 : 20_000, n: 29, density });
      const split = await solve(system.A, system.b, { device, seed: 1 });
      expect(split.x).toEqual((await solve(system.A, system.b, { backend: 'webgpu', seed: 1 })).x);
      expect(split.stages).toHaveLength(1);
    },
    { limits: { maxStorageBufferBindingSize: 2 ** 20 } },
  ),
);
