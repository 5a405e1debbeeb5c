// Each file is a system that the first release got wrong, with its solution from extended precision.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/node.ts';
import { BACKENDS } from '../support/gpu.ts';
import { relativeError } from '../support/systems.ts';

const FOLDER = join(import.meta.dirname, 'hard-cases');

const within = (allowed, rank) => (result, error) => {
  expect(result).toMatchObject({ converged: true, leastNorm: true, rank });
  expect(error).toBeLessThanOrEqual(result.errorEstimate);
  expect(result.errorEstimate).toBeLessThan(allowed);
};

const ofRank = (rank) => (result) =>
  expect(result).toMatchObject({ status: 'least-squares', leastNorm: true, rank });

/** The allowances are a few times ε times the condition number with scaled rows and columns. */
const CHECKS = {
  'hilbert-9': within(1e-3, 9),
  'least-norm-after-limit': (result, error) => expect(!result.leastNorm || error < 1e-6).toBe(true),
  'least-norm-unequal-rows': within(1e-13, 1),
  'line-through-unix-times': within(1e-6, 2),
  'nearly-singular': ofRank(1),
  'noise-level-deriv2': (result, error) => expect([result.status, error < 0.01]).toEqual(['solved', true]),
  'parabola-on-time-stamps': ofRank(2),
  'rank-one': within(1e-13, 1),
  'stiff-weights': within(1e-13, 2),
  'zero-row': within(1e-13, 1),
};

describe.each(BACKENDS)('$backend', (where) => {
  test.each(readdirSync(FOLDER))('%s', async (file) => {
    const { A, b, options, expected_x } = JSON.parse(readFileSync(join(FOLDER, file), 'utf8'));
    const result = await solve(A, b, { ...options, ...where });
    CHECKS[file.replace('.json', '')](result, expected_x && relativeError(result.x, expected_x));
  });
});
