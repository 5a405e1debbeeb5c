// From the flags of `trials` to the studies that it runs: each method, at each combination of the listed values.

import { OptionError } from '../../core/errors.ts';
import type { TrialOptions } from '../../index.ts';
import { type Lists, PARAMETERS, type Parameter, type Place, type Point } from '../../io/results/sweep.ts';
import { METHOD_OPTIONS, type Method, reads, rowsPerStep } from '../../trials/methods.ts';
import { checkTrialOptions, type TrialSettings, withDefaults } from '../../trials/options.ts';
import { given, kebabCase } from '../flags.ts';

export interface PlannedStudy extends Place {
  readonly parameters: Point;
  readonly settings: TrialSettings;
}

/** The parameters that are options of a study. The others describe a test problem. */
const SWEPT_OPTIONS = [
  'blockSize',
  'relaxation',
  'trialNoise',
  'sampleSize',
  'outliers',
  'sampling',
] as const;

/** Counts of steps are for the first method. The others take as many rows. */
function optionsFor(method: Method, methods: Method[], common: TrialOptions): TrialOptions {
  const options = { ...common, method };
  // An option that no method reads stays, to be refused.
  for (const name of Object.keys(METHOD_OPTIONS) as (keyof typeof METHOD_OPTIONS)[])
    if (!reads(method, name) && methods.some((other) => reads(other, name))) delete options[name];
  if (method === 'cyclic' && methods.length > 1) delete options.sampling;
  checkTrialOptions(options);
  const ratio = rowsPerStep({ ...common, method: methods[0] }) / rowsPerStep(options);
  options.iterations = withDefaults(common).iterations;
  for (const name of ['iterations', 'recordEvery', 'averageFrom'] as const) {
    const steps = options[name];
    if (steps !== undefined) options[name] = Math.ceil(steps * ratio);
  }
  return options;
}

/** The first parameter changes slowest, so that studies of one system come together. */
function combinations(lists: Lists): Point[] {
  return Object.entries(lists).reduce<Point[]>(
    (points, [name, values]) =>
      points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
}

export function planStudies(
  flags: Lists,
  methods: Method[],
  common: Omit<TrialOptions, Parameter>,
): PlannedStudy[] {
  const lists = given(flags, PARAMETERS);
  for (const [name, values] of Object.entries(lists)) {
    const twice = values.find((value, i) => (values as unknown[]).indexOf(value) < i);
    if (twice !== undefined) throw new OptionError(`--${kebabCase(name)} lists ${twice} twice.`);
  }
  const swept = PARAMETERS.filter((name) => Number(lists[name]?.length) > 1);
  const sweep = swept.length > 0 ? { values: given(lists, swept), methods } : undefined;
  return combinations(lists).flatMap((parameters) => {
    const options = { ...common, ...given(parameters, SWEPT_OPTIONS) };
    return methods.map((method) => ({
      method,
      parameters,
      sweep,
      settings: withDefaults(optionsFor(method, methods, options)),
    }));
  });
}
