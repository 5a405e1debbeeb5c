// What is said of a proposal, with no stage to make it.
import { expect, test } from 'vitest';
import { holdMatrix } from '../../src/backends/reference/matrix.ts';
import { readMatrix } from '../../src/core/read-matrix.ts';
import { storedOperator } from '../../src/operators/stored.ts';
import { certify, conclude, isAsGood, isEnough } from '../../src/solve/accuracy/certify.ts';
import { Problem } from '../../src/solve/problem/problem.ts';
import { System } from '../../src/solve/problem/system.ts';

const matrix = readMatrix([
  [1, 0],
  [0, 2],
  [1, 1],
]);
const operator = storedOperator(matrix, holdMatrix(matrix));
const GOAL = { residual: 1e-10, noise: 0, errorAllowance: 1e-6, estimate: 'required' };

function judge({ b = [1, 2, 2], x = [1, 1], damping, goal, limit, ...evidence }) {
  const system = new System(operator, damping && Float64Array.of(damping, damping));
  const problem = new Problem(
    system,
    { b: Float64Array.from(b), x0: new Float64Array(2) },
    { ...GOAL, ...goal },
  );
  const verdict = certify(
    problem,
    { point: problem.pointAt(Float64Array.from(x)), nullPart: 0, ...evidence },
    limit,
  );
  return { ...verdict, isEnough: isEnough(problem, verdict), last: conclude(problem, verdict, limit) };
}

/** The least-squares solution for this b is (1, 1). */
const noisy = { b: [3, 3, 0] };

test.each([
  ['an x that fits', {}, 'solved'],
  ['an x that fits, whatever the limit', { limit: 'max-time' }, 'solved'],
  ['an x that misses', { x: [1, 1.001] }, 'stalled'],
  ['an x that misses, at a limit', { x: [1, 1.001], limit: 'aborted' }, 'aborted'],
  ['an x within the noise', { x: [1, 1.001], goal: { noise: 0.01 } }, 'solved'],
  ['an optimal x with no evidence', noisy, 'stalled'],
  ['an optimal x with evidence', { ...noisy, suboptimality: 0.5 }, 'least-squares'],
  ['an x that a stage calls optimal, though 0 fits better', { x: [9, 9], suboptimality: 0 }, 'stalled'],
  ['a damped x that only fits', { damping: 1, goal: { error: 1e-6 } }, 'stalled'],
  ['the damped minimiser', { damping: 1, goal: { error: 1e-6 }, x: [12 / 17, 15 / 17] }, 'least-squares'],
])('%s', (_, given, status) => {
  expect(judge(given)).toMatchObject({ status, converged: ['solved', 'least-squares'].includes(status) });
});

test('the estimate is relative, and holds the null part', () => {
  expect(judge({ error: 1e-4, nullPart: 1e-4 }).errorEstimate).toBeCloseTo(2e-4 / Math.SQRT2, 7);
});

test('damping bounds the error of any x', () => {
  const { errorEstimate } = judge({ damping: 1, goal: { error: 1e-6 }, x: [12 / 17 + 1e-3, 15 / 17] });
  expect(errorEstimate).toBeGreaterThan(1e-3 / Math.hypot(12 / 17, 15 / 17));
  expect(errorEstimate).toBeLessThan(5e-3);
});

test('least norm needs a small null part, and convergence', () => {
  const claims = [{}, { nullPart: 1e-3 }, { mayNotBeNearest: true }, { x: [1, 2] }].map(judge);
  expect(claims.map(({ leastNorm }) => leastNorm)).toEqual([true, false, false, false]);
});

test('a run goes on until it has the estimate that it owes, and otherwise vouches for no digit', () => {
  const verdicts = [{}, { error: 1e-3 }, { error: 1e-9 }, { goal: { estimate: 'optional' } }].map(judge);
  expect(verdicts.map((verdict) => verdict.isEnough)).toEqual([false, false, true, true]);
  expect(verdicts[0].last.errorEstimate).toBeGreaterThanOrEqual(1);
  expect(verdicts[3].last.errorEstimate).toBeNull();
});

test('of two answers, one with an estimate wins, then least norm, then the smaller estimate', () => {
  const ranked = [{ error: 1e-9 }, { error: 1e-3 }, { error: 1e-9, mayNotBeNearest: true }, {}].map(judge);
  for (const [i, first] of ranked.entries())
    expect(ranked.map((second) => isAsGood(first, second))).toEqual(ranked.map((_, k) => i <= k));
});
