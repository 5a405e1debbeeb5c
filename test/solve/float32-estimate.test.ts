// The float32 estimate, against the float64 answer to the same float32 data.
import { expect, test } from 'vitest';
import { randomStream } from '../../src/core/random.ts';
import { solve } from '../../src/node.ts';
import { toCsr } from '../support/general.ts';
import { knownSvdSystem } from '../support/hard-systems.ts';
import { sampleOf } from '../support/sweep.ts';
import { list, multiply, norm, relativeError } from '../support/systems.ts';

/** Few, since each takes kernels of its own. The tallest is tall enough for 2SRK. */
const SHAPES = [
  [60, 7],
  [300, 24],
  [12, 1],
  [2400, 7],
];

function caseOf(seed) {
  const random = randomStream(seed);
  const pick = (choices) => choices[Math.floor(choices.length * random.uniform())];
  const decades = (count) => 10 ** (count * random.uniform());
  const [[m, n], kappa] = [SHAPES[seed % SHAPES.length], pick([1, 10, 100, 100, 1e3, 1e4, 1e6, 1e8])];
  const flaw = pick(['none', 'none', 'none', 'none', 'rank', 'columns', 'rows']);
  const profile = pick([(j) => j / (n - 1), (j) => Number(j === n - 1), (j) => Number(j > 0)]);
  const singularValues = list(n, (j) => (flaw === 'rank' && j > n / 2 ? 0 : kappa ** -(profile(j) || 0)));
  const [size, xSize] = list(2, () => pick([1, 1, decades(24) / 1e12]));
  const [ofRow, ofColumn] = [
    list(m, () => decades(flaw === 'rows' ? 6 : 0)),
    list(n, () => decades(flaw === 'columns' ? 6 : 0)),
  ];
  const { data } = knownSvdSystem({ m, singularValues, seed }).A;
  const A = list(m, (i) => list(n, (j) => Math.fround(data[i * n + j] * size * ofRow[i] * ofColumn[j])));
  const clean = multiply(
    A,
    list(n, () => xSize * random.normal()),
  );
  const noise = (pick([0, 0, 1e-6, 1e-3, 0.3]) * norm(clean)) / Math.sqrt(m);
  const b = clean.map((value) => Math.fround(value + noise * random.normal()));
  const options = {
    ...pick([{}, {}, { damping: size / decades(4) }, { damping: list(n, (j) => (j && size) / decades(3)) }]),
    ...pick([{}, {}, { lower: 0 }, { lower: -xSize, upper: xSize / 2 }]),
    ...pick([{}, {}, {}, { weights: list(m, (i) => i % 9 && 1 + random.uniform()) }]),
    ...pick([{}, {}, {}, { x0: list(n, () => xSize * random.normal()) }]),
    seed,
  };
  return { A: pick([A, A, toCsr(A)]), b, options, isEasy: kappa <= 100 && flaw === 'none' };
}

test('the estimate is never under the error, and is small for a condition number up to 100', async () => {
  const count = Number(process.env.KACZMARZ_SYSTEMS ?? sampleOf(600));
  const [faults, tally] = [[], { easy: 0, compared: 0, unresolved: 0, worst: 0 }];
  for (let seed = 0; seed < count; seed++) {
    const { A, b, options, isEasy } = caseOf(seed);
    const truth = await solve(A, b, { ...options, backend: 'cpu', tolerance: 1e-13 });
    const { x, errorEstimate, status, converged, stages } = await solve(A, b, {
      ...options,
      backend: 'webgpu',
      precision: 'f32',
    });
    const error = norm(truth.x) > 0 ? relativeError(x, truth.x) : norm(x);
    const fault = (what) => faults.push({ what, seed, status, error, errorEstimate });
    if (stages.some(({ backend }) => backend !== 'webgpu')) fault('left the device');
    // Bounds can leave an x that explains little of b, and the error of that is far more than κ suggests.
    if (isEasy && truth.relativeResidual < 0.5 && !(converged && (errorEstimate ?? 1) < 0.01))
      fault('unresolved');
    if (status === 'least-squares' && errorEstimate === null && !options.weights) fault('unfounded');
    tally.easy += Number(isEasy);
    if (errorEstimate === null) tally.unresolved++;
    else if (error > errorEstimate + truth.errorEstimate) fault('underestimated');
    else
      [tally.compared, tally.worst] = [tally.compared + 1, Math.max(tally.worst, error / errorEstimate || 0)];
  }
  console.log(count, tally);
  expect(faults).toEqual([]);
  expect(tally.compared).toBeGreaterThan(count / 3);
}, 3_600_000);
