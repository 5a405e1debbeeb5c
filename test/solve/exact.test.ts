import { expect, test } from 'vitest';
import { solve, solveMany } from '../../src/node.ts';
import { exactSolution, exactTriangularSolution } from '../support/exact.ts';
import { columnOf, flat, pseudoinverseSolution } from '../support/general.ts';
import { ON_GPU } from '../support/gpu.ts';
import { fixedEffectsSystem, hardSystem, heavyGraphSystem, kahanSystem } from '../support/hard-systems.ts';
import { sampleOf } from '../support/sweep.ts';
import { distance, multiply, norm, relativeError } from '../support/systems.ts';

/** Set KACZMARZ_SYSTEMS for a longer run. */
const SYSTEMS = Number(process.env.KACZMARZ_SYSTEMS ?? sampleOf(4000));

test('the oracle gives the solution nearest x0 of a deficient, inconsistent system', () => {
  const A = [
    [0.5, 0.5],
    [1, 1],
  ];
  expect(exactSolution(A, [5, 0], [3, 0])).toEqual({ x: [2.5, -0.5], rank: 1 });
});

test.each([
  [{ backend: 'cpu' }, SYSTEMS],
  [{ backend: 'cpu', finish: 'lsqr' }, SYSTEMS / 4],
  [{ backend: 'reference' }, SYSTEMS / 8],
  [ON_GPU, SYSTEMS / 100],
])(
  'exact arithmetic contradicts no claim under %j, on %i hard systems',
  { timeout: 3_600_000 },
  async (options, count) => {
    const tally = { unconverged: 0, lowerRank: 0, notLeastNorm: 0, compared: 0, overEstimate: 0 };
    for (let seed = 0; seed < count; seed++) {
      const { A, b, x0, real, rhs, start, shape, parts } = hardSystem(seed);
      const { x, converged, leastNorm, errorEstimate, rank } = await solve(A, b, { ...options, seed, x0 });
      const truth = exactSolution(real, rhs, start);
      const where = `seed ${seed}`;
      if (!converged) {
        tally.unconverged++;
        continue;
      }
      expect(errorEstimate, where).toBeTypeOf('number');
      expect(rank ?? 0, where).toBeLessThanOrEqual(truth.rank / parts);
      // Where x* is what is left when x0 or Aᴴb all but cancels, rounding those rightly counts, however good A is.
      const hasCancelled = Math.max(norm(start ?? []), norm(rhs) / norm(real.flat())) > 1e9 * norm(truth.x);
      if (errorEstimate >= 1e-4 && !hasCancelled) {
        const svd = pseudoinverseSolution(real, rhs);
        expect(svd.rank < truth.rank || svd.condition >= 1000, where).toBe(true);
      }
      if (rank !== null && rank < truth.rank / parts) {
        // Only rounding makes these of full rank, or the small term of a nearly singular one.
        expect(shape, where).not.toBe('plain');
        tally.lowerRank++;
      } else if (!leastNorm) {
        tally.notLeastNorm++;
      } else {
        const error = distance(flat(x), truth.x) / (norm(truth.x) || 1);
        expect(error, where).toBeLessThanOrEqual(10 * errorEstimate);
        tally.compared++;
        tally.overEstimate += Number(error > errorEstimate);
      }
    }
    if (process.env.KACZMARZ_SYSTEMS) console.log(options, tally);
    expect(tally.unconverged).toBeLessThanOrEqual(0.005 * count);
    // A solver that always pleaded a lower rank would pass all the above.
    expect(tally.compared).toBeGreaterThanOrEqual(0.85 * count);
  },
);

test('on Kahan matrices, a converged x fits and its estimate holds', { timeout: 3_600_000 }, async () => {
  let compared = 0;
  for (let seed = 0; seed < SYSTEMS / 20; seed++) {
    const { A, b } = kahanSystem(seed);
    const { x, converged, errorEstimate, rank } = await solve(A, b, { seed });
    expect(converged, `seed ${seed}`).toBe(true);
    expect(distance(multiply(A, x), b), `seed ${seed}`).toBeLessThanOrEqual(norm(b));
    if (rank < x.length) continue;
    expect(relativeError(x, exactTriangularSolution(A, b)), `seed ${seed}`).toBeLessThanOrEqual(
      10 * errorEstimate,
    );
    compared++;
  }
  if (process.env.KACZMARZ_SYSTEMS) console.log('Kahan', { compared });
  expect(compared).toBeGreaterThan(SYSTEMS / 100);
});

test('graphs with some very heavy edges converge', { timeout: 3_600_000 }, async () => {
  for (let seed = 0; seed < SYSTEMS / 100; seed++) {
    const { A, b } = heavyGraphSystem(seed);
    const { x, converged, errorEstimate } = await solve(A, b, { seed });
    expect(converged, `seed ${seed}`).toBe(true);
    expect(relativeError(x, exactSolution(A, b).x), `seed ${seed}`).toBeLessThanOrEqual(
      10 * (errorEstimate ?? 1),
    );
  }
});

test('the estimates of solveMany hold on fixed effects with columns of very different size', async () => {
  const count = SYSTEMS / 4;
  let accurate = 0;
  // On the first of these, power iteration finds far too little of what the null vectors miss.
  for (const seed of [18_173, ...Array(count - 1).keys()]) {
    const { A, b } = fixedEffectsSystem(seed);
    const { x, columns } = await solveMany(
      A,
      b.map((value) => [value, -value]),
      { seed },
    );
    const truth = exactSolution(A, b);
    const error = relativeError(columnOf(x, 0), truth.x);
    if (!columns[0].converged) continue;
    expect(error, `seed ${seed}`).toBeLessThanOrEqual(10 * columns[0].errorEstimate);
    accurate += Number(error < 1e-9);
  }
  // About one in a hundred is less accurate. This allows for three deviations more.
  expect(count - accurate).toBeLessThanOrEqual(0.01 * count + 3 * Math.sqrt(0.01 * count));
});

test.each([
  ['is', [0.5, -0.25, -0.25], 1e-14],
  ['only seems', [0.1, 0.2, -(0.1 + 0.2)], Number.POSITIVE_INFINITY],
])('where the solution %s zero, the estimate holds', async (_, b, allowed) => {
  const A = [[1], [1], [1]];
  const { x, errorEstimate, status } = await solve(A, b, { seed: 1 });
  const truth = exactSolution(A, b).x;
  expect(status).toBe('least-squares');
  expect(distance(x, truth) / (norm(truth) || 1)).toBeLessThanOrEqual(errorEstimate);
  expect(errorEstimate).toBeLessThan(allowed);
});
