import { describe, expect, test } from 'vitest';
import { problems, runTrials, solve } from '../../src/node.ts';
import { flat, generalSystem, KINDS } from '../support/general.ts';
import { BACKENDS, EVERY_KERNEL } from '../support/gpu.ts';
import { IS_LONG, someOf } from '../support/sweep.ts';
import { relativeError } from '../support/systems.ts';

describe.each(someOf(KINDS, 3))('complex $complex, density $density', (kind) => {
  const { A, b, solution } = generalSystem({ m: 300, n: 70, c: -0.2, rowDecades: 1, ...kind });
  const xAfter = async (maxIterations, options) =>
    flat((await solve(A, b, { seed: 5, finish: 'none', maxIterations, ...options })).x);

  test('one pair is 2SRK itself', async () => {
    const { x } = await runTrials(A, b, { backend: 'reference', seed: 5, trials: 1, iterations: 30 });
    expect(relativeError(await xAfter(30, { backend: 'reference', pairs: 1 }), flat(x))).toBeLessThan(1e-13);
  });

  test('each block step is a projection, so the error never grows', async () => {
    let last = 1;
    for (let steps = 2; steps < 12; steps++) {
      const error = relativeError(await xAfter(steps, { backend: 'reference', pairs: 37 }), flat(solution));
      expect(error).toBeLessThan(last);
      last = error;
    }
  });

  test.each(EVERY_KERNEL.slice(1))('$backend $kernel takes the steps of the reference', async (where) => {
    for (const [pairs, steps] of [
      [1, 30],
      [37, 2],
      [37, 9],
    ]) {
      const truth = await xAfter(steps, { backend: 'reference', pairs });
      expect(relativeError(await xAfter(steps, { ...where, pairs }), truth)).toBeLessThan(1e-5);
    }
  });
});

if (IS_LONG)
  describe('on WebGPU at 20000×500, c = 0.9', () => {
    const { A, b, solution } = problems.uniform({ rows: 20_000, cols: 500, c: 0.9, seed: 1 });
    const error = async (options) =>
      relativeError(
        (await solve(A, b, { backend: 'webgpu', seed: 1, finish: 'none', ...options })).x,
        solution,
      );

    test('64 pairs reach 1e-4 in a fortieth of the steps that one pair needs', async () => {
      expect(await error({ pairs: 64, maxIterations: 170 })).toBeLessThan(1e-4);
      expect(await error({ pairs: 1, maxIterations: 170 * 40 })).toBeGreaterThan(1e-4);
    });

    test('refinement takes the float32 kernels under 1e-9', async () => {
      expect(await error({ tolerance: 1e-13 })).toBeLessThan(1e-9);
    });
  });

test.each(BACKENDS)('$backend solves a system of few columns with any number of pairs', async (where) => {
  for (const cols of someOf([1, 2, 3, 5, 9])) {
    const { A, b, solution } = problems.gaussian({ rows: 3000, cols });
    for (const pairs of [1, 8, 64]) {
      const { x, status } = await solve(A, b, { ...where, pairs, finish: 'none', seed: 1 });
      expect(status, `${cols} columns, ${pairs} pairs`).toBe('solved');
      expect(relativeError(x, solution)).toBeLessThan(1e-9);
    }
  }
});
