// Each file is a system that an earlier release got wrong, with its solution from extended precision.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { SOLVERS } from '../support/gpu.ts';
import { distance, multiply, relativeError } from '../support/systems.ts';

const load = (name) => JSON.parse(readFileSync(join(import.meta.dirname, `hard-cases/${name}.json`), 'utf8'));

const within = (allowed, rank) => (result, error) => {
  expect(result).toMatchObject({ converged: true, leastNorm: true, rank });
  expect(error).toBeLessThanOrEqual(result.errorEstimate);
  expect(result.errorEstimate).toBeLessThan(allowed);
};

const ofRank = (rank) => (result) =>
  expect(result).toMatchObject({ status: 'least-squares', leastNorm: true, rank });

/** The allowances are a few times ε times the condition number with scaled rows and columns. */
const CHECKS = {
  'damped-near-twin': (result, error) => {
    expect(error).toBeLessThanOrEqual(result.errorEstimate);
    expect(result.errorEstimate).toBeLessThan(1);
  },
  'heavy-graph': (result, error) => {
    expect(result).toMatchObject({ converged: true, leastNorm: true, rank: 44 });
    expect(error).toBeLessThan(Math.min(1e-10, result.errorEstimate));
  },
  'hilbert-9': within(1e-3, 9),
  'kahan-60': (result, _, { A, b, xBetterFit }) => {
    expect(result.converged).toBe(true);
    expect(distance(multiply(A, result.x), b)).toBeLessThan(1.1 * distance(multiply(A, xBetterFit), b));
  },
  'least-norm-unequal-rows': within(1e-13, 1),
  'line-through-unix-times': within(1e-6, 2),
  'nearly-singular': ofRank(1),
  'noise-level-deriv2': (result, error) => expect([result.status, error < 0.01]).toEqual(['solved', true]),
  'parabola-on-time-stamps': ofRank(2),
  'rank-one': within(1e-13, 1),
  'stiff-weights': within(1e-13, 2),
  'zero-row': within(1e-13, 1),
};

describe.each(SOLVERS)('$backend', (where) => {
  test.each(Object.keys(CHECKS))('%s', async (name) => {
    const system = load(name);
    const { A, b, options, expected_x } = system;
    const result = await solve(A, b, { ...options, ...where });
    CHECKS[name](result, expected_x && relativeError(result.x, expected_x), system);
  });
});

test('wherever a limit cuts a run short, least norm is claimed only of an x that has it', async () => {
  const { A, b, options, expected_x } = load('least-norm-after-limit');
  const { iterations } = await solve(A, b, { ...options, maxIterations: 1e6 });
  const claims = [];
  for (const maxIterations of [1, iterations - 2, iterations - 1, iterations, iterations + 1]) {
    const { x, leastNorm } = await solve(A, b, { ...options, maxIterations });
    if (leastNorm) expect(relativeError(x, expected_x)).toBeLessThan(1e-6);
    claims.push(leastNorm);
  }
  expect([claims[0], claims.at(-1)]).toEqual([false, true]);
});
