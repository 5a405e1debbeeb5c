import { describe, OptionError } from './errors.ts';

export interface Rule {
  /** Completes the sentence "The option must be …". */
  readonly expected: string;
  accepts(value: unknown): boolean;
}

export type Rules<Options> = { readonly [Name in keyof Required<Options>]: Rule };

export function wholeNumber(min: number, max: number): Rule {
  return {
    expected: `a whole number from ${min} to ${max}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  };
}

export function numberWhere(expected: string, holds: (value: number) => boolean): Rule {
  return { expected, accepts: (value) => typeof value === 'number' && holds(value) };
}

export function oneOf(choices: readonly string[]): Rule {
  return {
    expected: `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`,
    accepts: (value) => choices.includes(value as string),
  };
}

export function objectWith(member: string, expected: string): Rule {
  return { expected, accepts: (value) => typeof value === 'object' && value !== null && member in value };
}

export const SEED: Rule = wholeNumber(0, Number.MAX_SAFE_INTEGER);
export const NON_NEGATIVE: Rule = numberWhere(
  'a finite number, 0 or more',
  (value) => value >= 0 && value < Infinity,
);
/** The share of an error that is to be left. */
export const FALL: Rule = numberWhere('above 0 and under 1', (value) => value > 0 && value < 1);
/** Of the rows, that are corrupt. */
export const SHARE: Rule = numberWhere('at least 0 and under 0.5', (value) => value >= 0 && value < 0.5);
export const BOOLEAN: Rule = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' };
export const CALLBACK: Rule = { expected: 'a function', accepts: (value) => typeof value === 'function' };
export const SIGNAL: Rule = objectWith('aborted', 'an AbortSignal');
/** Its entries are checked once the shape of A is known. */
export const VECTOR: Rule = {
  expected: 'a vector',
  accepts: (value) => typeof value === 'object' && !!value,
};

/** Throws for an unknown option or a bad value. `undefined` stands for the default. */
export function checkOptions<Options extends object>(options: Options, rules: Rules<Options>): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new OptionError(`The options must be an object, but are ${describe(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw new OptionError(`Unknown option '${name}'. The options are: ${Object.keys(rules).join(', ')}.`);
    }
    const rule = rules[name as keyof Options];
    if (value !== undefined && !rule.accepts(value)) {
      throw new OptionError(`Option '${name}' must be ${rule.expected}, but is ${describe(value)}.`);
    }
  }
}
