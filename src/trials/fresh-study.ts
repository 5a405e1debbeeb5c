// A study in which each trial has a system of its own.

import { InputError, OptionError } from '../core/errors.ts';
import { MAX_FRESH_ROWS } from '../core/fresh.ts';
import { checkOptions, oneOf, wholeNumber } from '../core/options.ts';
import { partsOf, readVector } from '../core/read-vector.ts';
import { unitRows } from '../core/unit-rows.ts';
import { maxAbs, powerOfTwoNear } from '../core/vector.ts';
import { UNIFORM_RULES, type UniformOptions } from '../problems/random-matrices.ts';
import type { TrialSettings } from './options.ts';
import { FLOAT32, methodOf, type Study, startsOf } from './study.ts';

const KINDS = ['uniform', 'gaussian'] as const;

/** As for `problems.uniform` and `problems.gaussian`. The seed is that of the trials. */
export interface FreshProblemOptions extends Omit<UniformOptions, 'seed'> {
  problem: (typeof KINDS)[number];
}

export function isFreshProblem(value: unknown): value is FreshProblemOptions {
  return Object(value).problem !== undefined;
}

/** Gives it with its defaults. */
export function checkFreshProblem(
  given: FreshProblemOptions,
  { sampling }: Pick<TrialSettings, 'sampling'>,
): Required<FreshProblemOptions> {
  const { seed: _seed, ...rules } = UNIFORM_RULES;
  checkOptions(given, { problem: oneOf(KINDS), ...rules, rows: wholeNumber(1, MAX_FRESH_ROWS) });
  if (given.problem !== 'uniform' && given.c !== undefined)
    throw new OptionError("Option 'c' is for the problem 'uniform', not 'gaussian'.");
  if (sampling === 'norm')
    throw new OptionError(
      "Option 'sampling' is 'norm', but a fresh problem makes only the rows that are drawn.",
    );
  const { problem, rows = 300, cols = 100, c = 0.9, noise = 0, corrupt = 0 } = given;
  if (rows < cols)
    throw new OptionError(
      `A fresh problem needs at least as many rows as columns, or no trial would go to its solution. It is ${rows}×${cols}.`,
    );
  return { problem, rows, cols, c, noise, corrupt };
}

export function freshStudy(given: FreshProblemOptions, options: TrialSettings): Study {
  const { rows, cols, c, corrupt } = checkFreshProblem(given, options);
  if (options.solution)
    throw new OptionError(
      "Option 'solution' has no use with a fresh problem, whose trials each have their own.",
    );
  if (partsOf({ x0: options.x0 }) === 2) throw new InputError('x0 is complex, but a fresh problem is real.');
  const x0 = options.x0
    ? readVector(options.x0, 'x0', { rows, cols, parts: 1 }, 'cols')
    : new Float64Array(cols);
  const isNormal = given.problem === 'gaussian';
  // A and b are scaled together, so that the entries are about 1.
  const [mean, spread] = isNormal ? [0, 1] : [1 + c, 1 - c].map((twice) => twice / 2);
  const unit = powerOfTwoNear(Math.max(1, spread));
  const noise = Math.hypot(given.noise ?? 0, options.trialNoise ?? 0) / unit;
  const xScale = powerOfTwoNear(Math.max(1, noise, maxAbs(x0)));
  const fresh = {
    rows,
    isNormal,
    mean: mean / unit,
    spread: spread / unit,
    solutionScale: 1 / xScale,
    noise: noise / xScale,
    corruptShare: Math.ceil((Math.round(corrupt * rows) / rows) * 2 ** 32),
  };
  const zeros = new Float64Array(cols);
  const plan = {
    ...methodOf(options, new Float64Array(rows), false),
    fresh,
    rows: unitRows({ rows: 1, cols, parts: 1, values: zeros }),
    rhs: Float64Array.of(0),
    metric: { solution: zeros },
    rowsPerPart: 1,
  };
  const floor = Math.sqrt(cols) * Math.max(FLOAT32.share / xScale, FLOAT32.least);
  return {
    plan,
    firstTrial: options.firstTrial,
    xScale,
    startOf: startsOf(x0, 1, xScale, options),
    toCallerErrors: (_, precision) => (error) => Math.max(error, precision === 'f32' ? floor : 0) * xScale,
  };
}
