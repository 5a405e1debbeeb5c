import { describe, expect, test } from 'vitest';
import { runTrials, solve } from '../../src/node.ts';
import { flat, generalSystem, KINDS } from '../support/general.ts';
import { EVERY_KERNEL, poseAsHardware, withDevice } from '../support/gpu.ts';
import { IS_LONG, longTest, someOf } from '../support/sweep.ts';
import { realSystem, relativeError } from '../support/systems.ts';

/** Float32 rounds by 6e-8; a few dozen steps on rows 15° apart magnify that some tens of times. */
const FLOAT32_DRIFT = 2e-5;

async function expectAgreement(A, b, options, where) {
  const truth = await runTrials(A, b, { ...options, backend: 'reference' });
  const result = await runTrials(A, b, { ...options, ...where });
  expect(result.backend.name).toBe(where.backend);
  const worst = result.errors.reduce((max, error, k) => Math.max(max, Math.abs(error - truth.errors[k])), 0);
  expect(worst / truth.errors[0]).toBeLessThan(FLOAT32_DRIFT);
  expect(relativeError(flat(result.x), flat(truth.x))).toBeLessThan(FLOAT32_DRIFT);
}

describe.each(EVERY_KERNEL.slice(1))('$backend $kernel follows the reference step by step', (where) => {
  const common = { trials: 5, iterations: 24, recordEvery: 1, seed: 7 };

  test.each(someOf([33, 1, 3, 101, 1000, 5000, 16_384], 5))('2SRK at n = %i', async (n) => {
    const { A, b, x0, solution } = realSystem({ m: 19, n, c: n < 10 ? -1 : 0.3, rowScale: (i) => (-2) ** i });
    await expectAgreement(A, b, { ...common, x0, solution }, where);
  });

  test.each(someOf(['2srk', 'rk', 'cyclic'], 3))('%s with a residual history', async (method) => {
    const { A, b, x0 } = realSystem({ m: 19, n: 33, rowScale: (i) => 1 + i });
    await expectAgreement(A, b, { ...common, x0, method }, where);
  });

  test.each(someOf(KINDS.slice(1).reverse(), 3))('complex $complex, density $density', async (kind) => {
    for (const n of IS_LONG ? [3, 101, 1000] : [101]) {
      const { A, b, x0, solution } = generalSystem({ m: 19, n, rowDecades: 2, ...kind });
      await expectAgreement(A, b, { ...common, x0, solution }, where);
      if (n === 101) await expectAgreement(A, b, { ...common, x0, method: 'rk' }, where);
    }
  });

  test.each(someOf(KINDS, 4))(
    'the other methods and options (complex $complex, density $density)',
    async (kind) => {
      const { A, b, x0, solution } = generalSystem({ m: 19, n: 70, c: 0, rowDecades: 0.5, ...kind });
      for (const options of [
        {
          method: 'block',
          blockSize: kind.complex ? 3 : 8,
          sampling: 'norm',
          relaxation: 1.3,
          averageFrom: 15,
          solution,
        },
        { method: 'hybrid', switchAt: 9, sampling: 'without-replacement', relaxation: 0.8, averageFrom: 4 },
      ]) {
        await expectAgreement(A, b, { ...common, x0, ...options }, where);
      }
    },
  );

  longTest('past 65,536 rows', async () => {
    const { A, b, solution } = realSystem({ m: 70_001, n: 33 });
    await expectAgreement(A, b, { ...common, trials: 40, solution }, where);
  });

  longTest('past 65,535 trials', async () => {
    const { A, b, solution } = realSystem({ m: 5, n: 3 });
    await expectAgreement(A, b, { ...common, trials: 70_001, iterations: 2, solution }, where);
  });
});

describe.each(someOf(KINDS, 3))('the layouts for hardware (complex $complex, density $density)', (kind) => {
  test.each(someOf([33, 1000]))('follow the reference at n = %i', (n) =>
    withDevice(async (device) => {
      const { A, b, x0, solution } = generalSystem({ m: 60, n, ...kind });
      const where = { backend: 'webgpu', device: poseAsHardware(device) };
      await expectAgreement(
        A,
        b,
        { x0, solution, trials: 9, iterations: 24, recordEvery: 5, seed: 7 },
        where,
      );
      const options = { pairs: 40, maxIterations: 3, finish: 'none', seed: 7 };
      const [result, truth] = await Promise.all(
        [where, { backend: 'reference' }].map((w) => solve(A, b, { ...options, ...w })),
      );
      expect(result.backend.software).toBe(false);
      expect(relativeError(flat(result.x), flat(truth.x))).toBeLessThan(FLOAT32_DRIFT);
    }),
  );
});
