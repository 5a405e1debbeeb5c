import { describe, expect, test } from 'vitest';
import { shuffledPasses } from '../../src/core/pair-sampling.ts';
import { drawRows } from '../../src/core/sampling.ts';
import { solve, solveMany } from '../../src/node.ts';
import { columnOf, flat, generalSystem, KINDS, withColumns } from '../support/general.ts';
import { EVERY_KERNEL, poseAsHardware, withDevice } from '../support/gpu.ts';
import { addTo, dot, list, realSystem, relativeError } from '../support/systems.ts';

const STEPS_ONLY = { seed: 5, finish: 'none', damping: 1.5 };

test.each([{}, { lower: -0.2, upper: 0.3 }])(
  'one pair solves its 2×2 Gram system, with %o',
  async (bounds) => {
    const { A, b, x0 } = realSystem({ m: 40, n: 12, c: 0.2, rowScale: (i) => 1 + (i % 3) });
    const { damping: d, seed } = STEPS_ONLY;
    const clip = (z) =>
      z.map((value) => Math.min(Math.max(value, bounds.lower ?? -1e9), bounds.upper ?? 1e9));
    const sampler = shuffledPasses(seed, 40);
    const picks = drawRows(sampler, { firstTrial: 0, trials: 1, from: 0, to: 50 });
    expect(picks.slice(40, 80).sort()).toEqual(Uint32Array.from(list(40, (i) => i)));
    expect(picks.slice(40, 80)).not.toEqual(picks.slice(0, 40));
    const v = list(40, () => 0);
    let z = x0;
    for (let k = 0; k < picks.length; k += 2) {
      const [r, s] = [picks[k], picks[k + 1]];
      const [e, f] = [r, s].map((i) => b[i] - d * v[i] - dot(A[i], clip(z)));
      const [rr, rs, ss] = [dot(A[r], A[r]) + d * d, dot(A[r], A[s]), dot(A[s], A[s]) + d * d];
      const [cr, cs] = [ss * e - rs * f, rr * f - rs * e].map((value) => value / (rr * ss - rs * rs));
      z = addTo(addTo(z, cr, A[r]), cs, A[s]);
      v[r] += d * cr;
      v[s] += d * cs;
    }
    for (const backend of ['reference', 'cpu']) {
      const { x, iterations } = await solve(A, b, { ...STEPS_ONLY, ...bounds, x0, backend, maxPasses: 2.5 });
      expect(iterations).toBe(50);
      expect(relativeError(x, clip(z))).toBeLessThan(1e-13);
    }
  },
);

describe.each(KINDS)('complex $complex, density $density', (kind) => {
  const { A, b, x0 } = generalSystem({ m: 150, n: 37, c: -0.2, rowDecades: 0.5, noise: 0.3, ...kind });
  const bounds = kind.complex ? {} : { lower: list(37, (j) => (j % 3 ? -0.3 : -Infinity)), upper: 0.5 };
  const terms = { ...STEPS_ONLY, ...bounds, x0, maxPasses: 2 };
  const rhs = list(11, (j) => generalSystem({ m: 150, n: 37, ...kind, seed: 2 + j }).b);
  const xAfter = async (right, options) => flat((await solve(A, right, { ...terms, ...options })).x);

  async function expectReferenceSteps(where, pairs) {
    // Long block steps magnify rounding: to round b to float32 alone moves one of these columns by 2e-6.
    const tolerance = where.backend === 'cpu' ? 1e-12 : 1e-4;
    const reference = { backend: 'reference', pairs };
    expect(relativeError(await xAfter(b, { ...where, pairs }), await xAfter(b, reference))).toBeLessThan(
      tolerance,
    );
    const { x } = await solveMany(A, withColumns(rhs), { ...terms, ...where, pairs });
    for (const [j, right] of rhs.entries())
      expect(relativeError(flat(columnOf(x, j)), await xAfter(right, reference))).toBeLessThan(tolerance);
  }

  test.each(EVERY_KERNEL.slice(1))('$backend $kernel takes the steps of the reference', (where) =>
    // The cpu takes the pairs of a step one after another.
    expectReferenceSteps(where, where.backend === 'cpu' ? 1 : 19),
  );

  test('so do one pair, and the layouts for hardware', () =>
    withDevice(async (device) => {
      await expectReferenceSteps({ device: poseAsHardware(device) }, kind.complex ? 1 : 70);
    }));
});
