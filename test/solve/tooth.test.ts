import { beforeAll, describe, expect, test } from 'vitest';
import { readMatrixFile } from '../../src/io/index.ts';
import { problems, solve } from '../../src/node.ts';
import { dataFile, describeWithData } from '../support/data.ts';
import { list, norm, relativeError } from '../support/systems.ts';

describeWithData('the scan of a tooth, at damping 10', () => {
  const scan = {};
  beforeAll(async () => {
    const { data } = await readMatrixFile({ name: 'tooth.npy', bytes: dataFile('measured/tooth.npy') });
    scan.A = problems.tomography({ size: 128, angles: 181 }).A;
    scan.b = list(
      data.length / 4,
      (i) => data.subarray(4 * i, 4 * i + 4).reduce((sum, value) => sum + value) / 4,
    );
  });

  describe.each([
    [{}, 3.0286424, 1.3281104],
    [{ lower: 0 }, 3.1181179, 1.3270724],
  ])('with %o', (bounds, residual, size) => {
    const terms = { ...bounds, damping: 10, seed: 1 };
    const exact = {};
    beforeAll(async () => Object.assign(exact, await solve(scan.A, scan.b, terms)) && undefined);

    test("2SRK gives SciPy's answer", () => {
      expect([exact.status, exact.stages.map(({ method }) => method)]).toEqual(['least-squares', ['2srk']]);
      expect([exact.residualNorm, norm([...exact.x])]).toEqual([
        expect.closeTo(residual, 7),
        expect.closeTo(size, 7),
      ]);
    });

    test.each([
      { backend: 'cpu', maxPasses: 15 },
      { backend: 'webgpu', maxPasses: 22, pairs: 512 },
    ])('$backend reaches an error of 1e-4 within $maxPasses passes', async (where) => {
      const { x, errorEstimate } = await solve(scan.A, scan.b, { ...terms, ...where, finish: 'none' });
      expect(relativeError(x, exact.x)).toBeLessThan(Math.min(1e-4, errorEstimate));
    });
  });
});
