import { expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { exactSolution } from '../support/exact.ts';
import { flat } from '../support/general.ts';
import { PYTHON, run, writeFiles } from '../support/process.ts';
import { distance, list, multiply, norm, relativeError } from '../support/systems.ts';
import { clip, optimalityBreach, problemWithTerms } from '../support/terms.ts';

const SYSTEMS = Number(process.env.KACZMARZ_SYSTEMS ?? 1000);
const errorOf = (x, truth) => distance(flat(x), truth) / (norm(truth) || 1);

// Each shape of a step is a shader of its own, so WebGPU keeps to one.
const PLACES = [
  [{ backend: 'cpu' }, SYSTEMS, false],
  [{ backend: 'cpu' }, SYSTEMS / 10, true],
  [{ backend: 'reference' }, SYSTEMS / 5, false],
  [{ backend: 'webgpu', pairs: 4, kernel: 'thread' }, 30, true],
];

test.each(PLACES)(
  '%o meets the optimality conditions on %i problems',
  async (where, count, large) => {
    const lastStages = new Set();
    for (let seed = 0; seed < count; seed++) {
      const problem = problemWithTerms(seed, { large });
      const { A, b, options, real, rhs, solution } = problem;
      const result = await solve(A, b, { ...options, ...where });
      const [x, label] = [flat(result.x), `seed ${seed}`];
      expect([result.converged, result.backend.name], label).toEqual([true, where.backend]);
      expect(x, label).toEqual(clip(x, options));
      expect(optimalityBreach(problem, result.x), label).toBeLessThan(1e-8);
      const residual = distance(multiply(real, x), rhs);
      expect(Math.abs(result.residualNorm - residual), label).toBeLessThanOrEqual(1e-9 * (1 + norm(rhs)));
      if (solution) expect(errorOf(result.x, solution), label).toBeLessThanOrEqual(result.errorEstimate);
      if (options.damping > 0.1) expect(result.errorEstimate, label).toBeLessThan(1e-6);
      if (options.damping) expect([result.status, result.leastNorm], label).toEqual(['least-squares', true]);
      lastStages.add(result.stages.at(-1)?.method);
    }
    expect([...lastStages]).toEqual(expect.arrayContaining(['2srk', 'active-set']));
  },
  1_800_000,
);

test.each(PLACES)(
  'on %o the certificate of 2SRK is never under the true error',
  async (where, count, large) => {
    let sharpest = 0;
    for (let seed = 0; seed < count; seed++) {
      const { A, b, options, solution } = problemWithTerms(seed, { large });
      if (!solution) continue;
      const maxPasses = [1, 3, 10, 40][seed % 4];
      const { x, errorEstimate } = await solve(A, b, { ...options, ...where, finish: 'none', maxPasses });
      expect(errorOf(x, solution), `seed ${seed}`).toBeLessThanOrEqual(errorEstimate);
      sharpest = Math.max(sharpest, errorOf(x, solution) / errorEstimate || 0);
    }
    expect(sharpest).toBeGreaterThan(0.1);
  },
  1_800_000,
);

const SCIPY_ANSWERS = `
import json, numpy as np
from scipy.optimize import lsq_linear, nnls
from scipy.sparse.linalg import lsqr
rng = np.random.default_rng(1)
cases = []
def add(name, A, b, x, **options):
    cases.append(dict(name=name, A=A.tolist(), b=b.tolist(), x=x.tolist(), options=options))
t = np.linspace(0, 1, 120)
blur = np.exp(-((t[:, None] - t[None, ::2]) / 0.03) ** 2)
for A in rng.normal(size=(300, 40)), rng.uniform(0.5, 1, (200, 60)), blur:
    m, n = A.shape
    b = A @ np.maximum(0, rng.normal(size=n)) + 0.3 * rng.normal(size=m)
    w = rng.uniform(0, 3, m) * (rng.random(m) < 0.9)
    root = np.sqrt(w)
    add('nnls', A, b, nnls(A, b, maxiter=100 * n)[0], lower=0)
    box = lsq_linear(root[:, None] * A, root * b, (-0.1, 0.8), method='bvls', tol=1e-15, max_iter=100 * n)
    add('lsq_linear', A, b, box.x, lower=-0.1, upper=0.8, weights=w.tolist())
    for d in 0.01, 3:
        add('lsqr', A, b, lsqr(A, b, damp=d, atol=0, btol=0, conlim=0, iter_lim=200 * n)[0], damping=d)
print(json.dumps(cases))`;

test.skipIf(!PYTHON)("answers agree with SciPy's nnls, lsq_linear and damped lsqr", async () => {
  const { stdout, stderr } = await run(PYTHON, ['answers.py'], {
    cwd: writeFiles({ 'answers.py': SCIPY_ANSWERS }),
  });
  expect(stderr).toBe('');
  for (const { name, A, b, x, options } of JSON.parse(stdout)) {
    for (const finish of ['auto', 'lsqr']) {
      const result = await solve(A, b, { ...options, finish, seed: 1 });
      expect([result.status, result.leastNorm], name).toEqual(['least-squares', true]);
      expect(relativeError(result.x, x), name).toBeLessThan(1e-8);
    }
  }
});

test('where many x are optimal under bounds, the one given is not called the least', async () => {
  const wide = await solve([[1, 2, 3]], [6], { lower: 0, upper: [9, 9, 1] });
  expect([wide.converged, wide.leastNorm, wide.residualNorm < 1e-14]).toEqual([true, false, true]);
  const loose = await solve([[1, 2, 3]], [14], { lower: -100 });
  expect([loose.leastNorm, relativeError(loose.x, [1, 2, 3]) < 1e-14]).toEqual([true, true]);
});

test('non-negative least squares on nearly dependent columns follows a pull that rounding hides', async () => {
  const tiny = 2 ** -26;
  const A = list(6, (i) => [1, 1 + tiny * i, i * i]);
  const { x, errorEstimate } = await solve(A, multiply(A, [1, 2, 0]), { lower: 0, x0: [3, 0, 0] });
  expect(relativeError(x, [1, 2, 0])).toBeLessThan(Math.min(errorEstimate, 1e-6));
});

test.each([0, 1e-9])('spikes come back from their blur under x ≥ 0, with damping %d', async (damping) => {
  const A = list(200, (i) => list(120, (j) => Math.exp(-(((i / 200 - j / 120) / 0.04) ** 2))));
  const spikes = list(120, (j) => (j % 7 === 3 || j % 11 === 0 ? 1 + (j % 4) : 0));
  const { x, converged, residualNorm } = await solve(A, multiply(A, spikes), { lower: 0, damping });
  expect([converged, residualNorm < 1e-8, relativeError(x, spikes) < 1e-5]).toEqual([true, true, true]);
});

test('tiny damping picks the shortest of the bounded x that fit alike', async () => {
  const A = [
    [1, 2, 4, 4, 1],
    [1, 2, 2, 1, 1],
    [4, 3, 4, 2, 1],
  ];
  const { x, errorEstimate } = await solve(A, [-1, 5, 3], { damping: 1e-10, lower: 0, seed: 1 });
  expect(relativeError(x, [3 / 35, 26 / 35, 0, 0, 3 / 7])).toBeLessThan(Math.min(errorEstimate, 1e-12));
});

/** The damped solution on some columns of A, with zero in the others. */
function dampedOn(columns, A, b, damping) {
  const stacked = [
    ...A.map((row) => row.map((value, j) => (columns.includes(j) ? value : 0))),
    ...A[0].map((_, j) => A[0].map(() => 0).with(j, damping)),
  ];
  return exactSolution(stacked, [...b, ...A[0].map(() => 0)]).x;
}

test('a row that is light only on the free columns still counts under tiny damping', async () => {
  const [A, b] = [
    [
      [0.1, 1e-18, 1e-24],
      [0, 0.02, 0.4],
    ],
    [-6, 5],
  ];
  const { x, errorEstimate } = await solve(A, b, { damping: 1e-8, lower: 0, seed: 1 });
  expect(relativeError(x, dampedOn([1, 2], A, b, 1e-8))).toBeLessThan(Math.min(errorEstimate, 1e-12));
});

test('under tiny damping, the estimate tells columns that are nearly dependent from those that are', async () => {
  const b = [1, 1, -1];
  const errorsAt = async (gap) => {
    const A = [
      [1, 2, 0],
      [0, gap, 1],
      [0, 0, 1],
    ];
    const { x, errorEstimate } = await solve(A, b, { damping: 1e-9, seed: 1 });
    return [relativeError(x, dampedOn([0, 1, 2], A, b, 1e-9)), errorEstimate];
  };
  const [[error, estimate], [nearError, nearEstimate]] = [await errorsAt(0), await errorsAt(1e-17)];
  expect(error).toBeLessThanOrEqual(estimate);
  expect(estimate).toBeLessThan(1e-12);
  expect(nearError).toBeLessThanOrEqual(nearEstimate);
});

test('weights and bounds may each be a matrix of one column', async () => {
  const terms = { weights: [[1], [3]], upper: { rows: 1, cols: 1, data: [9] } };
  expect((await solve([[1], [1]], [0, 4], terms)).x[0]).toBeCloseTo(3, 12);
});
