import { requireMemory } from '../core/memory.ts';
import { checkOptions, numberWhere, type Rules, wholeNumber } from '../core/options.ts';
import { type RandomStream, randomStream } from '../core/random.ts';
import { addScaled, dot } from '../core/vector.ts';
import { completeProblem, PROBLEM_RULES, type Problem, type ProblemOptions, SIZE } from './problem.ts';

export interface ShapeOptions extends ProblemOptions {
  rows?: number;
  cols?: number;
}

export interface UniformOptions extends ShapeOptions {
  /** The lower end of the entries' range; under 1. Default 0.9. */
  c?: number;
}

export const SHAPE_RULES: Rules<ShapeOptions> = { rows: SIZE, cols: SIZE, ...PROBLEM_RULES };
export const UNIFORM_RULES: Rules<UniformOptions> = {
  ...SHAPE_RULES,
  c: numberWhere('a finite number under 1', (value) => value < 1 && value > -Infinity),
};

export function denseEntries(rows: number, cols: number): Float64Array {
  requireMemory(`A ${rows}×${cols} matrix`, 8 * rows * cols, "Lower 'rows' or 'cols'.");
  return new Float64Array(rows * cols);
}

function randomSystem(options: ShapeOptions, entry: (random: RandomStream) => number): Problem {
  const { rows = 300, cols = 100, seed = 1 } = options;
  const random = randomStream(seed);
  const data = denseEntries(rows, cols);
  for (let k = 0; k < data.length; k++) data[k] = entry(random);
  return completeProblem({ rows, cols, data }, new Float64Array(cols).map(random.normal), options);
}

/** The paper's matrices, 300×100 by default: entries uniform on [c, 1], so rows grow parallel as c nears 1. */
export function uniform(options: UniformOptions = {}): Problem {
  checkOptions(options, UNIFORM_RULES);
  const { c = 0.9 } = options;
  return randomSystem(options, (random) => c + (1 - c) * random.uniform());
}

/** Standard normal entries, 300×100 by default. The rows are nearly orthogonal. */
export function gaussian(options: ShapeOptions = {}): Problem {
  checkOptions(options, SHAPE_RULES);
  return randomSystem(options, (random) => random.normal());
}

/** `uniform`, but row 1 repeats row 0 and row 3 is orthogonal to row 2. So δ = 0 and Δ = 1, and D = 0. */
export function mixed(options: UniformOptions = {}): Problem {
  checkOptions(options, {
    ...UNIFORM_RULES,
    rows: wholeNumber(4, 2 ** 31 - 1),
    cols: wholeNumber(2, 2 ** 31 - 1),
  });
  const { A, solution } = uniform(options);
  const row = (i: number): Float64Array => A.data.subarray(i * A.cols, (i + 1) * A.cols);
  row(1).set(row(0));
  addScaled(row(3), -dot(row(3), row(2)) / dot(row(2), row(2)), row(2));
  return completeProblem(A, solution, options);
}
