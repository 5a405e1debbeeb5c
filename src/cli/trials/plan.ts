// From the flags of `trials` to the studies that it runs: each method, at each combination of the listed values.
import { OptionError } from '../../core/errors.ts';
import type { TrialOptions } from '../../index.ts';
import { PARAMETERS, type Parameter, type Place, type Point } from '../../io/results/sweep.ts';
import {
  checkTrialOptions,
  METHOD_OPTIONS,
  type Method,
  rowsPerStep,
  type TrialSettings,
  withDefaults,
} from '../../trials/options.ts';
import { given, kebabCase } from '../flags.ts';

export type Lists = Partial<Record<Parameter, number[]>>;

export interface PlannedStudy extends Place {
  readonly parameters: Point;
  readonly settings: TrialSettings;
}

/** Counts of steps are for the first method. The others take as many rows. */
function optionsFor(method: Method, methods: Method[], common: TrialOptions): TrialOptions {
  const options = { ...common, method };
  for (const [name, owner] of Object.entries(METHOD_OPTIONS)) {
    if (method !== owner && methods.includes(owner)) delete options[name as keyof typeof METHOD_OPTIONS];
  }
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

export function planStudies(flags: Lists, methods: Method[], common: TrialOptions): PlannedStudy[] {
  const lists = given(flags, PARAMETERS);
  for (const [name, values] of Object.entries(lists)) {
    const twice = values.find((value, i) => values.indexOf(value) < i);
    if (twice !== undefined) throw new OptionError(`--${kebabCase(name)} lists ${twice} twice.`);
  }
  const swept = PARAMETERS.filter((name) => Number(lists[name]?.length) > 1);
  const sweep = swept.length > 0 ? { values: given(lists, swept), methods } : undefined;
  return combinations(lists).flatMap((parameters) => {
    const options = { ...common, ...given(parameters, ['blockSize', 'relaxation', 'trialNoise']) };
    return methods.map((method) => ({
      method,
      parameters,
      sweep,
      settings: withDefaults(optionsFor(method, methods, options)),
    }));
  });
}
